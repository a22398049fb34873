"""The local numbering of faces and edges. Corners are in VTK order, and the faces' normals point outwards."""

import numpy as np
from numpy.typing import ArrayLike

from hybcy._types import Ints


def frozen(indices: ArrayLike) -> Ints:
    """Convert indices to the form that kernels and users get: 32 bits, contiguous and read-only."""
    array = np.ascontiguousarray(indices, np.int32)
    array.flags.writeable = False
    return array


#: The faces u = 0, u = 1, v = 0, v = 1, w = 0 and w = 1 of the reference cube.
HEX_FACES = frozen([[0, 4, 7, 3], [1, 2, 6, 5], [0, 1, 5, 4], [3, 7, 6, 2], [0, 3, 2, 1], [4, 5, 6, 7]])
#: Face k lies opposite corner k.
TET_FACES = frozen([[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]])

#: Edges come in the order of the mid-nodes of VTK's quadratic cells.
HEX_EDGES = frozen([[0, 1], [1, 2], [2, 3], [3, 0], [4, 5], [5, 6], [6, 7], [7, 4], [0, 4], [1, 5], [2, 6], [3, 7]])
TET_EDGES = frozen([[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]])
#: The edges of each face of a tet.
TET_FACE_EDGES = frozen([[1, 5, 4], [3, 5, 2], [0, 4, 3], [2, 1, 0]])

#: Triangles 0 and 2 cover a quad along its diagonal 0-2, triangles 1 and 3 along 1-3.
QUAD_TRIANGLES = frozen([[0, 1, 2], [1, 2, 3], [2, 3, 0], [3, 0, 1]])

#: The order of corners that turns a cell into its mirror image.
HEX_MIRROR = frozen([0, 3, 2, 1, 4, 7, 6, 5])
TET_MIRROR = frozen([0, 2, 1, 3])

#: Wedges and pyramids as hexes that repeat corners.
AS_HEX = {"wedge": frozen([0, 1, 2, 2, 3, 4, 5, 5]), "pyramid": frozen([0, 1, 2, 3, 4, 4, 4, 4])}
