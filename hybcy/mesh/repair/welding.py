"""Merges coincident corners of a cell, such as a cut through a mesh's vertices leaves behind."""

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.geometry.facets import area_vectors, unit
from hybcy.geometry.validity import FLAT
from hybcy.io.groups import Group, padded_faces, quads_and_triangles
from hybcy.io.parsing.numbering import distinct
from hybcy.kernels._rows import repeats_a_corner
from hybcy.mesh.repair.working_mesh import WorkingMesh
from hybcy.reference.cells import HEX_EDGES, TET_EDGES
from hybcy.topology.components import components

#: Files often hold single precision, and a cut adds a few roundings to that of the coordinates.
_ROUNDING = 16 * float(np.finfo(np.float32).eps)


def weld(work: WorkingMesh, edges: Ints, cells: Ints, ranks: Floats | None = None) -> list[str]:
    """Collapse some `short_edges`. Returns a warning if rounding does not explain them all.

    Of the vertices that merge, the one of highest rank stays, or without `ranks` the first.
    """
    if len(edges) == 0:
        return []
    work.record_defect("cells with an edge of no length", cells)
    thin = cells[_exceeds_rounding(work.points, edges)]
    message = f"The ends of some very short edges have been merged; check the mesh there. {work.describe(thin)}"
    clusters = components(len(work.points), *edges.T)
    order = np.arange(len(clusters)) if ranks is None else np.argsort(-ranks, kind="stable")
    leaders = order[np.unique(clusters[order], return_index=True)[1]].astype(np.int32)
    number = leaders[clusters]
    work.repairs["vertices merged"] += len(work.points) - len(leaders)
    work.numbers = number[work.numbers]
    work.groups = {name: _renumber_group(group, number) for name, group in work.groups.items()}
    work.set_cells(number[work.hexes], number[work.tets], work.origins)
    return [message] if len(thin) else []


def measure_sharpness(work: WorkingMesh) -> Floats:
    """How much the outer surface turns at each vertex: 0 where it is flat, and −1 inside the body."""
    faces = padded_faces(work.topology.boundary.quads, work.topology.boundary.triangles)
    normals = unit(area_vectors(work.points, faces))
    sums, counts = np.zeros_like(work.points), np.bincount(faces.ravel(), minlength=len(work.points))
    np.add.at(sums, faces, normals[:, None])
    return np.where(counts > 0, 1 - np.linalg.norm(sums, axis=1) / counts.clip(1), -1)


def is_split_by_rounding(work: WorkingMesh) -> bool:
    """Whether there are very short edges, and rounding explains them all."""
    edges, _ = short_edges(work)
    return len(edges) > 0 and not _exceeds_rounding(work.points, edges).any()


def _exceeds_rounding(points: Floats, edges: Ints) -> Mask:
    return np.abs(points[edges[:, 0]] - points[edges[:, 1]]).max(axis=1) > _ROUNDING * np.abs(points).max()


def short_edges(work: WorkingMesh, shares: Floats | float = FLAT) -> tuple[Ints, Ints]:
    """The edges below a share of their cell's longest, and the cell of each. Of a cell's corners, the largest share
    counts.
    """
    shares = np.broadcast_to(shares, len(work.points))
    of_hexes, hexes = _short_edges_of(work.points, work.hexes, HEX_EDGES, shares)
    of_tets, tets = _short_edges_of(work.points, work.tets, TET_EDGES, shares)
    return np.concatenate([of_hexes, of_tets]), np.append(hexes, tets + len(work.hexes))


def _short_edges_of(points: Floats, cells: Ints, local: Ints, shares: Floats) -> tuple[Ints, Ints]:
    lengths = np.column_stack([np.linalg.norm(points[cells[:, a]] - points[cells[:, b]], axis=1) for a, b in local])
    limits = shares[cells].max(axis=1) * lengths.max(axis=1)
    is_short = (lengths <= limits[:, None]) & (cells[:, local[:, 0]] != cells[:, local[:, 1]])
    rows, sides = np.nonzero(is_short)
    return cells[rows[:, None], local[sides]], rows


def _renumber_group(group: Group, number: Ints) -> Group:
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
