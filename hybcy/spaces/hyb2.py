"""Hyb2: second order on hybrid meshes."""

import itertools
from functools import cache

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.mesh.cells import HEX_EDGES
from hybcy.spaces.element import Element, Node
from hybcy.spaces.families import Surroundings, families
from hybcy.spaces.lagrange import P2, P2_NODES, Q2, Q2_NODES
from hybcy.spaces.layout import Block
from hybcy.spaces.polynomials import BARYCENTRIC, product, tabulate
from hybcy.spaces.space import ContinuousSpace


class Hyb2(ContinuousSpace):
    """Q2 on hexes and P2 on tets, made continuous by the quartic bubbles that a junction forces on its tets.

    The unknowns are the vertices, the edges that are not diagonals, the hexes' quads and the hexes' centres.
    A diagonal's mid-node is its quad's centre, and the bubbles add no unknowns. On an all-tet mesh this is
    P2, and on an all-hex mesh Q2.
    """

    def _lay_out(self) -> tuple[list[Block], Floats]:
        mesh, junctions = self.mesh, self.mesh.junctions
        n_vertices, n_hexes = len(mesh.points), len(mesh.hexes)
        is_diagonal = junctions.edge_quad >= 0

        def edge_keys(a: Ints, b: Ints) -> Ints:
            return np.minimum(a, b).astype(np.int64) * n_vertices + np.maximum(a, b)

        def edge_numbers(a: Ints, b: Ints) -> Ints:
            return np.searchsorted(edges, edge_keys(a, b))

        ends = np.vstack([mesh.hexes[:, HEX_EDGES].reshape(-1, 2), junctions.edges[~is_diagonal]])
        edges, edge_of = np.unique(edge_keys(*ends.T), return_inverse=True)
        faces, twins = np.arange(6 * n_hexes), mesh._topology.quad_twin
        is_last = twins < faces
        quad_of = (np.cumsum(is_last) - 1)[np.maximum(faces, twins)]
        quads = mesh._topology.quads(faces[is_last])
        self._parents = (np.column_stack(np.divmod(edges, n_vertices)), quads, mesh.hexes)
        first_quad = n_vertices + len(edges)

        hex_dofs = [
            mesh.hexes,
            n_vertices + edge_of[: 12 * n_hexes].reshape(-1, 12),
            first_quad + quad_of.reshape(-1, 6),
            first_quad + len(quads) + np.arange(n_hexes),
        ]
        blocks = [self._hex_block(Q2, np.column_stack(hex_dofs))]

        mid_nodes = np.empty(len(is_diagonal), np.int64)
        mid_nodes[~is_diagonal] = n_vertices + edge_of[12 * n_hexes :]
        centres = first_quad + quad_of[mesh._topology.junction_faces]
        mid_nodes[is_diagonal] = centres[junctions.edge_quad[is_diagonal]]
        for family in families(mesh, tied=False):
            element, vertices = _tet_element(family.surroundings), family.geometry_nodes
            on_edges = [
                mid_nodes[family.edges[:, P2_NODES.index(node) - 4]]
                if node in P2_NODES
                else n_vertices + edge_numbers(vertices[:, node[0]], vertices[:, node[1]])
                for node in element.nodes
                if len(node) == 2
            ]
            blocks.append(self._tet_block(family, element, np.column_stack([vertices, *on_edges])))
        return blocks, self._centres()


@cache
def _tet_element(surroundings: Surroundings) -> Element:
    functions = list(P2.functions)
    ties: list[dict[Node, float]] = [{node: 1.0} for node in P2_NODES]
    for a, b, c, d in filter(None, surroundings.quads):
        sides = [(min(pair), max(pair)) for pair in [(a, b), (b, c), (c, d), (d, a), (a, c)]]
        quad_nodes = [(a,), (b,), (c,), (d,), *sides]
        bubbles = _diagonal_bubbles(a, c) + (_face_bubbles(a, b, c) if b < 4 else [])
        functions += bubbles
        ties += [dict(zip(quad_nodes, row, strict=True)) for row in _bubble_weights()[: len(bubbles)].tolist()]
    return Element.folding("tet", np.array(functions), ties)


def _diagonal_bubbles(a: int, c: int) -> list[Floats]:
    bubble, odd = product(BARYCENTRIC[a], BARYCENTRIC[c]), BARYCENTRIC[a] - BARYCENTRIC[c]
    return [product(bubble, odd), product(bubble, odd, odd)]


def _face_bubbles(a: int, b: int, c: int) -> list[Floats]:
    return [product(*BARYCENTRIC[[a, b, c, k]]) for k in (a, b, c)]


@cache
def _bubble_weights() -> Floats:
    """The five bubbles' coefficients that give the triangle (a, b, c) the trace of the hex's Q2.

    The columns are the quad's unknowns: a, b, c, d, then ab, bc, cd, da, then the centre.
    """
    # On the tet's face w = 0, the corners 0, 1, 2 are a, b, c. On the hex's face w = 0 that is (u + v, v).
    on_tet = np.array([(i / 4, j / 4, 0) for i, j in itertools.product(range(5), repeat=2) if i + j <= 4])
    on_hex = on_tet + on_tet[:, 1:2] * (1, 0, 0)
    quad = [(0,), (1,), (2,), (3,), (0, 1), (1, 2), (2, 3), (0, 3), (0, 1, 2, 3)]
    traces = tabulate(Q2.functions[[Q2_NODES.index(node) for node in quad]], on_hex)
    triangle = P2.functions[[k for k, node in enumerate(P2_NODES) if 3 not in node]]
    available = tabulate(np.array([*_diagonal_bubbles(0, 2), *_face_bubbles(0, 1, 2), *triangle]), on_tet)
    weights = np.linalg.lstsq(available.T, traces.T, rcond=None)[0][:5]
    return np.round(weights * 1024) / 1024  # they are dyadic fractions, so this removes all round-off
