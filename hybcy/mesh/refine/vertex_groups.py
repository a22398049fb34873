"""A set of vertices stands for a line, a surface or a solid. That is refined, and gives the set its new vertices."""

from dataclasses import replace

import numpy as np

from hybcy._types import Ints
from hybcy.io.groups import Group
from hybcy.mesh.face_rows import distinct, faces_among
from hybcy.mesh.mesh_data import MeshData
from hybcy.mesh.selection.places import place_of
from hybcy.mesh.selection.vertex_sets import span_vertices
from hybcy.reference.cells import HEX_EDGES, TET_EDGES, frozen

#: No file can give a group a name with this.
_SPAN = "\0span of "


def with_spans(mesh: MeshData) -> dict[str, Group]:
    """The mesh's groups, and one more for each that has vertices."""
    spans = {_SPAN + name: _span(mesh, each.vertices) for name, each in mesh.groups.items() if len(each.vertices)}
    return dict(mesh.groups) | spans


def without_spans(groups: dict[str, Group], hexes: Ints, tets: Ints) -> dict[str, Group]:
    kept = {name: group for name, group in groups.items() if not name.startswith(_SPAN)}
    for name in (name for name in kept if _SPAN + name in groups):
        span = groups[_SPAN + name]
        cells = hexes[span.cells[span.cells < len(hexes)]], tets[span.cells[span.cells >= len(hexes)] - len(hexes)]
        vertices = np.concatenate([kept[name].vertices, span.quads, span.triangles, span.edges, *cells], axis=None)
        kept[name] = replace(kept[name], vertices=frozen(np.unique(vertices)))
    return kept


def _span(mesh: MeshData, vertices: Ints) -> Group:
    place = span_vertices(mesh, [place_of(mesh, Group(vertices=vertices))])
    faces, edges, cells = place.faces, place.edges, place.solids
    if place.is_solid:
        is_held = np.isin(np.arange(len(mesh.points)), vertices)
        cells = np.flatnonzero(np.concatenate([is_held[each].all(axis=1) for each in (mesh.hexes, mesh.tets)]))
        # Where its border is ragged, it holds faces and edges of other cells too.
        faces = faces_among(mesh, is_held)[0]
        edges = np.concatenate([mesh.hexes[:, HEX_EDGES], mesh.tets[:, TET_EDGES]], axis=None).reshape(-1, 2)
        edges = edges[is_held[edges].all(axis=1)]
        faces, edges = faces[distinct(faces)], edges[distinct(edges)]
    is_quad = faces[:, 2] != faces[:, 3]
    return Group(cells=cells, quads=faces[is_quad], triangles=faces[~is_quad, :3], edges=edges)
