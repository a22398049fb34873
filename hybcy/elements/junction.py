"""The junction constraint, stated once: where a tet meets a hex's quad, it takes the hex's trace.

`trace_weights` solves that condition for a hex's element. The elements of the tets in every space, their maps, and
the bounds that the compiled code proves on those maps all follow from its result.
"""

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np

from hybcy._types import Floats
from hybcy.reference.element import Element, Node
from hybcy.reference.lagrange import P2, P2_NODES, Q1
from hybcy.reference.polynomials import BARYCENTRIC, product, tabulate

Quad = tuple[int, int, int, int]

#: A hex's nodes on its face w = 0: the corners a, b, c, d, then the sides ab, bc, cd, da, then the centre.
_QUAD_NODES = (0,), (1,), (2,), (3,), (0, 1), (1, 2), (2, 3), (0, 3), (0, 1, 2, 3)


@dataclass(frozen=True)
class Surroundings:
    """The constraints that neighbouring hexes put on a tet's edges. Nodes 0-3 are corners, later ones far vertices."""

    #: For each edge that is a diagonal a-c, the nodes ``(a, b, c, d)`` of its quad.
    quads: tuple[Quad | None, ...]
    #: For each edge, whether its mid-node is the mean of its ends.
    tied: tuple[bool, ...]


@cache
def tet_element(hex_element: Element, surroundings: Surroundings) -> Element:
    """The P2 tet, with the constraints and bubble functions that make it continuous with hexes of this element."""
    functions = list(P2.functions)
    constraints: list[dict[Node, float]] = [{corner: 1.0} for corner in P2_NODES[:4]]
    for edge, is_tied in zip(P2_NODES[4:], surroundings.tied, strict=True):
        constraints.append({(end,): 0.5 for end in edge} if is_tied else {edge: 1.0})
    mid_node, of_bubbles = trace_weights(hex_element)
    for number, quad in enumerate(surroundings.quads):
        if quad is None:
            continue
        nodes = _nodes_of(quad)[: len(mid_node)]
        constraints[4 + number] = dict(zip(nodes, mid_node.tolist(), strict=True))
        for bubble, weights in zip(_bubbles(quad), of_bubbles, strict=False):
            if weights.any():
                functions.append(bubble)
                constraints.append(dict(zip(nodes, weights.tolist(), strict=True)))
    return Element.from_constraints("tet", np.array(functions), constraints)


@cache
def trace_weights(hex_element: Element) -> tuple[Floats, Floats]:
    """The diagonal's mid-node and the five `_bubbles`, as weights on the hex's nodes on the quad.

    With these, the triangle (a, b, c) has the hex's trace. For Q1 the mid-node is the mean of the four corners, and
    no bubble is needed.
    """
    # On the tet's face w = 0, the corners 0, 1, 2 are a, b, c. On the hex's face w = 0 that is (u + v, v).
    on_tet = np.array([(i / 4, j / 4, 0) for i, j in itertools.product(range(5), repeat=2) if i + j <= 4])
    on_hex = on_tet + on_tet[:, 1:2] * (1, 0, 0)
    on_quad = [hex_element.nodes.index(node) for node in _QUAD_NODES if node in hex_element.nodes]
    on_triangle = [node for node in P2_NODES if 3 not in node]
    available = [*(P2.functions[P2_NODES.index(node)] for node in on_triangle), *_bubbles((0, 1, 2, 4))]
    traces = tabulate(hex_element.functions[on_quad], on_hex)
    weights = np.linalg.lstsq(tabulate(np.array(available), on_tet).T, traces.T, rcond=None)[0]
    weights = np.round(weights * 1024) / 1024  # they are dyadic fractions, so this removes all round-off
    return weights[on_triangle.index((0, 2))], weights[len(on_triangle) :]


def _nodes_of(quad: Quad) -> list[Node]:
    """The `_QUAD_NODES` in the tet's numbering. The quad's centre is the mid-node of its diagonal."""
    a, b, c, d = quad
    return [(a,), (b,), (c,), (d,), *((min(ends), max(ends)) for ends in [(a, b), (b, c), (c, d), (d, a), (a, c)])]


def _bubbles(quad: Quad) -> list[Floats]:
    """The bubble functions: two on the diagonal, then three on the face (a, b, c) if the tet has that face."""
    a, b, c, _ = quad
    bubble = product(BARYCENTRIC[a], BARYCENTRIC[c])
    odd = BARYCENTRIC[a] - BARYCENTRIC[c]
    on_face = [product(*BARYCENTRIC[[a, b, c, k]]) for k in (a, b, c)] if b < 4 else []
    return [product(bubble, odd), product(bubble, odd, odd), *on_face]


#: Beside Q1 hexes, a diagonal adds ``BEND @ (a, b, c, d)`` times λa λc to the linear function on a tet.
BEND: Floats = 4 * (trace_weights(Q1)[0] - (0.5, 0, 0.5, 0))
