"""Shares out the forces that hold the body among its supports and their faces.

K u − f is exact at each unknown, but an unknown on an edge belongs to several faces, and perhaps to several supports.
Each face first gets what the stress or flux beside it accounts for. The rest, which vanishes with the cells' size, is
shared by area. So the shares add up exactly, and each is the flow through its own face.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.assembly.load_vectors import NodalLoads
from hybcy.assembly.samples import Samples, over_faces
from hybcy.conditions.condition import AppliedLoad
from hybcy.conditions.directions import DISTINCT, lie_among, pseudo_inverses, sum_of_squares
from hybcy.conditions.dirichlet import DirichletBC
from hybcy.errors import ProblemError
from hybcy.geometry.facets import facet_areas
from hybcy.indices import pairs_with_equal
from hybcy.mesh.face_rows import first_alike, rows_in
from hybcy.mesh.selection.places import Place, Where, describe, parts_of, select
from hybcy.mesh.selection.selection_warnings import warn_of_selection
from hybcy.mesh.selection.vertex_sets import span_vertices
from hybcy.spaces import ContinuousSpace

#: Where several supports hold an unknown in one direction, the one of the highest rank takes the remaining force.
_OVERRULED, _POINT, _FACE, _SOLID = range(4)


@dataclass(frozen=True, eq=False)
class _Shares:
    """Each is the force of one support, on one unknown and in one direction, through one face or none (-1)."""

    supports: Ints
    faces: Ints
    dofs: Ints
    directions: Floats
    ranks: Ints
    estimates: Floats

    def __getitem__(self, rows: Mask) -> "_Shares":
        return _Shares(*(getattr(self, each.name)[rows] for each in fields(self)))


class Reactions:
    """The reactions of one solution.

    Args:
        unknowns, imbalance: u and K u − f, as ``[dof, component]``.
        inflow: Gives the ``[component, cell, point]`` tractions or heat inflows of the solution, times the areas.
    """

    def __init__(
        self,
        space: ContinuousSpace,
        supports: Sequence[DirichletBC],
        loads: Sequence[AppliedLoad],
        unknowns: Floats,
        imbalance: Floats,
        inflow: Callable[[Samples], Floats],
    ) -> None:
        self._space, self._supports, self._unknowns, self._inflow = space, supports, unknowns, inflow
        places = [held.place for held in supports] + [load.place for load in loads]
        self._faces = np.vstack([place.faces for place in places])
        self._is_outer = np.concatenate([place.is_outer for place in places])
        numbers = np.split(first_alike(self._faces), np.cumsum([len(place.faces) for place in places]))
        parts = [self._shares_of(number, held, numbers[number]) for number, held in enumerate(supports)]
        shares = _Shares(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(_Shares)))
        self._shares = shares = shares[~self._is_superseded(shares)]
        for load, faces in zip(loads, numbers[len(supports) :], strict=False):
            on_faces = load.loads[load.loads.sources >= 0]
            ours, theirs = pairs_with_equal(
                self._keys(shares.faces, shares.dofs), self._keys(faces[on_faces.sources], on_faces.dofs)
            )
            np.subtract.at(shares.estimates, ours, np.vecdot(shares.directions[ours], on_faces.values[theirs]))
        self._forces = self._balance_shares(imbalance)[:, None] * shares.directions

    def of_support(self, number: int) -> NodalLoads:
        """One support's reactions. A face that two supports fix in the same direction counts for the later one."""
        is_own = self._shares.supports == number
        return NodalLoads.at(self._shares.dofs[is_own], self._forces[is_own])

    def at(self, where: Where) -> NodalLoads:
        """What flows through a place. If supports have just that place, only in the directions that they hold."""
        mesh, parts = self._space.mesh, parts_of(where) or [where]
        selected = [select(mesh, part) for part in parts]
        places = [span_vertices(mesh, [each]) for each in selected]
        extents = list(map(self._space.dofs_at, selected))
        if not any(np.isin(held.dofs, dofs).any() for held in self._supports for dofs in extents):
            raise nothing_fixed(where)
        for part, place, dofs in zip(parts, places, extents, strict=True):
            if not self._owners(dofs):
                warn_of_selection(mesh, part, place)
        squares = np.sum(list(map(self._directions_through, places, extents)), axis=0)
        is_chosen = squares.any(axis=(1, 2))
        forces = pseudo_inverses(squares[is_chosen], DISTINCT)[1] @ self._forces[is_chosen, :, None]
        return NodalLoads.at(self._shares.dofs[is_chosen], forces[..., 0])

    def _owners(self, dofs: Ints) -> list[int]:
        return [number for number, held in enumerate(self._supports) if np.array_equal(held.extent, dofs)]

    def _directions_through(self, place: Place, dofs: Ints) -> Floats:
        """For each share, a matrix whose range is the directions in which it counts for the place."""
        shares, own, everything = self._shares, self._owners(dofs), np.eye(self._unknowns.shape[1])
        has_face = rows_in(self._faces, place.faces)
        if place.is_solid:
            has_face |= ~self._is_outer & np.isin(self._faces, dofs).all(axis=1)
        within = [number for number, held in enumerate(self._supports) if np.isin(held.extent, dofs).all()]
        chosen = np.append(has_face, False)[shares.faces] | np.isin(shares.supports, within)
        if not own:
            # A surface has no part in what holds a solid, and a line gets the whole of its nodes' forces.
            is_solid = np.array([held.place.is_solid for held in self._supports])[shares.supports]
            by_node = (shares.faces < 0) & (place.is_solid | ~is_solid) | (not len(place.faces) and not has_face.any())
            return (chosen | (np.isin(shares.dofs, dofs) & by_node))[:, None, None] * everything
        held_dofs = np.concatenate([self._supports[number].dofs for number in own])
        held = np.concatenate([self._supports[number].directions for number in own])
        rows = np.searchsorted(known := np.union1d(shares.dofs, held_dofs), shares.dofs)
        squares = sum_of_squares(held, np.searchsorted(known, held_dofs), len(known))[rows] * chosen[:, None, None]
        return squares + np.isin(shares.supports, own)[:, None, None] * everything

    def _shares_of(self, number: int, held: DirichletBC, face_numbers: Ints) -> _Shares:
        place, width = held.place, self._unknowns.shape[1]
        runs = () if place.is_solid else over_faces(self._space.layout, place)
        flows = NodalLoads.over(runs, lambda faces, samples: self._inflow(samples), width)
        flows.values[~place.is_outer[flows.sources]] = 0  # inside, the two sides cancel but for the reaction itself
        entries, rows = pairs_with_equal(flows.dofs, held.dofs)
        if held.faces is not None:
            is_own = held.faces[rows] == flows.sources[entries]
            entries, rows = entries[is_own], rows[is_own]
        faceless = np.setdiff1d(np.arange(len(held.dofs)), rows)
        estimates = np.append(np.vecdot(held.directions[rows], flows.values[entries]), np.zeros(len(faceless)))
        faces = np.append(face_numbers[flows.sources[entries]], np.full(len(faceless), -1))
        rows = np.append(rows, faceless)
        dofs, directions = held.dofs[rows], held.directions[rows]
        found = self._unknowns[dofs]
        is_met = np.abs(np.vecdot(directions, found) - held.values[rows]) <= 1e-9 * np.abs(found).max(initial=0)
        ranks = np.where(faces >= 0, _FACE, _SOLID if place.is_solid else _POINT)
        ranks = np.where(is_met | (held.faces is not None), ranks, _OVERRULED)
        return _Shares(np.full(len(rows), number), faces, dofs, directions, ranks, estimates)

    def _keys(self, faces: Ints, dofs: Ints) -> Ints:
        return faces.astype(np.int64) * self._space.n_dofs + dofs

    def _is_superseded(self, shares: _Shares) -> Mask:
        """Whether a later support holds the same face in the same direction."""
        keys = self._keys(shares.faces, shares.dofs)
        directions = shares.directions
        is_superseded = np.zeros(len(shares.dofs), bool)
        for number in range(len(self._supports) - 1):
            ours = (shares.supports == number) & (shares.faces >= 0)
            later = (shares.supports > number) & np.isin(shares.faces, shares.faces[ours])
            if later.any():
                is_superseded[ours] = lie_among(keys[ours], directions[ours], keys[later], directions[later])
        return is_superseded

    def _balance_shares(self, imbalance: Floats) -> Floats:
        """The forces that add up to K u − f at each node, and are nearest to the estimates in an area-weighted norm."""
        shares = self._shares
        areas = facet_areas(self._space.mesh.points, self._faces)
        dofs, rows = np.unique(shares.dofs, return_inverse=True)
        areas = np.append(areas, 0)[shares.faces]
        weights = np.where(areas > 0, areas / np.maximum(np.bincount(rows, areas)[rows], 1e-300), 1)
        sizes, rest = shares.estimates.copy(), imbalance[dofs]
        np.subtract.at(rest, rows, sizes[:, None] * shares.directions)
        for rank in np.unique(shares.ranks):
            ours, above = shares.ranks == rank, shares.ranks > rank
            at, directions = rows[ours], shares.directions[ours]
            # A rank answers only for the directions that no higher one holds.
            taken = pseudo_inverses(sum_of_squares(shares.directions[above], rows[above], len(dofs)), DISTINCT)[1]
            left = directions - (taken[at] @ directions[..., None])[..., 0]
            squares = sum_of_squares(np.sqrt(weights[ours, None]) * left, at, len(dofs))
            multipliers = (pseudo_inverses(squares, 1e-3 * DISTINCT)[0] @ rest[..., None])[..., 0]
            more = weights[ours] * np.vecdot(left, multipliers[at])
            sizes[ours] += more
            np.subtract.at(rest, at, more[:, None] * directions)
        return sizes


def nothing_fixed(where: Where) -> ProblemError:
    return ProblemError(f"Nothing is fixed at {describe(where)}, so there is no reaction")
