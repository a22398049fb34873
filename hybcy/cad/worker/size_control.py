"""Imposes the requested cell sizes on Gmsh, and keeps a script's local refinement."""

from collections.abc import Mapping

import gmsh

from hybcy.cad.worker.gmsh_model import Entity, bounded_by, named_entities, set_options
from hybcy.mesh.selection.wildcards import match_names

_POINTS_ON_A_CIRCLE = 12
#: Options by which a script could change every cell, at the values that change nothing.
_NEUTRAL = {"MeshSizeFactor": 1, "SubdivisionAlgorithm": 0, "MinimumLineNodes": 2, "ToleranceEdgeLength": 0}


def entity_sizes(by_group: Mapping[str, float]) -> dict[Entity, float]:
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


def set_local_sizes(sizes: Mapping[Entity, float]) -> None:
    """Apply the sizes through a callback, since a size field would replace a script's own."""
    if sizes:
        set_options({"MeshSizeMin": min(gmsh.option.getNumber("Mesh.MeshSizeMin"), *sizes.values())})
        gmsh.model.mesh.setSizeCallback(lambda dim, tag, x, y, z, size: min(size, sizes.get((dim, tag), size)))
    # Only a size that is set on a point spreads along the curves from it.
    for point in (entity for entity in sizes if entity[0] == 0):
        if not any((1, curve) in sizes for curve in bounded_by(point)):
            gmsh.model.mesh.setSize([point], min(sizes[point], gmsh.model.mesh.getSizes([point])[0] or sizes[point]))


def cap_size(size: float) -> None:
    """Let no edge be much longer than `size`, and leave the rest as the script has it."""
    factor = gmsh.option.getNumber("Mesh.MeshSizeFactor")
    _set_largest_size(min(size / factor, gmsh.option.getNumber("Mesh.MeshSizeMax")))


def impose_size(size: float, edges_per_circle: int) -> None:
    """Make `size` the general size. Fields, curvature and the points that are finer than the rest still refine."""
    set_options(_NEUTRAL)
    _set_largest_size(size)
    if edges_per_circle > gmsh.option.getNumber("Mesh.MeshSizeFromCurvature"):
        set_options({"MeshSizeFromCurvature": edges_per_circle})
    points = [point for point in gmsh.model.getEntities(0) if bounded_by(point)]
    given = gmsh.model.mesh.getSizes(points)
    # If every point has a size, the largest is the script's general one.
    general = min(size, max(given)) if len(given) and min(given) > 0 else size
    for point, own in zip(points, given, strict=True):
        # A point left with none would get a tenth of the part's diagonal.
        gmsh.model.mesh.setSize([point], own if 0 < own < general else size)


def _set_largest_size(largest: float) -> None:
    smallest = min(gmsh.option.getNumber("Mesh.MeshSizeMin"), largest)
    on_a_circle = max(gmsh.option.getNumber("Mesh.MinimumCirclePoints"), _POINTS_ON_A_CIRCLE)
    set_options({"MeshSizeMax": largest, "MeshSizeMin": smallest, "MinimumCirclePoints": on_a_circle})
