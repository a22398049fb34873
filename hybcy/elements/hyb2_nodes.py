"""The nodes of Hyb2: vertices, edges that are no diagonals, quads, and the centres of hexes."""

from typing import NamedTuple

import numpy as np

from hybcy._types import INDEX_LIMIT, Ints
from hybcy.elements.families import Family, families
from hybcy.elements.junction import tet_element
from hybcy.errors import MeshError
from hybcy.kernels._order import in_order_of_arrival
from hybcy.kernels._rows import find_rows
from hybcy.reference.cells import HEX_EDGES
from hybcy.reference.element import Element, Node
from hybcy.reference.lagrange import P2_NODES, Q2
from hybcy.topology._hashing import number_edges
from hybcy.topology.topology import Topology

_WHOLE_EDGE = np.array([[0, 1]], np.int32)


class Cells(NamedTuple):
    """A family of tets, or all hexes, with the ``[cell, node]`` numbers of their element's nodes."""

    family: Family | None
    element: Element
    nodes: Ints


class SecondOrder:
    """The second-order nodes of a mesh, and the connectivity of its cells.

    Attributes:
        parents, firsts: For edges, quads and hexes: the vertices round each node, and the number of the first node.
        blocks: The hexes, and then each family of tets.
    """

    def __init__(self, topology: Topology) -> None:
        tets = list(families(topology.tets, topology.junctions, tied=False))
        elements = [tet_element(Q2, family.surroundings) for family in tets]
        far_edges = {
            (family, edge): family.vertices[:, edge]
            for family, element in zip(tets, elements, strict=True)
            for edge in _edges_of(element)
            if edge not in P2_NODES
        }
        numbering = _Numbering(topology, list(far_edges.values()))
        on_far_edges = dict(zip(far_edges, numbering.on_far_edges, strict=True))
        self._junctions, self._on_tet_edges = topology.junctions, numbering.on_tet_edges
        self.parents = numbering.edges, numbering.quads, topology.hexes
        self.firsts = np.cumsum([topology.n_vertices, len(numbering.edges), len(numbering.quads)]).tolist()

        of_hexes = [topology.hexes, numbering.on_hex_edges, numbering.on_hex_quads, numbering.at_hex_centres]
        self.blocks = [Cells(None, Q2, _stack_columns(of_hexes))]
        for family, element in zip(tets, elements, strict=True):
            on_edges = [
                numbering.on_tet_edges[family.edges[:, P2_NODES.index(edge) - 4]]
                if edge in P2_NODES
                else on_far_edges[family, edge]
                for edge in _edges_of(element)
            ]
            self.blocks.append(Cells(family, element, _stack_columns([family.vertices, *on_edges])))

    def between(self, vertices: Ints) -> Ints:
        """The node in the middle of each ``(..., 2 | 4)`` edge, diagonal or quad, or -1."""
        rows = vertices.reshape(-1, vertices.shape[-1])
        kind = int(vertices.shape[-1] == 4)
        found = find_rows(rows, self.parents[kind])
        nodes = np.where(found < 0, -1, self.firsts[kind] + found)
        if kind == 0:
            nodes[found < 0] = np.append(self._on_tet_edges, -1)[find_rows(rows[found < 0], self._junctions.edges)]
        return nodes.reshape(vertices.shape[:-1])


def require_indices(count: int) -> None:
    if count > INDEX_LIMIT:
        raise MeshError(f"The space needs {count:,} indices for its unknowns; the limit is {INDEX_LIMIT:,}")


def _stack_columns(columns: list[Ints]) -> Ints:
    return np.ascontiguousarray(np.column_stack(columns), np.int32)


class _Numbering:
    """Numbers the nodes that follow the vertices: first the edges, then the quads, then the hexes' centres.

    Edge 0 of every hex comes first, then edge 1, and likewise the quads. Consecutive hexes then have consecutive nodes,
    which `_pattern.pyx` exploits.

    Args:
        far_edges: The ends of edges that a tet depends on but does not contain: the sides of its junction quads.

    Attributes:
        edges, quads: The vertices round each node of that kind.
        on_hex_edges, on_hex_quads, at_hex_centres: The nodes of each hex.
        on_tet_edges: The node on each of the junctions' edges. On a diagonal it is that of the quad.
        on_far_edges: The nodes on each table of `far_edges`.
    """

    def __init__(self, topology: Topology, far_edges: list[Ints]) -> None:
        junctions, n_vertices, n_hexes = topology.junctions, topology.n_vertices, len(topology.hexes)
        is_diagonal = junctions.edge_quad >= 0
        hex_edges = np.concatenate([topology.hexes[:, edge] for edge in HEX_EDGES])
        tables = [hex_edges, junctions.edges[~is_diagonal], *far_edges]
        require_indices(n_vertices + sum(map(len, tables)) + 7 * n_hexes)

        self.edges, (on_hex_edges, on_other_edges, *self.on_far_edges) = _number_edges(tables, n_vertices)
        self.on_hex_edges = on_hex_edges.reshape(12, n_hexes).T

        first_quad = n_vertices + len(self.edges)
        faces = np.maximum(np.arange(6 * n_hexes, dtype=np.int32), topology.quad_twin)
        distinct_faces, quad_of = in_order_of_arrival(faces.reshape(-1, 6).T.ravel(), len(faces))
        self.quads = topology.quads(distinct_faces)
        self.on_hex_quads = (first_quad + quad_of).reshape(6, n_hexes).T

        self.at_hex_centres = first_quad + len(self.quads) + np.arange(n_hexes, dtype=np.int32)

        on_junctions = self.on_hex_quads.ravel()[topology.junction_faces]
        self.on_tet_edges = np.empty(len(is_diagonal), np.int32)
        self.on_tet_edges[~is_diagonal] = on_other_edges
        self.on_tet_edges[is_diagonal] = on_junctions[junctions.edge_quad[is_diagonal]]


def _number_edges(tables: list[Ints], n_vertices: int) -> tuple[Ints, list[Ints]]:
    """The distinct edges in order of first occurrence, and for each table the mid-nodes of its edges."""
    edges, labels = number_edges(np.ascontiguousarray(np.concatenate(tables)), _WHOLE_EDGE, n_vertices)
    order, numbers = in_order_of_arrival(labels.ravel(), len(edges))
    return edges.take(order, 0), np.split(n_vertices + numbers, np.cumsum([len(table) for table in tables[:-1]]))


def _edges_of(element: Element) -> list[Node]:
    return [node for node in element.nodes if len(node) == 2]
