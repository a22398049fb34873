"""Puts the vertices of hexes into Gmsh's model, each on its own point, curve or face, and divides the curves anew."""

from dataclasses import dataclass

import gmsh
import numpy as np
from scipy.spatial import KDTree

from hybcy._types import Floats, Ints
from hybcy.cad.worker.gmsh_model import LINE, add_nodes, lower_entities, new_tags
from hybcy.cad.worker.sweeping.body import DEFLECTION, TOLERANCE, Body, Curve
from hybcy.cad.worker.sweeping.fitting import Hexes, curves_under
from hybcy.io.parsing.numbering import by_value
from hybcy.kernels._rows import find_rows

#: One of Gmsh's nodes on a curve gives way to a hex's vertex that is nearer than this share of its own spacing.
_CROWDED = 0.55


@dataclass(frozen=True, eq=False)
class Placement:
    """The hexes of one body, on their way into the model."""

    body: Body
    hexes: Hexes
    size: float
    #: Gmsh's tag for each of the hexes' points; 0 until it has one.
    tags: Ints

    @classmethod
    def on_curves(cls, body: Body, hexes: Hexes, size: float) -> "Placement":
        """The model's curves must have been meshed, and its faces not yet."""
        self = cls(body, hexes, size, np.zeros(len(hexes.points), np.int64))
        vertices = np.unique(hexes.on_surface[0])
        vertices = np.setdiff1d(vertices, self._place_on_points(vertices))
        segments = body.curve_tree.nearest(hexes.points[vertices], reach=TOLERANCE)[0]
        vertices, segments = vertices[segments >= 0], segments[segments >= 0]
        edges, under = curves_under(body, hexes)
        self.tags[vertices], divided = new_tags(len(vertices)), {}
        for row in np.union1d(body.segment_curves[segments], under):
            is_own, curve = body.segment_curves[segments] == row, body.curves[row]
            own = segments[is_own] - np.searchsorted(body.segment_curves, row)
            divided[curve.tag] = self._divide_curve(curve, vertices[is_own], own, edges[under == row])
        # Gmsh indexes all its nodes again whenever an element follows a change to them, so each step is done for all.
        if divided:
            gmsh.model.mesh.clear([(1, tag) for tag in divided])
        for tag, (tags, inner) in divided.items():
            if len(inner):
                gmsh.model.mesh.addNodes(1, tag, tags[1:-1], gmsh.model.getValue(1, tag, inner), inner)
        for tag, (tags, _) in divided.items():
            gmsh.model.mesh.addElementsByType(tag, LINE, [], np.column_stack([tags[:-1], tags[1:]]).ravel())
        return self

    def place_on_faces(self) -> None:
        quads, faces = self.hexes.on_surface
        for face, rows in by_value(faces):
            vertices, tag = np.unique(quads[rows]), self.body.face_tags[face]
            if len(vertices := vertices[self.tags[vertices] == 0]):
                self.tags[vertices] = add_nodes(
                    (2, tag), *project(tag, self.size * self.hexes.points[vertices], self.size)
                )

    def place_in_solids(self) -> None:
        for solid, rows in by_value(self.hexes.solids):
            vertices = np.unique(self.hexes.corners[rows])
            vertices = vertices[self.tags[vertices] == 0]
            self.tags[vertices] = add_nodes((3, solid), self.size * self.hexes.points[vertices])

    def _place_on_points(self, vertices: Ints) -> Ints:
        points = sorted({point for curve in self.body.curves for point in lower_entities((1, curve.tag))})
        if not points:
            return vertices[:0]
        tags, positions, _ = map(
            np.concatenate, zip(*(gmsh.model.mesh.getNodes(0, each) for each in points), strict=True)
        )
        gaps, rows = np.atleast_1d(*KDTree(positions.reshape(-1, 3) / self.size).query(self.hexes.points[vertices]))
        self.tags[vertices[gaps < 2 * TOLERANCE]] = tags[rows[gaps < 2 * TOLERANCE]]
        return vertices[gaps < 2 * TOLERANCE]

    def _divide_curve(self, curve: Curve, vertices: Ints, segments: Ints, edges: Ints) -> tuple[Ints, Floats]:
        """The tags of a curve's nodes, and the parameters of the inner ones.

        The curve gets the `vertices`, and keeps Gmsh's own nodes in the gaps between the `edges`.
        """
        starts, steps = curve.points[segments], curve.points[segments + 1] - curve.points[segments]
        shares = np.vecdot(self.hexes.points[vertices] - starts, steps) / np.vecdot(steps, steps)
        ours = np.interp(segments + shares, np.arange(len(curve.parameters)), curve.parameters)
        old_tags, old = nodes_along(curve.tag)
        order = np.argsort(ours)
        tags = np.concatenate([old_tags[:1], self.tags[vertices[order]], old_tags[-1:]])
        parameters = np.concatenate([old[:1], ours[order], old[-1:]])
        is_covered = find_rows(np.column_stack([tags[:-1], tags[1:]]), self.tags[edges]) >= 0
        spans = (np.searchsorted(parameters, old[1:-1]) - 1).clip(0, len(is_covered) - 1)
        # Gaps are measured in Gmsh's own edges, which follow the curvature and the sizes.
        counted, counts = np.interp(parameters, old, np.arange(len(old))), np.arange(1, len(old) - 1)
        is_kept = ~is_covered[spans] & (np.minimum(counts - counted[spans], counted[spans + 1] - counts) > _CROWDED)
        tags = np.append(tags, old_tags[1:-1][is_kept])
        parameters = np.append(parameters, old[1:-1][is_kept])
        order = np.argsort(parameters, kind="stable")
        return tags[order], parameters[order][1:-1]


def nodes_along(curve: int) -> tuple[Ints, Floats]:
    """The tags and the parameters of a curve's nodes, from its start to its end."""
    (low,), (high,) = gmsh.model.getParametrizationBounds(1, curve)
    tags, _, parameters = gmsh.model.mesh.getNodes(1, curve)
    lines, order = gmsh.model.mesh.getElementsByType(LINE, curve)[1], np.argsort(parameters)
    if not len(lines):  # as at the pole of a sphere
        lines = gmsh.model.mesh.getNodes(0, lower_entities((1, curve))[0])[0]
    return np.concatenate([lines[:1], tags[order], lines[-1:]]).astype(np.int64), np.r_[low, parameters[order], high]


def project(face: int, points: Floats, size: float) -> tuple[Floats, Floats]:
    """The nearest points of a face's surface to some that lie close to it, and their parameters."""
    parameters = gmsh.model.getParametrization(2, face, points.ravel()).reshape(-1, 2)
    found = gmsh.model.getValue(2, face, parameters.ravel()).reshape(-1, 3)
    if (is_astray := np.linalg.norm(found - points, axis=1) > 2 * DEFLECTION * size).any():
        closest = gmsh.model.getClosestPoint(2, face, points[is_astray].ravel())
        found[is_astray], parameters[is_astray] = closest[0].reshape(-1, 3), closest[1].reshape(-1, 2)
    return found, parameters
