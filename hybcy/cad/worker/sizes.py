"""Makes the size that was asked for hold, and keeps a script's local refinement."""

from collections.abc import Mapping

import gmsh

from hybcy.cad.worker.model import Entity, named_entities, set_options
from hybcy.mesh.selection.wildcards import match_names

_POINTS_ON_A_CIRCLE = 12
#: Options by which a script could change every cell, at the values that change nothing.
_NEUTRAL = {"MeshSizeFactor": 1, "SubdivisionAlgorithm": 0, "MinimumLineNodes": 2, "ToleranceEdgeLength": 0}


def of_entities(by_group: Mapping[str, float]) -> dict[Entity, float]:
    """The size of each member of those groups, and of all that bounds it."""
    named = named_entities()
    sizes: dict[Entity, float] = {}
    for pattern, size in sorted(by_group.items(), key=lambda item: -item[1]):
        members = {member for name in match_names(pattern, named) for member in named[name]}
        while members:
            sizes |= dict.fromkeys(members, size)
            members = {
                (dimension - 1, int(lower))
                for dimension, tag in members
                for lower in gmsh.model.getAdjacencies(dimension, tag)[1]
            }
    return sizes


def refine(sizes: Mapping[Entity, float]) -> None:
    """By a callback, since a field would take the place of a script's own."""
    if sizes:
        set_options({"MeshSizeMin": min(gmsh.option.getNumber("Mesh.MeshSizeMin"), *sizes.values())})
        gmsh.model.mesh.setSizeCallback(lambda dim, tag, x, y, z, size: min(size, sizes.get((dim, tag), size)))
    # Only a size that is set on a point spreads along the curves from it.
    for point in (entity for entity in sizes if entity[0] == 0):
        if not any((1, int(curve)) in sizes for curve in gmsh.model.getAdjacencies(*point)[0]):
            gmsh.model.mesh.setSize([point], min(sizes[point], gmsh.model.mesh.getSizes([point])[0] or sizes[point]))


def cap(size: float) -> None:
    """Let no edge be much longer than `size`, and leave the rest as the script has it."""
    factor = gmsh.option.getNumber("Mesh.MeshSizeFactor")
    _bound(min(size / factor, gmsh.option.getNumber("Mesh.MeshSizeMax")))


def impose(size: float, on_a_turn: int) -> None:
    """Make `size` the general size. Fields, curvature and the points that are finer than the rest still refine."""
    set_options(_NEUTRAL)
    _bound(size)
    if on_a_turn > gmsh.option.getNumber("Mesh.MeshSizeFromCurvature"):
        set_options({"MeshSizeFromCurvature": on_a_turn})
    points = [point for point in gmsh.model.getEntities(0) if len(gmsh.model.getAdjacencies(*point)[0])]
    given = gmsh.model.mesh.getSizes(points)
    # If every point has a size, the largest is the script's general one.
    general = min(size, max(given)) if len(given) and min(given) > 0 else size
    for point, own in zip(points, given, strict=True):
        # A point left with none would get a tenth of the part's diagonal.
        gmsh.model.mesh.setSize([point], own if 0 < own < general else size)


def _bound(largest: float) -> None:
    option = gmsh.option.getNumber
    set_options(
        {
            "MeshSizeMax": largest,
            "MeshSizeMin": min(option("Mesh.MeshSizeMin"), largest),
            "MinimumCirclePoints": max(option("Mesh.MinimumCirclePoints"), _POINTS_ON_A_CIRCLE),
        }
    )
