"""The edges of the boundary with their dihedral angles, by which feature edges are recognised."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.geometry.biquadratic import CENTRE_NODE, SIDE_NODES, FacePatches
from hybcy.geometry.facets import shared_sides, sides_of
from hybcy.mesh.face_rows import outer_faces
from hybcy.mesh.mesh_data import MeshData


@dataclass(frozen=True, eq=False)
class FeatureEdges:
    #: The outer faces, padded.
    faces: Ints
    #: ``[2, edge]`` rows of the two faces at each edge, and its ``[edge, 2]`` vertices.
    pairs: Ints
    edges: Ints
    #: In degrees, between the curved faces at the edge's middle: 90 on a box, and 180 on a smooth surface.
    angles: Floats

    @classmethod
    def of(cls, mesh: MeshData) -> Self:
        faces = outer_faces(mesh)[0]
        sides = sides_of(faces)
        nodes = FacePatches.of(mesh.points, faces, mesh.mid_nodes).nodes
        middles = nodes[:, SIDE_NODES] - nodes[:, [CENTRE_NODE]]
        # The tangent at the middle of each side that points into its face.
        inwards = (-3 * middles - np.roll(middles, 2, axis=1)).reshape(-1, 3)
        first, later = pairs = shared_sides(faces)
        along = mesh.points[sides[first, 1]] - mesh.points[sides[first, 0]]
        along /= np.linalg.norm(along, axis=1, keepdims=True)
        normals, others = (np.cross(along, inwards[each]) for each in (first, later))
        angles = np.arctan2(-np.vecdot(inwards[later], normals), np.vecdot(normals, others))
        return cls(faces, pairs // 4, sides[first], np.degrees(angles) % 360)
