"""Points in known cells, with the position and the Jacobian at each. Arrays are indexed ``[cell, point]``."""

from abc import ABC, abstractmethod
from functools import cached_property
from types import ModuleType

import numpy as np

from hybcy._runtime import load_kernels, threads
from hybcy._types import Floats, Ints, Mask
from hybcy.geometry.maps import Maps
from hybcy.kernels._evaluate import evaluate
from hybcy.reference.element import Element, monomial_form, slopes_at, values_at
from hybcy.reference.quadrature import Rule

#: The tolerance for lying on a face, as a share of the cell. Files round coordinates, so a plane can miss by this much.
_NEAR_A_FACE = 1e-3


def integrals() -> ModuleType:
    return load_kernels("hybcy.kernels._integrals")


def move_inwards(maps: Maps, positions: Floats, share: float) -> Floats:
    """``[axis, cell, point]`` positions, moved a share of the way to the centres of their cells."""
    return positions + share * (maps.points[maps.corners].mean(axis=1).T[..., None] - positions)


class Points(ABC):
    """The same number of points in each of some cells that share an element."""

    maps: Maps
    #: ``[cell or 1, point, axis]`` reference coordinates.
    xi: Floats
    #: det J.
    dets: Floats
    #: det J · J⁻¹, as ``[cell, point, reference axis, axis]``.
    cofactors: Floats

    @abstractmethod
    def interpolate(self, element: Element, nodes: Ints, values: Floats) -> Floats:
        """``[component, cell, point]`` of the function with ``values[nodes]`` at the element's nodes."""

    @abstractmethod
    def slopes(self, element: Element, nodes: Ints, values: Floats) -> Floats:
        """The same function's ``[cell, point, component, reference axis]`` derivatives."""

    @property
    def cells(self) -> Ints:
        return self.maps.cells

    @cached_property
    def positions(self) -> Floats:
        """``[axis, cell, point]``."""
        return self.interpolate(self.maps.element, self.maps.nodes, self.maps.points)

    @cached_property
    def tangents(self) -> Floats:
        """J, as ``[cell, point, axis, reference axis]``."""
        return self.slopes(self.maps.element, self.maps.nodes, self.maps.points)

    def is_on_a_face(self) -> Mask:
        """A ``[cell or 1, point]`` mask of the points on a face of their cell."""
        highest = self.xi.max(axis=2) if self.maps.shape == "hex" else self.xi.sum(axis=2)
        return np.minimum(self.xi.min(axis=2), 1 - highest) < _NEAR_A_FACE

    def moved_inwards(self, share: float) -> Floats:
        """The `positions`, moved a share of the way to the centres of their cells."""
        return move_inwards(self.maps, self.positions, share)


class RulePoints(Points):
    """The points of one quadrature rule in each cell."""

    def __init__(self, maps: Maps, rule: Rule) -> None:
        self.maps, self.rule, self.xi = maps, rule, rule.points[None]

    def interpolate(self, element: Element, nodes: Ints, values: Floats) -> Floats:
        return integrals().interpolate(values_at(element, self.rule), nodes, values, threads())

    def slopes(self, element: Element, nodes: Ints, values: Floats) -> Floats:
        table = slopes_at(element, self.rule).transpose(1, 0, 2).reshape(-1, self.rule.points.size)
        slopes = integrals().interpolate(np.ascontiguousarray(table), nodes, values, threads())
        return slopes.reshape(len(slopes), len(nodes), -1, 3).transpose(1, 2, 0, 3)

    @cached_property
    def dets(self) -> Floats:  # type: ignore[override]
        return self._jacobians(None)

    @cached_property
    def cofactors(self) -> Floats:  # type: ignore[override]
        cofactors = np.empty((len(self.maps), len(self.rule.weights), 3, 3))
        self.dets = self._jacobians(cofactors)
        return cofactors

    def _jacobians(self, cofactors: Floats | None) -> Floats:
        slopes = slopes_at(self.maps.element, self.rule)
        return integrals().jacobians(slopes, self.maps.nodes, self.maps.points, cofactors, threads())

    @cached_property
    def area_vectors(self) -> Floats:
        """On a face, ``[axis, cell, point]`` outward normals times each point's share of the area."""
        assert self.rule.normal is not None
        return np.einsum("r,cpra,p->acp", self.rule.normal, self.cofactors, self.rule.weights)

    @cached_property
    def measures(self) -> Floats:
        """Each point's share of the volume; or on a face of the area, and on an edge of the length."""
        if self.rule.normal is not None:
            return np.linalg.norm(self.area_vectors, axis=0)
        if self.rule.tangent is not None:
            return np.linalg.norm(self.tangents @ self.rule.tangent, axis=2) * self.rule.weights
        return self.dets * self.rule.weights


class ScatteredPoints(Points):
    """One point in each row of the maps, anywhere in its cell."""

    def __init__(self, maps: Maps, xi: Floats) -> None:
        self.maps, self.xi = maps, xi[:, None]

    def interpolate(self, element: Element, nodes: Ints, values: Floats) -> Floats:
        return evaluate(*monomial_form(element), nodes, values, self.xi[:, 0], False, threads()).T[..., None]

    def slopes(self, element: Element, nodes: Ints, values: Floats) -> Floats:
        forms = [monomial_form(element, axis) for axis in range(3)]
        return np.stack([evaluate(*form, nodes, values, self.xi[:, 0], True, threads()) for form in forms], 2)[:, None]

    @cached_property
    def cofactors(self) -> Floats:  # type: ignore[override]
        u, v, w = np.moveaxis(self.tangents, 3, 0)
        return np.stack([np.cross(v, w), np.cross(w, u), np.cross(u, v)], axis=2)

    @cached_property
    def dets(self) -> Floats:  # type: ignore[override]
        return np.einsum("npa,npa->np", self.tangents[..., 0], self.cofactors[:, :, 0])
