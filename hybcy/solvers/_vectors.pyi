import numpy as np
from numpy.typing import NDArray

from hybcy._types import Floats

def dot(x: Floats, y: Floats, threads: int) -> float: ...
def combine(a: float, x: Floats, b: float, y: Floats, threads: int) -> None: ...
def advance(
    step: float,
    direction: Floats,
    image: Floats,
    fixed: NDArray[np.uint8],
    x: Floats,
    residual: Floats,
    threads: int,
) -> None: ...
def multiply_diagonal(
    blocks: Floats, block: int, x: Floats, factor: float, out: Floats, threads: int
) -> None: ...
def narrow(values: Floats, factor: float, out: NDArray[np.float32], threads: int) -> None: ...
