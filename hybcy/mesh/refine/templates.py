"""Refinement templates for cells, faces and edges. A child's corners are nodes of its parent's quadratic element."""

from typing import NamedTuple

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.reference.cells import TET_EDGES
from hybcy.reference.lagrange import P2_NODES, Q2_NODES, reference_points
from hybcy.reference.quadrature import CORNERS

#: The nodes of the quadratic simplex, and of the quadratic quad or hex, by the number of corners.
SIMPLEX_NODES = {width: [node for node in P2_NODES if max(node) < width] for width in (2, 3, 4)}
BOX_NODES = {width: [node for node in Q2_NODES if max(node) < width] for width in (4, 8)}

_CORNER_TETS = [[0, 4, 6, 7], [4, 1, 5, 8], [6, 5, 2, 9], [7, 8, 9, 3]]
#: The octahedron between the corner tets has three axes, each with a ring of four nodes.
_AXES = np.array([[4, 9], [5, 7], [6, 8]])
_RINGS = [[5, 6, 7, 8], [4, 8, 9, 6], [4, 5, 9, 7]]
_TETS = np.array(
    [
        _CORNER_TETS + [[*axis, ring[k], ring[(k + 1) % 4]] for k in range(4)]
        for axis, ring in zip(_AXES.tolist(), _RINGS, strict=True)
    ]
)
_SMALL_SIMPLICES = {2: [[0, 2], [2, 1]], 3: [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]}


class Children(NamedTuple):
    #: ``[child, corner]`` local nodes of the parent.
    corners: Ints
    parents: Ints
    #: How often the volume was halved.
    depths: Ints


def halve_boxes(is_halved: Mask) -> Children:
    """Halve quads or hexes along some ``[box, axis]``."""
    dimension = is_halved.shape[1]
    corners = CORNERS["hex"][: 2**dimension, :dimension].astype(int)
    places = np.rint(2 * reference_points("hex", tuple(BOX_NODES[2**dimension]))).astype(int)[:, :dimension]
    node_at = np.empty((3,) * dimension, int)
    node_at[*places.T] = np.arange(len(places))
    parents, children = np.nonzero((corners <= is_halved[:, None]).all(axis=2))
    steps = corners[children, None] + corners * (2 - is_halved[parents, None])
    return Children(node_at[*np.moveaxis(steps, 2, 0)], parents, is_halved[parents].sum(axis=1))


def divide_simplices(nodes: Floats) -> Children:
    """Halve all edges. A tet's inner children lie round its shortest axis, so their shapes do not degenerate.

    Args:
        nodes: The ``[simplex, node, axis]`` positions.
    """
    if nodes.shape[1] == len(P2_NODES):
        lengths = np.linalg.norm(nodes[:, _AXES[:, 0]] - nodes[:, _AXES[:, 1]], axis=2)
        # Tets that are cut from a box have two equal axes. Round-off must not choose, or the frame would matter.
        is_shortest = lengths <= (1 + 1e-7) * lengths.min(axis=1, keepdims=True)
        return _uniform_children(_TETS[is_shortest.argmax(axis=1)])
    return _uniform_children(np.array([_SMALL_SIMPLICES[2 if nodes.shape[1] == 3 else 3]]).repeat(len(nodes), axis=0))


def bisect_simplices(ranks: Ints, width: int) -> Children:
    """Cut the edges that have a rank of 0 or more, the highest first.

    Cells that share a face cut it alike, since that depends only on the ranks of its own edges.
    """
    edges = TET_EDGES[: ranks.shape[1]]
    edge_between = np.full((len(SIMPLEX_NODES[width]),) * 2, -1)
    edge_between[*edges.T] = edge_between[*edges.T[::-1]] = np.arange(len(edges))
    ranks = np.column_stack([ranks, np.full(len(ranks), -1)])
    corners = np.arange(width)[None].repeat(len(ranks), axis=0)
    parents = np.arange(len(ranks))
    done = []
    for depth in range(width):
        whole_edges = edge_between[corners[:, edges[:, 0]], corners[:, edges[:, 1]]]
        own_ranks = ranks[parents[:, None], whole_edges]
        is_cut = own_ranks.max(axis=1) >= 0
        done.append(Children(corners[~is_cut], parents[~is_cut], np.full(np.count_nonzero(~is_cut), depth)))
        chosen = own_ranks[is_cut].argmax(axis=1)
        middles = width + whole_edges[is_cut, chosen]
        corners = corners[is_cut].repeat(2, axis=0)
        parents = parents[is_cut].repeat(2)
        corners[np.arange(len(corners)), edges[chosen].ravel()] = middles.repeat(2)
    return Children(*map(np.concatenate, zip(*done, strict=True)))


def _uniform_children(corners: Ints) -> Children:
    count, each, width = corners.shape
    return Children(corners.reshape(-1, width), np.arange(count).repeat(each), np.full(count * each, 3))
