"""Medit's ``Ordering`` sections, which give each node of a cell as whole-number coordinates in the reference cell."""

import numpy as np

from hybcy._types import Ints
from hybcy.io.parsing.node_orders import MEDIT

_SQUARE = [[0, 0, 0], [2, 0, 0], [2, 2, 0], [0, 2, 0]]
_TRIANGLE = [[2, 0, 0], [0, 2, 0], [0, 0, 2]]
#: The coordinates of the corners of a second-order cell. Those of tets and triangles are barycentric.
CORNER_INDICES = {
    "tet": 2 * np.eye(4, dtype=int),
    "hex": np.array([[i, j, k] for k in (0, 2) for i, j, _ in _SQUARE]),
    "wedge": np.array([[*corner, k] for k in (0, 2) for corner in _TRIANGLE]),
    "pyramid": np.array([*_SQUARE, [0, 0, 2]]),
}


def columns_in_order(shape: str, indices: Ints) -> Ints | None:
    """The columns that put a cell's nodes in the order `MEDIT`, or None if the section does not list each once."""
    corners = CORNER_INDICES[shape]
    wanted = np.vstack([corners, *(corners[list(between)].mean(axis=0) for between in MEDIT[shape])])
    if len(indices) != len(wanted):
        return None
    matches = (wanted[:, None] == indices).all(axis=2)
    return matches.argmax(axis=1) if matches.any(axis=1).all() else None
