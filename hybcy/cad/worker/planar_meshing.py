"""Meshes polygons with Gmsh, without adding a node to their outlines."""

import gmsh
import numpy as np
from scipy.spatial import Delaunay

from hybcy._types import Floats, Ints
from hybcy.cad.worker.gmsh_model import QUAD, TRIANGLE, coordinates, elements, scratch_model

_TRIANGLES = {"Algorithm": 6, "RecombineAll": 0, "Smoothing": 1, "MeshSizeMax": 1}
_QUADS = {"MeshSizeExtendFromBoundary": 0, "RecombineAll": 1, "RecombinationAlgorithm": 1, "Smoothing": 4}

#: Each polygon is an outline and its holes, as rows of some points.
Polygons = list[list[Ints]]


def triangulate(points: Floats, polygons: Polygons) -> tuple[Floats, list[Ints]]:
    """The points with new ones appended, and each polygon's triangles: none if Gmsh fails. Sizes are at most 1."""
    with scratch_model(_TRIANGLES):
        return _mesh(points, polygons, TRIANGLE, 3)


def pave(
    points: Floats, polygons: Polygons, guides: Floats, sizes: Floats, algorithm: int
) -> tuple[Floats, list[Ints]]:
    """Likewise, but the quads that Gmsh finds. Their size is interpolated between the `sizes` at the `guides`."""
    triangles = Delaunay(guides).simplices
    values = np.column_stack([guides, np.zeros(len(guides)), sizes])[triangles].swapaxes(1, 2)
    view = gmsh.view.add("sizes")
    gmsh.view.addListData(view, "ST", len(triangles), values.ravel())
    try:
        with scratch_model(_QUADS | {"Algorithm": algorithm, "MeshSizeMax": sizes.max()}):
            field = gmsh.model.mesh.field.add("PostView")
            gmsh.model.mesh.field.setNumber(field, "ViewTag", view)
            gmsh.model.mesh.field.setAsBackgroundMesh(field)
            return _mesh(points, polygons, QUAD, 4)
    finally:
        gmsh.view.remove(view)


def _mesh(points: Floats, polygons: Polygons, kind: int, width: int) -> tuple[Floats, list[Ints]]:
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
    # Gmsh numbers the nodes at its points first, in their order.
    new = coordinates()[1 + len(rows) :, :2]
    numbers = np.concatenate([[-1], rows, len(points) + np.arange(len(new))]).astype(int)
    cells = [elements(2, number).get(kind) for number in range(1, len(polygons) + 1)]
    return np.vstack([points, new]), [np.empty((0, width), int) if each is None else numbers[each[1]] for each in cells]
