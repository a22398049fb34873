"""Joins corners of one cell that lie at one place, as a cut through a mesh's vertices leaves them."""

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.geometry.validity import FLAT
from hybcy.io.groups import Group, quads_and_triangles
from hybcy.io.parsing.numbering import distinct
from hybcy.kernels._rows import repeats_a_corner
from hybcy.mesh.repair.draft import Draft
from hybcy.reference.cells import HEX_EDGES, TET_EDGES
from hybcy.topology.components import components

#: Files often hold single precision, and a cut adds a few roundings to that of the coordinates.
_ROUNDING = 16 * float(np.finfo(np.float32).eps)


def weld(draft: Draft) -> list[str]:
    """Shrink the edges that have next to no length. Returns a warning if rounding does not explain them all."""
    edges, cells = _short_edges(draft)
    if len(edges) == 0:
        return []
    draft.found("cells with an edge of no length", cells)
    thin = cells[_exceeds_rounding(draft.points, edges)]
    doubt = f"The ends of some very short edges have been merged; check the mesh there. {draft.describe(thin)}"
    clusters = components(len(draft.points), *edges.T)
    leaders = np.unique(clusters, return_index=True)[1].astype(np.int32)
    number = leaders[clusters]
    draft.repairs["vertices merged"] += len(draft.points) - len(leaders)
    draft.numbers = number[draft.numbers]
    draft.groups = {name: _renumbered(group, number) for name, group in draft.groups.items()}
    draft.set_cells(number[draft.hexes], number[draft.tets], draft.origins)
    return [doubt] if len(thin) else []


def is_split_by_rounding(draft: Draft) -> bool:
    """Whether there are very short edges, and rounding explains them all."""
    edges, _ = _short_edges(draft)
    return len(edges) > 0 and not _exceeds_rounding(draft.points, edges).any()


def _exceeds_rounding(points: Floats, edges: Ints) -> Mask:
    return np.abs(points[edges[:, 0]] - points[edges[:, 1]]).max(axis=1) > _ROUNDING * np.abs(points).max()


def _short_edges(draft: Draft) -> tuple[Ints, Ints]:
    """Those edges, and the cell of each."""
    of_hexes, hexes = _short_edges_of(draft.points, draft.hexes, HEX_EDGES)
    of_tets, tets = _short_edges_of(draft.points, draft.tets, TET_EDGES)
    return np.concatenate([of_hexes, of_tets]), np.append(hexes, tets + len(draft.hexes))


def _short_edges_of(points: Floats, cells: Ints, local: Ints) -> tuple[Ints, Ints]:
    lengths = np.column_stack([np.linalg.norm(points[cells[:, a]] - points[cells[:, b]], axis=1) for a, b in local])
    is_short = (lengths <= FLAT * lengths.max(axis=1, keepdims=True)) & (cells[:, local[:, 0]] != cells[:, local[:, 1]])
    rows, sides = np.nonzero(is_short)
    return cells[rows[:, None], local[sides]], rows


def _renumbered(group: Group, number: Ints) -> Group:
    quads, collapsed = quads_and_triangles(number[group.quads])
    triangles = np.concatenate([number[group.triangles], collapsed])
    edges = number[group.edges]
    return Group(
        cells=group.cells,
        quads=quads,
        triangles=triangles[~repeats_a_corner(triangles)],
        edges=edges[edges[:, 0] != edges[:, 1]],
        vertices=distinct(number[group.vertices]),
    )
