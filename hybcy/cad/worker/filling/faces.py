"""Fills with triangles what the quads of hexes leave of a face."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain, islice

import gmsh
import numpy as np
import shapely

from hybcy._types import Floats, Ints
from hybcy.cad.closed_surfaces import unpaired
from hybcy.cad.worker.filling.placement import Placement, nodes_along, project
from hybcy.cad.worker.gmsh_model import QUAD, TRIANGLE, Entity, add_nodes, coordinates, lower_entities
from hybcy.cad.worker.planar_meshing import triangulate
from hybcy.geometry.facets import sides_of, unit
from hybcy.io.parsing.numbering import by_value


@dataclass(frozen=True, eq=False)
class _Chart:
    """A face laid flat, about true to scale. A node on a seam or at a pole appears twice."""

    face: int
    tags: Ints
    places: Floats
    #: The outline of the whole face, and the quads, as rows of the `tags`.
    outline: Ints
    quads: Ints
    #: For a flat face, a point and two axes in it. Otherwise the length of a unit of each of its parameters.
    frame: Floats

    def nodes_at(self, places: Floats, size: float) -> tuple[Floats, Floats]:
        """The positions and the parameters of new nodes."""
        if self.frame.ndim == 2:
            return project(self.face, self.frame[0] + places @ self.frame[1:], size)
        parameters = places / self.frame
        return gmsh.model.getValue(2, self.face, parameters.ravel()).reshape(-1, 3), parameters


def fill_faces(placement: Placement, finer: Mapping[Entity, float]) -> None:
    """Add the quads to their faces, and triangles round them. A gap that cannot be filled is left open."""
    body, size, points = placement.body, placement.size, coordinates()
    quads, faces = placement.hexes.on_surface
    charts = []
    for face, rows in by_value(faces):
        tag, own = int(body.face_tags[face]), placement.tags[quads[rows]]
        gmsh.model.mesh.addElementsByType(tag, QUAD, [], own.ravel())
        paths = {curve: nodes_along(curve) for curve in lower_entities((2, tag))}
        if not len(unpaired(sides_of(own), *(_edges(tags) for tags, _ in paths.values()))):
            continue
        if body.is_flat[face]:
            charts.append(_flat_chart(tag, paths, own, points, body.normals[face, 0]))
        else:
            charts.append(_curved_chart(tag, paths, own, points, size))
    if charts:
        _fill(charts, [min(size, finer.get((2, each.face), size)) for each in charts])


def _fill(charts: list[_Chart], sizes: list[float]) -> None:
    """All in one run of Gmsh, which does not mind that the charts overlap."""
    starts = np.cumsum([0, *(len(chart.tags) for chart in charts)])
    gaps = [
        [[start + loop for loop in each] for each in _gaps(chart)] for start, chart in zip(starts, charts, strict=False)
    ]
    places = np.vstack([chart.places / size for chart, size in zip(charts, sizes, strict=True)])
    places, found = triangulate(places, list(chain(*gaps)))
    tags = np.zeros(len(places), np.int64)
    tags[: starts[-1]] = np.concatenate([chart.tags for chart in charts])
    blocks = iter(found)
    of_charts = [np.vstack([np.empty((0, 3), int), *islice(blocks, len(own))]) for own in gaps]
    for chart, size, triangles in zip(charts, sizes, of_charts, strict=True):
        if len(new := np.unique(triangles[triangles >= starts[-1]])):
            tags[new] = add_nodes((2, chart.face), *chart.nodes_at(size * places[new], size))
    for chart, triangles in zip(charts, of_charts, strict=True):
        is_proper = (tags[triangles] != np.roll(tags[triangles], 1, axis=1)).all(axis=1)  # one at a pole is a line
        gmsh.model.mesh.addElementsByType(chart.face, TRIANGLE, [], tags[triangles[is_proper]].ravel())


def _gaps(chart: _Chart) -> list[list[Ints]]:
    """The polygons that the quads leave open, each as its outline and its holes."""
    segments = chart.places[unpaired(chart.outline, sides_of(chart.quads))]
    rows = {place.tobytes(): row for row, place in enumerate(chart.places)}
    return [
        [np.array([rows[each.tobytes()] for each in np.array(ring.coords)[:-1]]) for ring in shapely.get_rings(polygon)]
        for polygon in shapely.polygonize(shapely.linestrings(segments)).geoms
        if _is_enclosed(np.array(polygon.representative_point().coords[0]), segments)
    ]


def _edges(path: Ints) -> Ints:
    return np.column_stack([path[:-1], path[1:]])


def _is_enclosed(point: Floats, segments: Floats) -> bool:
    """By the parity of the segments that lie to the right of the point."""
    a, b = (segments - point).swapaxes(0, 1)
    is_level = (a[:, 1] > 0) != (b[:, 1] > 0)
    return bool(np.count_nonzero(is_level & ((a[:, 0] * b[:, 1] > a[:, 1] * b[:, 0]) == (b[:, 1] > 0))) % 2)


def _flat_chart(
    face: int, paths: dict[int, tuple[Ints, Floats]], quads: Ints, points: Floats, normal: Floats
) -> _Chart:
    seams = [curve for curve in paths if _is_seam(curve, face)]
    outline = np.vstack([_edges(tags) for curve, (tags, _) in paths.items() if curve not in seams])
    outline = outline[outline[:, 0] != outline[:, 1]]
    tags = np.union1d(outline, quads)
    first = unit(np.cross(normal, np.eye(3)[np.abs(normal).argmin()]))
    frame = np.array([points[tags[0]], first, np.cross(normal, first)])
    places = (points[tags] - frame[0]) @ frame[1:].T
    return _Chart(face, tags, places, np.searchsorted(tags, outline), np.searchsorted(tags, quads), frame)


def _curved_chart(face: int, paths: dict[int, tuple[Ints, Floats]], quads: Ints, points: Floats, size: float) -> _Chart:
    runs = [
        (tags, gmsh.model.reparametrizeOnSurface(1, curve, parameters, face, side).reshape(-1, 2))
        for curve, (tags, parameters) in paths.items()
        for side in range(1 + _is_seam(curve, face))
    ]
    inner_tags, _, inner = gmsh.model.mesh.getNodes(2, face)
    tags = np.concatenate([*(tags for tags, _ in runs), inner_tags.astype(np.int64)])
    parameters = np.vstack([*(own for _, own in runs), inner.reshape(-1, 2)])
    # The copies of a node are one, unless they lie across the face from each other.
    _, first, inverse = np.unique(tags, return_index=True, return_inverse=True)
    jumps = np.round(2 * (parameters - parameters[first][inverse]) / np.ptp(parameters, axis=0))
    _, kept, rows = np.unique(np.column_stack([tags, jumps]), axis=0, return_index=True, return_inverse=True)
    tags, parameters = tags[kept], parameters[kept]
    outline = np.vstack(list(map(_edges, np.split(rows.ravel(), np.cumsum([len(each) for each, _ in runs]))[:-1])))
    scales = np.linalg.norm(gmsh.model.getDerivative(2, face, parameters.ravel()).reshape(-1, 2, 3), axis=2).mean(0)
    places = parameters * scales
    corners, stops = np.searchsorted(tags, quads), np.searchsorted(tags, quads, "right")
    if (is_torn := (stops > corners + 1).any(axis=1)).any():
        centres = project(face, points[quads[is_torn]].mean(axis=1), size)[1] * scales
        copies = np.minimum(corners[is_torn, :, None] + np.arange(4), stops[is_torn, :, None] - 1)
        corners[is_torn] += np.linalg.norm(places[copies] - centres[:, None, None], axis=3).argmin(axis=2)
    return _Chart(face, tags, places, outline[outline[:, 0] != outline[:, 1]], corners, scales)


def _is_seam(curve: int, face: int) -> bool:
    middle = np.mean(gmsh.model.getParametrizationBounds(1, curve), axis=0)
    return not np.allclose(*(gmsh.model.reparametrizeOnSurface(1, curve, middle, face, side) for side in (0, 1)))
