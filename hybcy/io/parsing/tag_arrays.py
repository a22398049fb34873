"""Arrays of cell data that stand for groups, in VTK's files and in meshio's meshes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybcy._types import Ints
from hybcy.io.parsing.file_ids import is_id
from hybcy.io.parsing.mesh_builder import GroupNames, MeshBuilder

#: Arrays of cell data whose values are the numbers of groups.
_NUMBER_ARRAYS = (
    *("gmsh:physical", "medit:ref", "nastran:ref", "tetgen:ref", "ugrid:ref", "su2:tag"),
    *("avsucd:material", "netgen:index", "CellEntityIds", "MaterialIds", "mat_id"),
)
#: Starts the name of an array that is 1 on a group's members and 0 elsewhere.
MASK_PREFIX = "group:"


def is_tag_array(name: str) -> bool:
    """Whether cell data of this name stands for groups."""
    return name in _NUMBER_ARRAYS or name.startswith(MASK_PREFIX)


def add_tag_array(
    builder: MeshBuilder, key: str, shape: str, handles: Ints, values: NDArray[Any], names: GroupNames | None = None
) -> None:
    """The groups that a tag array gives to some elements. `names` goes by dimension and number."""
    if key.startswith(MASK_PREFIX):
        builder.add_group(key.removeprefix(MASK_PREFIX), handles[values > 0])
    else:
        numbers = np.where(is_id(values.astype(float)) & (values > 0), values, 0).astype(np.int64)
        builder.add_numbered_groups(shape, handles, numbers, names)
