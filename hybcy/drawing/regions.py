"""Draws a surface in coloured regions, with a legend or with labels."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.colors import hsv_to_rgb, to_rgb
from matplotlib.patches import Rectangle

from hybcy._types import Floats, Ints
from hybcy.drawing.camera import camera
from hybcy.drawing.labels import Label, column_height, draw_labels, innermost
from hybcy.drawing.picture import WIDTH, Sheet, pixels_per_unit
from hybcy.drawing.scene import Scene

_UNNAMED = (0.9, 0.9, 0.9)
#: Steps of the golden ratio keep the hues of any number of regions apart.
_HUE_STEP = 0.618034
_ARROW_LENGTH, _NOTE_HEIGHT, _LONGEST_NOTE = 42, 22, 135


class Marks(NamedTuple):
    """Symbols on a region: dots at `points`, or arrows if there are `vectors`, of at most unit length."""

    points: Floats
    vectors: Floats | None


def draw_with_legend(
    points: Floats, triangles: Ints, kinds: Ints, legend: Mapping[str, str], *, axes: Floats, edges: bool, width: int
) -> Sheet:
    """Each face in the colour of its kind. The `legend` gives each kind's text and colour."""
    density = pixels_per_unit(width)
    palette = np.array([to_rgb(colour) for colour in legend.values()])
    scene = Scene(points, triangles, axes, (840 * density, 560 * density))
    sheet = Sheet(width, max(scene.height / density, 100) + 110)
    sheet.paste(scene.image(palette, kinds[scene.faces], edges=edges), (520, sheet.height / 2 + 30))
    sheet.triad(axes, 48, sheet.height - 48)
    for row, (text, colour) in enumerate(legend.items(), 1):
        sheet.axes.add_patch(Rectangle((820, 28 * row - 9), 18, 18, facecolor=colour))
        sheet.text(846, 28 * row, text)
    return sheet


def draw_with_labels(
    points: Floats,
    triangles: Ints,
    regions: Ints,
    names: list[str],
    position_of: Callable[[int], Floats],
    *,
    colours: Floats | None = None,
    marks: Sequence[Marks] = (),
    notes: Sequence[str] = (),
    axes: Floats,
    edges: bool,
    width: int,
) -> Sheet:
    """Two opposite views, one above the other. Each region is labelled in the one that shows more of it.

    Args:
        regions: For each face, its place in `names`, or ``len(names)`` for none.
        position_of: Where the label of a region leads, if no face of it can be seen.
        marks: The dots or arrows of each region, or an empty sequence.
        notes: Lines of text to go below.
    """
    density, numbers = pixels_per_unit(width), np.arange(len(names))
    if colours is None:
        hues, saturations = (0.58 + _HUE_STEP * numbers) % 1, 0.55 - 0.12 * (numbers % 3)
        colours = hsv_to_rgb(np.column_stack([hues, saturations, np.ones(len(names))]))
    palette = np.vstack([colours, _UNNAMED])
    cameras = [axes, camera(tuple(-axes[2]))]
    scenes = [Scene(points, triangles, each, (600 * density, 400 * density)) for each in cameras]
    maps = [scene.by_pixel(regions) for scene in scenes]
    areas = np.array([np.bincount(each.ravel() + 1, minlength=len(names) + 1)[1:][numbers] for each in maps])
    best = areas.argmax(axis=0)
    for number, each in enumerate(marks):
        if not areas[:, number].any():
            best[number] = np.argmax([scene.shows(each.points).sum() for scene in scenes])
    heights = [
        max(scene.height / density + 2 * _ARROW_LENGTH * bool(marks), column_height(int((best == side).sum())), 80) + 30
        for side, scene in enumerate(scenes)
    ]
    lines = [line for note in notes for line in textwrap.wrap(note, _LONGEST_NOTE, subsequent_indent=" " * 5)]
    sheet = Sheet(width, sum(heights) + 90 + _NOTE_HEIGHT * len(lines))
    top = 80.0
    for side, (scene, height) in enumerate(zip(scenes, heights, strict=True)):
        image = scene.image(palette, regions[scene.faces], edges=edges, regions=regions)
        corner = sheet.paste(image, (WIDTH / 2, top + height / 2))
        for each, colour in zip(marks, colours, strict=False):
            _draw_marks(sheet, scene, cameras[side], corner, density, each, 0.6 * colour)
        labels = []
        for number in np.flatnonzero(best == side).tolist():
            has_no_face = not areas[side, number]
            is_hidden = has_no_face and not (marks and scene.shows(position_of(number)[None]).all())
            pixel = scene.project(position_of(number))[:2] if has_no_face else innermost(maps[side] == number)
            labels.append(Label(names[number], colours[number], corner + pixel / density, is_hidden))
        margin = max(corner[0] - 40, 190)
        draw_labels(sheet, labels, (margin, WIDTH - margin), (top, top + height))
        top += height
        sheet.triad(cameras[side], 48, top - 40)
    for row, line in enumerate(lines):
        sheet.text(20, top + _NOTE_HEIGHT * (row + 0.5), line, size=8.5)
    return sheet


def _draw_marks(
    sheet: Sheet, scene: Scene, axes: Floats, corner: Floats, density: float, marks: Marks, colour: Floats
) -> None:
    is_seen = scene.shows(marks.points)
    spots = corner + scene.project(marks.points[is_seen])[:, :2] / density
    if marks.vectors is None:
        sheet.axes.plot(*spots.T, "o", markersize=6, color=tuple(colour), markeredgecolor="white")
        return
    style = {"arrowstyle": "-|>", "color": tuple(colour), "linewidth": 1.3, "shrinkA": 0, "shrinkB": 0}
    for spot, (right, up, near) in zip(spots, marks.vectors[is_seen] @ axes.T, strict=True):
        step = _ARROW_LENGTH * np.array([right, -up])
        # An arrow stays in front of its surface, so one that points away from the viewer ends there.
        tail, head = (spot, spot + step) if near > 0 else (spot - step, spot)
        sheet.axes.annotate("", tuple(head), tuple(tail), arrowprops=style, annotation_clip=False)
