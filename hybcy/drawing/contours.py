"""Contour plots: a field in colour on a surface, with a colour bar."""

import itertools
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize

from hybcy._types import Floats, Ints
from hybcy.drawing.camera import camera
from hybcy.drawing.picture import INK, Sheet, pixels_per_unit
from hybcy.drawing.scene import Scene
from hybcy.errors import Error

# Turbo's ends are too dark to show edges or shading.
_PALETTE = colormaps["turbo"](np.linspace(0.1, 0.93, 256))[:, :3]
#: By default the largest displacement is drawn at up to this share of the body's diagonal.
_VISIBLE = 0.08
#: A field that varies by less than this share of its size is uniform, and the rest is the solver's noise.
_NOISE = 1e-7
_SECOND_VIEW = 520, 300
#: The view "iso", and its mirror images at the other seven corners.
_CORNER_VIEWS = [camera((camera("iso")[2] * (x, y, z)).tolist()) for z, y, x in itertools.product((1, -1), repeat=3)]


def draw_contours(
    points: Floats,
    triangles: Ints,
    values: Floats,
    *,
    limits: tuple[float, float],
    extremes: tuple[float, float],
    marked: Floats | None,
    axes: Floats,
    edges: bool,
    width: int,
) -> Sheet:
    """Draw nodal values on a colour bar between `limits`. An end of the bar is pointed if the `extremes` exceed it.

    The `marked` point is that of the greatest value. If it is hidden, a second view shows it.
    """
    (low, high), density = limits, pixels_per_unit(width)

    def scene_from(axes: Floats, box: tuple[float, float]) -> Scene:
        return Scene(points, triangles, axes, (box[0] * density, box[1] * density), (values - low) / (high - low))

    def paste(scene: Scene, centre: tuple[float, float]) -> None:
        entries = (scene.values.clip(0, 1) * (len(_PALETTE) - 1) + 0.5).astype(np.int16)
        corner = sheet.paste(scene.image(_PALETTE, entries, edges=edges), centre)
        if marked is not None:
            x, y = corner + scene.project(marked)[:2] / density
            _mark(sheet, x, y, extremes[1], scene.shows(marked[None])[0])

    scene, second = scene_from(axes, (760, 560)), None
    if marked is not None and not scene.shows(marked[None])[0]:
        others = ((each, scene_from(each, _SECOND_VIEW)) for each in _CORNER_VIEWS)
        second = next((each for each in others if each[1].shows(marked[None])[0]), None)
    height = max(scene.height / density, 260) + 110
    sheet = Sheet(width, height + (second[1].height / density + 40 if second else 0))
    middle = height / 2 + 30
    paste(scene, (460, middle))
    sheet.triad(axes, 48, height - 48)
    _colour_bar(sheet, middle, min(height - 150, 400), extremes, low, high)
    if second:
        paste(second[1], (460, (height + sheet.height) / 2))
        sheet.triad(second[0], 48, sheet.height - 48)
    return sheet


def is_uniform(low: float, high: float) -> bool:
    return not high - low > _NOISE * max(abs(low), abs(high))


def colour_range(values: Floats, limits: Sequence[float] | None) -> tuple[float, float]:
    if limits is None:
        low, high = float(values.min()), float(values.max())
        if not is_uniform(low, high):
            return low, high
        spare = 0.01 * max(abs(low), abs(high)) or 1
        return low - spare, high + spare
    try:
        low, high = map(float, limits)
    except (TypeError, ValueError):
        low = high = np.nan
    if not -np.inf < low < high < np.inf:
        raise Error(f"The limits must be two numbers, the lower one first, not {limits!r}")
    return low, high


def deformation_scale(points: Floats, displacement: Floats, scale: float | None) -> float:
    """The scale that was asked for, or else a round one (1, 2 or 5 times a power of ten) that shows the deformation."""
    if scale is not None:
        if not isinstance(scale, numbers.Real) or not np.isfinite(float(scale)):
            raise Error(f"The scale of the deformation must be a number, not {scale!r}")
        return float(scale)
    largest = np.linalg.norm(displacement, axis=1).max()
    if largest == 0:
        return 1.0
    most = _VISIBLE * np.linalg.norm(np.ptp(points, axis=0)) / largest
    power = 10 ** np.floor(np.log10(most))
    return float(max((step for step in (2, 5) if step * power <= most), default=1) * power)


def _mark(sheet: Sheet, x: float, y: float, value: float, is_seen: bool) -> None:
    line: dict[str, Any] = {"color": INK, "linewidth": 1.3, "linestyle": "-" if is_seen else (0, (2, 1.5))}
    turn = np.linspace(0, 2 * np.pi, 40)
    side = 1 if x < 680 else -1
    sheet.axes.plot(x + 9 * np.cos(turn), y + 9 * np.sin(turn), **line)
    sheet.axes.plot([x + 8 * side, x + 40 * side], [y - 4, y - 20], **line)
    box = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": INK, "linewidth": 0.8}
    label = f"max {value:.4g}" + ", hidden" * (not is_seen)
    sheet.text(x + 42 * side, y - 20, label, ha="left" if side > 0 else "right", size=10, bbox=box)


def _colour_bar(
    sheet: Sheet, middle: float, length: float, extremes: tuple[float, float], low: float, high: float
) -> None:
    is_passed = extremes[0] < low, extremes[1] > high
    bar = sheet.picture.colorbar(
        ScalarMappable(Normalize(low, high), ListedColormap(_PALETTE)),
        cax=sheet.inset(870, middle - length / 2, 20, length),
        extend=["neither", "min", "max", "both"][is_passed[0] + 2 * is_passed[1]],
        format="%.6g",
    )
    bar.ax.tick_params(labelsize=11, colors=INK)
