"""Marks the edges for longest-edge bisection, and the hexes that must first be split into tets."""

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.indices import places_in, ranges
from hybcy.kernels._rows import corners_by_vertex, find_rows
from hybcy.reference.cells import HEX_EDGES, TET_FACE_EDGES
from hybcy.topology.topology import Topology

#: For each edge of a tet, the edges of its two faces.
_BESIDE = np.array([TET_FACE_EDGES[np.isin(TET_FACE_EDGES, edge).any(axis=1)] for edge in range(6)])


def edges_to_cut(points: Floats, topology: Topology, is_marked: Mask) -> Ints:
    """The longest edge of each marked tet, and of each face that has a cut edge. They come in rising order of length.

    This is the closure of Plaza and Carey. It holds the longest edge of every tet that is cut at all.
    """
    junctions = topology.junctions
    vectors = points[junctions.edges[:, 0]] - points[junctions.edges[:, 1]]
    squares = np.einsum("ea,ea->e", vectors, vectors)
    # Sort by single-precision length, then by edge number: ties fall alike on every machine, and sorting is quick.
    keys = (squares / squares.max(initial=0)).astype(np.float32).view(np.int32).astype(np.int64) << 32
    by_length = np.sort(keys | np.arange(len(keys))).astype(np.int32)
    ranks = places_in(by_length, len(by_length))
    of_tets = ranks[junctions.tet_edges]
    is_cut = np.zeros(len(ranks), bool)
    fresh = of_tets[is_marked].max(axis=1)
    # A cut edge forces a cut of the longest edge of each face and each tet that has it.
    starts, corners = corners_by_vertex(of_tets.ravel(), len(ranks))
    while len(fresh := np.unique(fresh[~is_cut[fresh]])):
        is_cut[fresh] = True
        tets, own = np.divmod(corners[ranges(starts[fresh], starts[fresh + 1] - starts[fresh])], 6)
        fresh = np.append(of_tets[tets].max(axis=1), of_tets[tets[:, None, None], _BESIDE[own]].max(axis=2))
    return by_length[is_cut]


def hexes_in_the_way(topology: Topology, cut: Ints) -> Ints:
    """The hexes that have a cut edge, or that curve a tet which has one. A curved tet's children might fold."""
    junctions = topology.junctions
    if not len(topology.hexes):
        return cut[:0]
    is_cut = np.zeros(len(junctions.edges), bool)
    is_cut[cut] = True
    quads = junctions.edge_quad[junctions.tet_edges[is_cut[junctions.tet_edges].any(axis=1)]]
    sides = find_rows(topology.hexes[:, HEX_EDGES].reshape(-1, 2), junctions.edges[is_cut & junctions.is_hex_edge])
    return np.union1d(topology.junction_faces[quads[quads >= 0]] // 6, np.flatnonzero(sides >= 0) // 12)
