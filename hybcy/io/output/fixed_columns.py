"""Tables of numbers as lines of text with fixed columns, with no loop over the rows."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hybcy._types import Floats, Ints

#: Lines of equal length, as ``[row, character]`` bytes.
Text = NDArray[np.uint8]


def integers(values: Ints, width: int) -> Text:
    """Format ``[row, column]`` non-negative integers, flush right."""
    if values.size > 2 * (largest := int(values.max())) + 2:  # nodes repeat, so format each number only once
        return integers(np.arange(largest + 1)[:, None], width).take(values, axis=0).reshape(len(values), -1)
    text = _digits(values, width)
    text[..., :-1][values[..., None] < 10 ** np.arange(width - 1, 0, -1)] = ord(" ")
    return text.reshape(len(values), -1)


def reals(values: Floats) -> Text:
    """Format ``[row, column]`` numbers as Fortran's E12.5. Magnitudes are clipped to a two-digit exponent."""
    sizes = np.where(np.abs(values) < 1e-99, 0, np.abs(values).clip(max=9.99999e99))
    exponents = np.floor(np.log10(np.where(sizes > 0, sizes, 1) * (1 + 5e-7))).astype(np.int32)
    digits = _digits(np.rint(sizes * 10.0 ** (5 - exponents)).astype(np.int32).clip(max=999_999), 6)
    text = np.empty((*values.shape, 12), np.uint8)
    text[:] = np.frombuffer(b" 0.00000E+00", np.uint8)
    text[..., 1] = digits[..., 0]
    text[..., 3:8] = digits[..., 1:]
    text[..., 10:] = _digits(np.abs(exponents), 2)
    text[..., 0][values < 0], text[..., 9][exponents < 0] = ord("-"), ord("-")
    return text.reshape(len(values), -1)


def lines(parts: Sequence[Text | bytes]) -> bytes:
    """Join the parts side by side. A part that is `bytes` is repeated in every row."""
    count = max(len(part) for part in parts if not isinstance(part, bytes))
    columns = [
        np.tile(np.frombuffer(part, np.uint8), (count, 1)) if isinstance(part, bytes) else part for part in parts
    ]
    return np.hstack(columns).tobytes()


def _digits(values: Ints, width: int) -> Text:
    text, rest = np.empty((*values.shape, width), np.uint8), values
    for column in range(width - 1, -1, -1):
        rest, last = rest // 10, rest
        text[..., column] = last - 10 * rest + ord("0")
    return text
