"""An element: a cell's local functions, and the weights that fold them onto the unknowns that the cell sees.

Geometry, matrices, loads, point values and output all use the folded basis, so none of them knows of junctions.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.reference.polynomials import derivative, tabulate
from hybcy.reference.quadrature import Rule, Shape

#: A place for an unknown, named by the vertices that it lies between: one for a vertex, two for the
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
        """From each function's coefficient, given as weights on nodes. Vertices come first, in order."""
        nodes = sorted({node for constraint in constraints for node in constraint}, key=lambda node: (len(node), node))
        weights = np.array([[constraint.get(node, 0.0) for node in nodes] for constraint in constraints])
        return cls(shape, functions, weights, tuple(nodes))

    @cached_property
    def basis(self) -> Floats:
        """The polynomial of each node."""
        return np.einsum("fn,fijk->nijk", self.weights, self.functions)

    @cached_property
    def degree(self) -> int:
        """Along one axis on a hex; in all on a tet."""
        exponents = np.argwhere(self.basis.any(axis=0))
        return int(exponents.max() if self.shape == "hex" else exponents.sum(axis=1).max())


@cache
def values_at(element: Element, rule: Rule) -> Floats:
    """``[node, point]`` values of the basis."""
    return tabulate(element.basis, rule.points)


@cache
def touching(element: Element, rule: Rule) -> tuple[Ints, Floats]:
    """The nodes whose functions do not vanish at a rule's points, as on a face; and their `values_at` those."""
    values = values_at(element, rule)
    nodes = np.flatnonzero(np.abs(values).max(axis=1) > 1e-12)
    return nodes, values[nodes]


@cache
def slopes_at(element: Element, rule: Rule) -> Floats:
    """``[point, node, reference axis]`` derivatives of the basis."""
    slopes = [tabulate(derivative(element.basis, axis), rule.points) for axis in range(3)]
    return np.ascontiguousarray(np.transpose(slopes))


@cache
def monomial_form(element: Element, axis: int | None = None) -> tuple[Ints, Floats]:
    """The exponents that occur in the basis or in a derivative of it, and ``[node, monomial]`` factors."""
    basis = element.basis if axis is None else derivative(element.basis, axis)
    occurs = basis.any(axis=0)
    return np.ascontiguousarray(np.argwhere(occurs), np.int32), np.ascontiguousarray(basis[:, occurs])
