"""Refines vertex groups: the line, surface or solid that each stands for is refined, and gives it new vertices."""

from dataclasses import replace

import numpy as np

from hybcy._types import Ints
from hybcy.io.groups import Group
from hybcy.mesh.face_rows import distinct, edges_among, faces_among
from hybcy.mesh.mesh_data import MeshData
from hybcy.mesh.selection.places import place_of
from hybcy.mesh.selection.vertex_sets import span_vertices
from hybcy.reference.cells import frozen

#: The prefix of the temporary groups. No name from a file can have it.
_PREFIX = "\0entities of "


def add_entity_groups(mesh: MeshData) -> dict[str, Group]:
    """The mesh's groups, and for each set of vertices a temporary group of the edges, faces or cells between them."""
    sets = {name: group.vertices for name, group in mesh.groups.items() if len(group.vertices)}
    return dict(mesh.groups) | {_PREFIX + name: _entities_between(mesh, vertices) for name, vertices in sets.items()}


def merge_entity_groups(groups: dict[str, Group], hexes: Ints, tets: Ints) -> dict[str, Group]:
    """Remove the temporary groups, and add their vertices to the groups that they were made for."""
    kept = {name: group for name, group in groups.items() if not name.startswith(_PREFIX)}
    for name in (name for name in kept if _PREFIX + name in groups):
        extra = groups[_PREFIX + name]
        cells = hexes[extra.cells[extra.cells < len(hexes)]], tets[extra.cells[extra.cells >= len(hexes)] - len(hexes)]
        vertices = np.concatenate([kept[name].vertices, extra.quads, extra.triangles, extra.edges, *cells], axis=None)
        kept[name] = replace(kept[name], vertices=frozen(np.unique(vertices)))
    return kept


def _entities_between(mesh: MeshData, vertices: Ints) -> Group:
    place = span_vertices(mesh, [place_of(mesh, Group(vertices=vertices))])
    faces, edges, cells = place.faces, place.edges, place.solids
    if place.is_solid:
        is_selected = np.isin(np.arange(len(mesh.points)), vertices)
        cells = np.flatnonzero(np.concatenate([is_selected[each].all(axis=1) for each in (mesh.hexes, mesh.tets)]))
        # Where the solid's border is ragged, the set has whole faces and edges of other cells too.
        faces, edges = faces_among(mesh, is_selected)[0], edges_among(mesh, is_selected)
        faces, edges = faces[distinct(faces)], edges[distinct(edges)]
    is_quad = faces[:, 2] != faces[:, 3]
    return Group(cells=cells, quads=faces[is_quad], triangles=faces[~is_quad, :3], edges=edges)
