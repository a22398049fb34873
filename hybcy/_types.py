"""Array types for annotations."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
#: Indices. Whatever reaches a kernel is 32 bits wide; see `INDEX_LIMIT`.
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]

#: The most vertices, cell faces, unknowns or matrix blocks that an index can count.
INDEX_LIMIT = 2**31 - 1
