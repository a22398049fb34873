"""Meshes polygons with Gmsh, without adding a node to their outlines."""

import gmsh
import numpy as np

from hybcy._types import Floats, Ints
from hybcy.cad.worker.gmsh_model import QUAD, TRIANGLE, SizeAt, coordinates, elements, scratch_model

_TRIANGLES = {"Algorithm": 6, "RecombineAll": 0, "Smoothing": 1}
_QUADS = {"Algorithm": 8, "RecombineAll": 1, "RecombinationAlgorithm": 1, "Smoothing": 4}


def mesh_polygons(
    points: Floats, polygons: list[list[Ints]], recombine: bool, size_at: SizeAt | None = None
) -> tuple[Floats, list[Ints]]:
    """Fill polygons, each an outline and its holes as rows of the points, with cells no larger than 1.

    Returns the points with the new ones appended, and each polygon's triangles, or with `recombine` its quads. A
    polygon that Gmsh cannot mesh has none.
    """
    if not polygons:
        return points, []
    kind, width = (QUAD, 4) if recombine else (TRIANGLE, 3)
    with scratch_model({"MeshSizeMax": 1} | (_QUADS if recombine else _TRIANGLES), size_at):
        geo, rows = gmsh.model.geo, list[int]()
        for loops in polygons:
            tags = {row: geo.addPoint(*points[row], 0) for row in dict.fromkeys(np.concatenate(loops).tolist())}
            rows += tags
            outlines = []
            for loop in loops:
                lines = [geo.addLine(tags[a], tags[b]) for a, b in zip(loop, np.roll(loop, -1), strict=True)]
                for line in lines:
                    geo.mesh.setTransfiniteCurve(line, 2)
                outlines.append(geo.addCurveLoop(lines))
            geo.addPlaneSurface(outlines)
        geo.synchronize()
        gmsh.model.mesh.generate(2)
        found = coordinates()[1:, :2]
        cells = [elements(2, number).get(kind) for number in range(1, len(polygons) + 1)]
    # Gmsh numbers the nodes at its points first, in their order.
    numbers = np.concatenate([[-1], rows, len(points) + np.arange(len(found) - len(rows))]).astype(int)
    points = np.vstack([points, found[len(rows) :]])
    return points, [np.empty((0, width), int) if each is None else numbers[each[1]] for each in cells]
