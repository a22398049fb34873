"""A finite element: the shape functions of a cell, as combinations of its local polynomials.

The combinations have the junction constraints built in. Geometry, matrices, loads, point values and output all use
these shape functions, so none of them needs to know of junctions.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.reference.polynomials import derivative, tabulate
from hybcy.reference.quadrature import Rule, Shape

#: A node of an element, named by the vertices that it lies between: one for a vertex, two for the
#: middle of an edge or a diagonal, four for the centre of a hex's quad, eight for the centre of a hex.
Node = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Element:
    shape: Shape
    #: The local functions, a stack of polynomials.
    functions: Floats
    #: ``weights[f, n]`` is the coefficient of function f when the unknown at node n is 1 and the rest are 0.
    weights: Floats
    nodes: tuple[Node, ...]

    @classmethod
    def from_constraints(cls, shape: Shape, functions: Floats, constraints: list[dict[Node, float]]) -> "Element":
        """Build an element from each function's coefficient as a weighted sum of nodal values. Vertices come first."""
        nodes = sorted({node for constraint in constraints for node in constraint}, key=lambda node: (len(node), node))
        weights = np.array([[constraint.get(node, 0.0) for node in nodes] for constraint in constraints])
        return cls(shape, functions, weights, tuple(nodes))

    @cached_property
    def basis(self) -> Floats:
        """The shape function of each node."""
        return np.einsum("fn,fijk->nijk", self.weights, self.functions)

    @cached_property
    def degree(self) -> int:
        """The polynomial degree: per axis on a hex, and total on a tet."""
        exponents = np.argwhere(self.basis.any(axis=0))
        return int(exponents.max() if self.shape == "hex" else exponents.sum(axis=1).max())


@cache
def values_at(element: Element, rule: Rule) -> Floats:
    """The ``[node, point]`` values of the shape functions."""
    return tabulate(element.basis, rule.points)


@cache
def touching(element: Element, rule: Rule) -> tuple[Ints, Floats]:
    """The nodes whose shape functions are not zero at a rule's points, as on a face; and those functions' values."""
    values = values_at(element, rule)
    nodes = np.flatnonzero(np.abs(values).max(axis=1) > 1e-12)
    return nodes, values[nodes]


@cache
def slopes_at(element: Element, rule: Rule) -> Floats:
    """The ``[point, node, reference axis]`` derivatives of the shape functions."""
    slopes = [tabulate(derivative(element.basis, axis), rule.points) for axis in range(3)]
    return np.ascontiguousarray(np.transpose(slopes))


@cache
def monomial_form(element: Element, axis: int | None = None) -> tuple[Ints, Floats]:
    """The shape functions, or their derivatives along `axis`, as exponents and ``[node, monomial]`` coefficients."""
    basis = element.basis if axis is None else derivative(element.basis, axis)
    occurs = basis.any(axis=0)
    return np.ascontiguousarray(np.argwhere(occurs), np.int32), np.ascontiguousarray(basis[:, occurs])
