"""Gmsh's current model: its options, and its mesh as arrays. Vertices go by Gmsh's node tags."""

from collections.abc import Iterable, Mapping

import gmsh
import numpy as np

from hybcy._types import Floats, Ints

Entity = tuple[int, int]

TRIANGLE, QUAD, TET, HEX, WEDGE, PYRAMID, TRIHEDRON = 2, 3, 4, 5, 6, 7, 140


def set_options(options: Mapping[str, float]) -> None:
    for name, value in options.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)


def named_entities() -> dict[str, list[Entity]]:
    """The members of the physical groups that have names."""
    named: dict[str, list[Entity]] = {}
    for dimension, tag in gmsh.model.getPhysicalGroups():
        members = gmsh.model.getEntitiesForPhysicalGroup(dimension, tag)
        if name := gmsh.model.getPhysicalName(dimension, tag):
            named.setdefault(name, []).extend((dimension, int(member)) for member in members)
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
