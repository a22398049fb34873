"""Labels beside a scene, each with a leader line to its region."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from hybcy._types import Floats, Mask
from hybcy.drawing.picture import INK, Sheet

_LINE_HEIGHT = 26
#: A name of more letters is set smaller, to fit the margin.
_LETTERS = 17


@dataclass(frozen=True)
class Label:
    name: str
    colour: Floats
    #: The point on the sheet that the line leads to.
    anchor: Floats
    is_hidden: bool


def innermost(region: Mask) -> Floats:
    """The column and row of the pixel deepest inside a region. The centroid of a ring would lie outside it."""
    rows, columns = (np.flatnonzero(region.any(axis=axis)) for axis in (1, 0))
    depth = distance_transform_edt(np.pad(region[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1], 1))
    row, column = np.unravel_index(np.argmax(depth), np.shape(depth))
    return np.array([columns[0] + column - 0.5, rows[0] + row - 0.5])


def column_height(n_labels: int) -> float:
    return _LINE_HEIGHT * ((n_labels + 1) // 2)


def draw_labels(sheet: Sheet, labels: list[Label], sides: tuple[float, float], rows: tuple[float, float]) -> None:
    """Set the names in two columns. The lines of least total length are chosen, and those never cross."""
    if not labels:
        return
    heights = np.arange(rows[0] + _LINE_HEIGHT / 2, rows[1], _LINE_HEIGHT)
    slots = np.array([(x, y) for x in sides for y in heights])
    chosen = linear_sum_assignment(cdist(np.array([label.anchor for label in labels]), slots))[1]
    for label, (x, y) in zip(labels, slots[chosen], strict=True):
        outwards = -1 if x == sides[0] else 1
        fill = "white" if label.is_hidden else INK
        line = np.transpose([label.anchor, (x, y)])
        sheet.axes.plot(*line, color=INK, linewidth=0.7, linestyle=(0, (4, 3)) if label.is_hidden else "-")
        sheet.axes.plot(*label.anchor, "o", markersize=4, color=INK, markerfacecolor=fill)
        sheet.text(
            x + 4 * outwards,
            y,
            label.name,
            ha="right" if outwards < 0 else "left",
            size=11 * min(1, _LETTERS / max(len(label.name), 1)),
            bbox={"boxstyle": "round,pad=0.2", "facecolor": tuple(label.colour), "edgecolor": "none"},
        )
