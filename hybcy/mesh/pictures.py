"""Draws a mesh, coloured by the shape of its cells or by its groups."""

from collections.abc import Sequence
from os import PathLike

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.drawing.camera import View, camera
from hybcy.drawing.picture import Picture
from hybcy.drawing.regions import draw_with_labels, draw_with_legend
from hybcy.errors import Error
from hybcy.geometry.curved import CurvedCells
from hybcy.geometry.maps import Geometry
from hybcy.geometry.visible_surface import Cut, Surface, kept_cells
from hybcy.mesh.face_rows import rows_in
from hybcy.mesh.mesh_data import MeshData
from hybcy.mesh.selection.places import find_group, select
from hybcy.mesh.selection.wildcards import match_names

_MOST_LABELS = 200


def plot_mesh(
    mesh: MeshData,
    path: str | PathLike[str] | None = None,
    *,
    groups: bool | str | Sequence[str] = False,
    view: View = "iso",
    cut: Cut = None,
    edges: bool = True,
    title: str | None = None,
    width: int = 1400,
) -> Picture:
    """Draw a mesh. docs/pictures.md describes the options."""
    axes = camera(view)
    kept = kept_cells(mesh.points, mesh.topology, cut, axes[2])
    if mesh.mid_nodes is None:
        geometry = Geometry.of(mesh.points, mesh.topology)
    else:
        geometry = CurvedCells(mesh.points, mesh.topology, mesh.mid_nodes).geometry()
    surface = Surface(geometry, mesh.topology, kept)
    if groups:
        names = _names(mesh, groups)
        sheet = draw_with_labels(
            surface.points,
            surface.triangles,
            _regions(mesh, names, surface),
            names,
            lambda number: _central_vertex(mesh, names[number]),
            axes=axes,
            edges=edges,
            width=width,
        )
        sheet.heading(title or "Groups", "From two opposite sides. A dashed line leads to a hidden place.")
    else:
        is_tet = (surface.cells >= len(mesh.hexes)).astype(np.int8)
        legend = {f"{len(mesh.hexes):,} hexes": "#8fbfee", f"{len(mesh.tets):,} tets": "#ffb55e"}
        sheet = draw_with_legend(surface.points, surface.triangles, is_tet, legend, axes=axes, edges=edges, width=width)
        sheet.heading(title or "Mesh", f"Hexes fill {mesh.report.hex_share:.0%} of the volume")
    return sheet.finish(path)


def can_label(mesh: MeshData) -> bool:
    """Whether ``groups=True`` gives a picture."""
    return 0 < len(_usual_names(mesh)) <= _MOST_LABELS


def _usual_names(mesh: MeshData) -> list[str]:
    """The groups to show by default. Cell groups cover the whole surface, so they count only if there are no others."""
    known = {name: group for name, group in mesh.groups.items() if len(group)}
    return [name for name, group in known.items() if len(group) > len(group.cells)] or list(known)


def _names(mesh: MeshData, groups: bool | str | Sequence[str]) -> list[str]:
    if isinstance(groups, bool):
        groups = _usual_names(mesh)
    names = [groups] if isinstance(groups, str) else list(groups)
    matches = (match_names(name, mesh.groups) if set(str(name)) & set("*?[") else [name] for name in names)
    names = list(dict.fromkeys(found for match in matches for found in match))
    if not names:
        raise Error("The mesh has no groups to show")
    if len(names) > _MOST_LABELS:
        raise Error(f"One picture cannot label {len(names):,} groups; name at most {_MOST_LABELS} of them")
    return names


def _regions(mesh: MeshData, names: list[str], surface: Surface) -> Ints:
    members = []
    for name in names:
        group = find_group(mesh, name)
        faces = select(mesh, name).faces if len(group) > len(group.cells) else surface.corners[:0]
        members.append(rows_in(surface.corners, faces) | np.isin(surface.cells, group.cells))
    return regions_of(members, len(surface.cells))


def regions_of(members: list[Mask], n_faces: int) -> Ints:
    """For each face, the index of the smallest of the `members` that has it, or ``len(members)`` if none has."""
    regions = np.full(n_faces, len(members), np.int16)
    for number in np.argsort([-faces.sum() for faces in members], kind="stable"):
        regions[members[number]] = number
    return regions


def _central_vertex(mesh: MeshData, name: str) -> Floats:
    place = select(mesh, name)
    cells = np.split(place.solids, [np.searchsorted(place.solids, len(mesh.hexes))])
    vertices = place.vertices(), mesh.hexes[cells[0]], mesh.tets[cells[1] - len(mesh.hexes)]
    points = mesh.points[np.unique(np.concatenate(vertices, axis=None))]
    return points[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()]
