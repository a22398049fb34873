"""Reorders tets and wedges that are stored as eight-node hexes with repeated nodes into proper collapsed hexes.

Most orders, such as 1 2 3 3 4 4 4 4 or 1 2 3 4 5 5 6 6, shrink some edges of a hex and leave the faces of the cell.
LS-DYNA's 1 2 3 4 4 4 4 4 does not: as a hex it has a warped quad through the tet, and half the volume.
"""

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.geometry.validity import Validity
from hybcy.mesh.repair.diagonal_conflicts import fold_cosines
from hybcy.reference.cells import AS_HEX

_TET_AS_HEX = [0, 1, 2, 2, 3, 3, 3, 3]
#: A tet of volume 1.
_MODEL_TET = np.array([[0, 0, 0], [1, 0, 0], [0, 2, 0], [0, 0, 3]], float)
_PADDED_WEDGE = [0, 1, 2, 3, 4, 5, 5, 5]
#: Four corners that fold by more than 60° are no face.
_FACE_COSINE = 0.5


def as_collapsed_hexes(points: Floats, hexes: Ints) -> Ints:
    """Reorder hexes with repeated corners, so that their faces are those of the tets or wedges that they stand for."""
    hexes = hexes.copy()
    firsts = (hexes[:, :, None] == hexes[:, None]).argmax(axis=2)
    is_new = firsts == np.arange(8)

    # On four vertices, a hex has a share of their tet's volume that depends on its order alone. It has none if it is
    # a quad without thickness.
    four = np.flatnonzero(is_new.sum(axis=1) == 4)
    orders = np.take_along_axis(np.cumsum(is_new[four], axis=1, dtype=np.int32) - 1, firsts[four], axis=1)
    tets = four[np.abs(Validity(_MODEL_TET, orders).volumes) > 1e-9]
    hexes[tets] = hexes[tets][is_new[tets]].reshape(-1, 4)[:, _TET_AS_HEX]

    # A wedge that repeats its last node could be a hex with two edges shrunk, whose first four corners are a face.
    padded = np.flatnonzero((firsts == _PADDED_WEDGE).all(axis=1))
    wedges = padded[fold_cosines(points, hexes[padded, :4]) < _FACE_COSINE]
    hexes[wedges] = hexes[wedges][:, AS_HEX["wedge"]]
    return hexes
