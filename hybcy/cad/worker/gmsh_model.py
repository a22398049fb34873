"""Access to Gmsh's current model: its options, and its mesh as arrays indexed by Gmsh's node tags."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager

import gmsh
import numpy as np

from hybcy._types import Floats, Ints

Entity = tuple[int, int]
SizeAt = Callable[[float, float, float], float]

LINE, TRIANGLE, QUAD, TET, HEX, WEDGE = 1, 2, 3, 4, 5, 6
_PLAIN = {
    **dict.fromkeys(["MeshSizeMin", "MeshSizeFromPoints", "MeshSizeFromCurvature", "SubdivisionAlgorithm"], 0),
    **dict.fromkeys(["MeshOnlyVisible", "MeshOnlyEmpty", "Renumber", "FlexibleTransfinite"], 0),
    **dict.fromkeys(["MeshSizeFactor", "MeshSizeExtendFromBoundary", "ElementOrder", "FirstNodeTag"], 1),
}


def set_options(options: Mapping[str, float]) -> None:
    for name, value in options.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)


@contextmanager
def mesh_options(options: Mapping[str, float]) -> Iterator[None]:
    before = {name: gmsh.option.getNumber(f"Mesh.{name}") for name in options}
    set_options(options)
    try:
        yield
    finally:
        set_options(before)


@contextmanager
def scratch_model(options: Mapping[str, float], size_at: SizeAt | None = None) -> Iterator[None]:
    """An empty model, which a script's options do not reach. Where Gmsh fails in it, cells are merely missing."""
    name, abort = gmsh.model.getCurrent(), gmsh.option.getNumber("General.AbortOnError")
    box = [[gmsh.option.getNumber(f"General.{end}{axis}") for axis in "XYZ"] for end in ("Min", "Max")]
    gmsh.model.add("scratch")
    gmsh.option.setNumber("General.AbortOnError", 0)
    if size_at:
        gmsh.model.mesh.setSizeCallback(lambda dim, tag, x, y, z, size: min(size, size_at(x, y, z)))
    try:
        with mesh_options({**_PLAIN, **options}):
            yield
    finally:
        gmsh.option.setNumber("General.AbortOnError", abort)
        gmsh.model.remove()
        # Gmsh limits all sizes to the extent of the model that it has built last, so one of the old extent is built.
        gmsh.model.add("scratch")
        for corner in box:
            gmsh.model.geo.addPoint(*corner)
        gmsh.model.geo.synchronize()
        gmsh.model.remove()
        gmsh.model.setCurrent(name)


def lower_entities(entity: Entity) -> list[int]:
    """The tags of the entities that bound this one, each once."""
    return sorted({int(tag) for tag in gmsh.model.getAdjacencies(*entity)[1]})


def bounded_by(entity: Entity) -> list[int]:
    """The tags of the entities that this one bounds: the solids at a face, or the curves at a point."""
    return [int(tag) for tag in gmsh.model.getAdjacencies(*entity)[0]]


def group_members(dimension: int, tag: int) -> list[Entity]:
    return [(dimension, int(member)) for member in gmsh.model.getEntitiesForPhysicalGroup(dimension, tag)]


def named_entities() -> dict[str, list[Entity]]:
    """The members of the physical groups that have names."""
    named: dict[str, list[Entity]] = {}
    for dimension, tag in gmsh.model.getPhysicalGroups():
        if name := gmsh.model.getPhysicalName(dimension, tag):
            named.setdefault(name, []).extend(group_members(dimension, tag))
    return named


def coordinates() -> Floats:
    tags, values, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    points = np.zeros((int(tags.max(initial=0)) + 1, 3))
    points[tags] = values.reshape(-1, 3)
    return points


def elements(dimension: int, entity: int) -> dict[int, tuple[Ints, Ints]]:
    """For each type, the elements' tags and their corners."""
    return {
        int(kind): (tags, nodes.astype(np.int64).reshape(len(tags), -1))
        for kind, tags, nodes in zip(*gmsh.model.mesh.getElements(dimension, entity), strict=True)
    }


def surface_of(faces: Iterable[int]) -> Ints:
    """The triangles of some faces, with each quad as two."""
    halves = {TRIANGLE: [0, 1, 2], QUAD: [0, 1, 2, 0, 2, 3]}
    blocks = [nodes[:, halves[kind]] for face in faces for kind, (_, nodes) in elements(2, face).items()]
    return np.concatenate([np.empty(0, np.int64), *(block.ravel() for block in blocks)]).reshape(-1, 3)


def new_tags(count: int) -> Ints:
    return gmsh.model.mesh.getMaxNodeTag() + 1 + np.arange(count)


def add_nodes(entity: Entity, points: Floats, parameters: Floats | None = None) -> Ints:
    tags = new_tags(len(points))
    if len(tags):
        gmsh.model.mesh.addNodes(*entity, tags, points.ravel(), [] if parameters is None else parameters.ravel())
    return tags
