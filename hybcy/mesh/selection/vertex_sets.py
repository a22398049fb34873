"""Infers whether a set of vertices stands for a surface, a solid, a line or points, to distribute a load over it."""

from dataclasses import replace

import numpy as np

from hybcy._types import Ints, Mask
from hybcy.geometry.facets import neighbours
from hybcy.mesh.face_rows import distinct, edges_among, faces_among
from hybcy.mesh.mesh_data import MeshData
from hybcy.mesh.selection.places import Place, Where, parts_of, select, union
from hybcy.reference.cells import TET_EDGES


def select_spanned(mesh: MeshData, where: Where) -> Place:
    """As `select`, but vertices that make no boundary face select the inner faces, cells or edges between them."""
    return span_vertices(mesh, [select(mesh, part) for part in parts_of(where) or [where]])


def span_vertices(mesh: MeshData, parts: list[Place]) -> Place:
    """Infer those faces, cells or edges for each part of a place, and return the union."""
    return union([_infer_for_part(mesh, part) for part in parts])


def _infer_for_part(mesh: MeshData, place: Place) -> Place:
    vertices = place.held
    if len(place.solids) or not len(vertices) or not np.isin(place.faces, vertices).all():
        return place
    is_selected = np.zeros(len(mesh.points), bool)
    is_selected[vertices] = True

    def share_on(*tables: Ints) -> float:
        return len(np.unique(np.concatenate(tables, axis=None))) / len(vertices)

    is_whole = [is_selected[cells].all(axis=1) for cells in (mesh.hexes, mesh.tets)]
    # Where a line turns a corner, it may hold all three vertices of a lone triangle.
    sheets = place.faces[np.unique(neighbours(place.faces))]
    if share_on(place.faces) == 1 or share_on(sheets, mesh.hexes[is_whole[0]], mesh.tets[is_whole[1]]) >= 0.5:
        return place if len(place.faces) else replace(place, solids=np.flatnonzero(np.concatenate(is_whole)))
    faces, cells = faces_among(mesh, is_selected)
    once = distinct(faces)
    if share_on(faces) == 1 or share_on(faces[once][np.unique(neighbours(faces[once]))]) >= 0.9:
        return replace(place, faces=faces[once], cells=cells[once], is_outer=np.zeros(len(once), bool))
    edges = _lines(mesh, is_selected, faces[faces[:, 2] == faces[:, 3], :3])
    if share_on(edges) == 1:
        return replace(place, faces=faces[:0], cells=cells[:0], is_outer=place.is_outer[:0], edges=edges)
    return place


def _lines(mesh: MeshData, is_selected: Mask, triangles: Ints) -> Ints:
    """The edges between selected vertices, without the longest side of each triangle, which cuts a corner."""
    sides = triangles[:, TET_EDGES[:3]]
    lengths = np.linalg.norm(mesh.points[sides[..., 0]] - mesh.points[sides[..., 1]], axis=2)
    shortcuts = sides[np.arange(len(sides)), lengths.argmax(axis=1)]
    edges = np.vstack([shortcuts, edges_among(mesh, is_selected)])
    first = distinct(edges)
    return edges[first[first >= len(shortcuts)]]
