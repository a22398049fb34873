"""The supports and loads, drawn on the part."""

from collections.abc import Sequence
from os import PathLike

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.assembly.load_vectors import NodalLoads
from hybcy.conditions.condition import AppliedLoad, DiscreteCondition
from hybcy.conditions.condition_set import ConditionSet
from hybcy.drawing.camera import View, camera
from hybcy.drawing.picture import Picture
from hybcy.drawing.regions import Marks, draw_with_labels
from hybcy.geometry.facets import facet_areas
from hybcy.geometry.visible_surface import Cut, Surface, kept_cells
from hybcy.mesh.face_rows import rows_in
from hybcy.mesh.pictures import regions_of
from hybcy.mesh.selection.places import Place
from hybcy.results.resultants import Resultants
from hybcy.spaces import ContinuousSpace

#: Supports are cool and loads warm.
_SUPPORTS = [(0.42, 0.66, 0.95), (0.45, 0.85, 0.8), (0.68, 0.62, 0.96), (0.55, 0.85, 0.5), (0.62, 0.82, 0.98)]
_LOADS = [(1.0, 0.55, 0.45), (1.0, 0.76, 0.3), (0.98, 0.6, 0.78), (0.95, 0.9, 0.4), (0.85, 0.65, 0.5)]
_MOST_MARKS = 24


def plot_problem(
    conditions: ConditionSet,
    resultants: Resultants,
    path: str | PathLike[str] | None = None,
    *,
    view: View = "iso",
    cut: Cut = None,
    edges: bool = True,
    title: str | None = None,
    width: int = 1400,
) -> Picture:
    """Draw a problem. docs/pictures.md describes the options."""
    space, mesh, axes = conditions.space, conditions.space.mesh, camera(view)
    supports: list[DiscreteCondition] = [*conditions.supports, *conditions.mpcs]
    loads = [each for each in conditions.loads_at(np.zeros((space.n_dofs, 1))) if each.label.where]
    items = [*supports, *loads]
    surface = Surface(space.layout.geometry, mesh.topology, kept_cells(mesh.points, mesh.topology, cut, axes[2]))
    places = [item.place for item in items]
    members = [rows_in(surface.corners, each.faces) | np.isin(surface.cells, each.solids) for each in places]
    marks = [_dots(space, each.place) for each in supports] + [_arrows(space, each) for each in loads]
    colours = [_SUPPORTS[k % 5] for k in range(len(supports))] + [_LOADS[k % 5] for k in range(len(loads))]
    sheet = draw_with_labels(
        surface.points,
        surface.triangles,
        regions_of(members, len(surface.cells)),
        [f"{number} {item.label.kind}" for number, item in enumerate(items, 1)],
        lambda number: _middle(space.dof_points[space.dofs_at(places[number])]),
        colours=np.reshape(colours, (-1, 3)),
        marks=marks,
        notes=_notes(items, resultants),
        axes=axes,
        edges=edges,
        width=width,
    )
    sheet.heading(title or "Supports and loads", "From two opposite sides. A dashed line leads to a hidden place.")
    return sheet.finish(path)


def _notes(items: Sequence[DiscreteCondition], resultants: Resultants) -> list[str]:
    entries = {entry.number: entry for entry in (*resultants.supports, *resultants.mpcs, *resultants.loads)}
    numbered = [f"{number}  {entries.pop(item.label.number)}" for number, item in enumerate(items, 1)]
    return numbered + list(map(str, entries.values()))


def _dots(space: ContinuousSpace, place: Place) -> Marks:
    """Marks for a place that has no face to colour."""
    points = space.mesh.points[place.vertices() if not len(place.faces) else []]
    return Marks(points[_far_apart(points, _MOST_MARKS)], None)


def _arrows(space: ContinuousSpace, load: AppliedLoad) -> Marks:
    place, loads = load.place, load.loads
    if loads.values.shape[1] != 3:
        return _dots(space, place)
    points, forces = _by_face(space, place, loads) if len(place.faces) else _by_vertex(space, loads)
    sizes = np.linalg.norm(forces, axis=1)
    shown = np.flatnonzero(sizes > 0.05 * sizes.max())
    shown = shown[_far_apart(points[shown], _MOST_MARKS)]
    return Marks(points[shown], forces[shown] / sizes.max())


def _by_face(space: ContinuousSpace, place: Place, loads: NodalLoads) -> tuple[Floats, Floats]:
    """A point on each face, and the load on a unit of its area."""
    corners = space.mesh.points[place.faces]
    forces = np.zeros((len(place.faces), 3))
    np.add.at(forces, loads.sources, loads.values)
    areas = facet_areas(space.mesh.points, place.faces)
    return corners.mean(axis=1), forces / areas[:, None]


def _by_vertex(space: ContinuousSpace, loads: NodalLoads) -> tuple[Floats, Floats]:
    points = space.dof_points[np.unique(loads.dofs[loads.dofs < len(space.mesh.points)])]
    return points, np.broadcast_to(loads.values.sum(axis=0), points.shape)


def _middle(points: Floats) -> Floats:
    return points[_far_apart(points, 1)[0]]


def _far_apart(points: Floats, count: int) -> Ints:
    """The point nearest to the middle, then each time the one that is farthest from those before."""
    chosen: list[np.intp] = []
    distances = np.full(len(points), np.inf)
    for _ in range(min(count, len(points))):
        chosen.append(distances.argmax() if chosen else np.linalg.norm(points - points.mean(axis=0), axis=1).argmin())
        distances = np.minimum(distances, np.linalg.norm(points - points[chosen[-1]], axis=1))
    return np.array(chosen, np.intp)
