"""Lists and compares a mesh's faces as padded rows: four vertices, of which a triangle repeats its last."""

import numpy as np

from hybcy._types import Ints, Mask
from hybcy.geometry.facets import facet_areas
from hybcy.io.groups import padded_faces
from hybcy.io.parsing.numbering import is_first_of_its_kind
from hybcy.kernels._rows import find_rows
from hybcy.mesh.mesh_data import MeshData
from hybcy.reference.cells import HEX_EDGES, HEX_FACES, QUAD_TRIANGLES, TET_EDGES, TET_FACES


def outer_faces(mesh: MeshData) -> tuple[Ints, Ints]:
    """The padded boundary faces, and the cell of each."""
    return _faces(mesh, mesh.topology.outer_quads, mesh.topology.outer_triangles)


def mean_thickness(mesh: MeshData) -> float:
    """2 × volume / area."""
    return float(2 * mesh.volume / facet_areas(mesh.points, outer_faces(mesh)[0]).sum())


def faces_among(mesh: MeshData, is_marked: Mask) -> tuple[Ints, Ints]:
    """The faces between marked vertices, once for each cell that has them. At a junction, only the quad."""
    quads, triangles = _numbers_among(mesh, is_marked)
    halves = mesh.topology.quads(quads)[:, QUAD_TRIANGLES].reshape(-1, 3)
    return _faces(mesh, quads, triangles[find_rows(mesh.topology.triangles(triangles), halves) < 0])


def edges_among(mesh: MeshData, is_marked: Mask) -> Ints:
    """The edges between marked vertices, once for each cell that has them."""
    near = [cells[is_marked[cells].sum(axis=1) >= 2] for cells in (mesh.hexes, mesh.tets)]
    edges = np.concatenate([near[0][:, HEX_EDGES], near[1][:, TET_EDGES]], axis=None).reshape(-1, 2)
    return edges[is_marked[edges].all(axis=1)]


def _faces(mesh: MeshData, quads: Ints, triangles: Ints) -> tuple[Ints, Ints]:
    """The vertices and the cells of faces that are numbered as in `Topology`."""
    faces = padded_faces(mesh.topology.quads(quads), mesh.topology.triangles(triangles))
    return faces, np.concatenate([quads // 6, len(mesh.hexes) + triangles // 4])


def wanted_faces(mesh: MeshData, wanted: Ints) -> tuple[Ints, Ints]:
    """The `wanted` faces, once for each cell that has them."""
    if not len(wanted):
        return wanted, np.empty(0, np.intp)
    faces, cells = _faces(mesh, *_numbers_among(mesh, np.isin(np.arange(len(mesh.points)), wanted)))
    found = rows_in(faces, wanted)
    return faces[found], cells[found]


def _numbers_among(mesh: MeshData, is_marked: Mask) -> list[Ints]:
    shapes = (mesh.hexes, HEX_FACES), (mesh.tets, TET_FACES)
    return [np.flatnonzero(is_marked[corners][:, local].all(axis=2)) for corners, local in shapes]


def rows_in(rows: Ints, others: Ints) -> Mask:
    """Which rows hold the same vertices as some row of `others`, in any order."""
    return find_rows(_unpad_rows(rows), _unpad_rows(others)) >= 0


def distinct(rows: Ints) -> Ints:
    """The numbers of the rows that are the first to hold their vertices."""
    return np.flatnonzero(is_first_of_its_kind(_unpad_rows(rows)))


def first_alike(rows: Ints) -> Ints:
    """For each row, the number of the first row with the same vertices."""
    rows = _unpad_rows(rows)
    return find_rows(rows, rows)


def _unpad_rows(rows: Ints) -> Ints:
    """Replace a triangle's repeated corner by -1, since equal triangles may repeat different corners."""
    rows = rows.astype(np.int32)
    rows[rows[:, -1] == rows[:, -2], -1] = -1
    return rows
