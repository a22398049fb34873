"""Access to Gmsh's current model: its options, and its mesh as arrays indexed by Gmsh's node tags."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import gmsh
import numpy as np

from hybcy._types import Floats, Ints

Entity = tuple[int, int]

TRIANGLE, QUAD, TET, HEX, WEDGE, PYRAMID, TRIHEDRON = 2, 3, 4, 5, 6, 7, 140


def set_options(options: Mapping[str, float]) -> None:
    for name, value in options.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)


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
    points = np.zeros((int(tags.max()) + 1, 3))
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


def surface_around(solid: int) -> Ints:
    return surface_of(abs(face) for _, face in gmsh.model.getBoundary([(3, solid)]))


class Filling(NamedTuple):
    """A solid's cells taken out of the model: corners by type, and the tags and positions of inner vertices."""

    solid: int
    cells: dict[int, Ints]
    inner: Ints
    points: Floats


def take_out_cells(solid: int) -> Filling:
    tags, points, _ = gmsh.model.mesh.getNodes(3, solid, returnParametricCoord=False)
    cells = {kind: corners for kind, (_, corners) in elements(3, solid).items()}
    gmsh.model.mesh.clear([(3, solid)])
    inner, first = np.unique(tags.astype(np.int64), return_index=True)
    return Filling(solid, cells, inner, points.reshape(-1, 3)[first])


def put_back_cells(fillings: list[Filling]) -> None:
    """Inner vertices get new tags, as Gmsh may have given theirs to others."""
    for solid, cells, inner, points in fillings:
        tags = gmsh.model.mesh.getMaxNodeTag() + 1 + np.arange(len(inner))
        if len(inner):
            gmsh.model.mesh.addNodes(3, solid, tags, points.ravel())
        for kind, corners in cells.items():
            is_inner = np.isin(corners, inner)
            corners[is_inner] = tags[np.searchsorted(inner, corners[is_inner])]
            gmsh.model.mesh.addElementsByType(solid, kind, [], corners.ravel())
