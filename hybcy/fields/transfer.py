"""A field in another space on the same part."""

import numpy as np
from scipy.spatial import KDTree

from hybcy._types import Floats
from hybcy.errors import ProblemError, format_point
from hybcy.fields.field import Field
from hybcy.mesh.face_rows import outer_faces
from hybcy.spaces import ContinuousSpace, Space


def transfer_field(field: Field, space: Space, name: str) -> Floats:
    """The ``[dof, 1]`` values of a scalar field. Two meshes of one part differ at its surface, by less than a cell."""
    if field.values.ndim != 1:
        raise ProblemError(f"{name} must be a scalar field, such as a solution of Poisson, and not a vector field")
    known = field.space
    if known.mesh is space.mesh and type(known) is type(space) and known.curved == space.curved:
        return field.values[:, None]
    values = field(space.dof_points)
    if known.mesh is space.mesh and isinstance(known, ContinuousSpace):  # bodies that touch keep their own
        values[: len(space.mesh.points)] = field.values[: len(space.mesh.points)]
    if len(outside := np.flatnonzero(np.isnan(values))):
        corners = known.mesh.points[outer_faces(known.mesh)[0]]
        reach, face = KDTree(corners.mean(axis=1)).query(space.dof_points[outside])
        if len(far := outside[reach > np.ptp(corners[face], axis=1).max(axis=1)]):
            raise ProblemError(
                f"{name} is on a mesh that does not cover this one: {len(far):,} nodes lie outside it, such as that "
                f"at {format_point(space.dof_points[far[0]])}"
            )
        values[outside] = field.values[KDTree(known.dof_points).query(space.dof_points[outside])[1]]
    return values[:, None]
