from typing import Any

from numpy.typing import NDArray

from hybcy._types import Ints

class TripleProduct:
    """Of three `BlockMatrix` objects."""

    longest_row: int
    def __init__(self, left: Any, matrix: Any, right: Any, shift: float, parts: int) -> None: ...
    def fill(self, starts: Ints, stops: Ints, lengths: Ints, indices: Ints, values: NDArray[Any]) -> None: ...
