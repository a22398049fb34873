"""The Lagrange shape functions on the reference cells, with their nodes in VTK order."""

from functools import cache

import numpy as np

from hybcy._types import Floats
from hybcy.reference.cells import HEX_EDGES, HEX_FACES, TET_EDGES
from hybcy.reference.element import Element, Node
from hybcy.reference.polynomials import BARYCENTRIC, COORDINATES, ONE, product
from hybcy.reference.quadrature import CORNERS, Rule, Shape

Q2_NODES = tuple(tuple(sorted(node)) for node in [*zip(range(8)), *HEX_EDGES.tolist(), *HEX_FACES.tolist(), range(8)])
P2_NODES = tuple(tuple(sorted(node)) for node in [*zip(range(4)), *TET_EDGES.tolist()])


def reference_points(shape: Shape, nodes: tuple[Node, ...]) -> Floats:
    return np.array([CORNERS[shape][list(node)].mean(axis=0) for node in nodes])


@cache
def node_rule(element: Element) -> Rule:
    """A rule whose points are the element's nodes, for evaluation only: its weights are zero."""
    return Rule(reference_points(element.shape, element.nodes), np.zeros(len(element.nodes)))


def _tensor_products(nodes: tuple[Node, ...], abscissae: tuple[float, ...]) -> Floats:
    def factors(axis: int, here: float) -> list[Floats]:
        return [(COORDINATES[axis] - other * ONE) / (here - other) for other in abscissae if other != here]

    points = reference_points("hex", nodes)
    return np.array([product(*factors(0, u), *factors(1, v), *factors(2, w)) for u, v, w in points])


Q1 = Element("hex", _tensor_products(Q2_NODES[:8], (0, 1)), np.eye(8), Q2_NODES[:8])
Q2 = Element("hex", _tensor_products(Q2_NODES, (0, 0.5, 1)), np.eye(27), Q2_NODES)
P1 = Element("tet", BARYCENTRIC, np.eye(4), P2_NODES[:4])
_P2_AT_CORNERS = [product(own, 2 * own - ONE) for own in BARYCENTRIC]
_P2_ON_EDGES = [4 * product(*BARYCENTRIC[edge]) for edge in TET_EDGES]
P2 = Element("tet", np.array(_P2_AT_CORNERS + _P2_ON_EDGES), np.eye(10), P2_NODES)
