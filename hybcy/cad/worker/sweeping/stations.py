"""The levels at which a sweep's layers of cells begin and end."""

from itertools import pairwise

import numpy as np

from hybcy._types import Floats, Mask
from hybcy.cad.worker.sweeping.body import TOLERANCE, Body, Samples
from hybcy.cad.worker.sweeping.sizing import GROWTH, SizeField, Sizing, cells_so_far, divide
from hybcy.cad.worker.sweeping.sweeps import Revolution, Sweep

#: A level may lie this near to a weightier one. It may lie nearer if its area times the gap is a cell's volume.
_LEAST_GAP = 0.3
#: No layer is thinner than this.
_THINNEST = 0.02
#: A revolution has this many times the edges of a circle in a section, since every wall is such a circle.
_ROUNDER = 4 / 3
_STEPS = 200


def level_of(sweep: Sweep, points: Floats) -> float | None:
    """The level of the points, if they all have the same."""
    places, levels = sweep.coordinates(points)
    speeds = sweep.speeds(places)
    level = levels[speeds.argmax()]
    offsets = (levels - level + np.pi) % (2 * np.pi) - np.pi if isinstance(sweep, Revolution) else levels - level
    return float(level) if speeds.max() > TOLERANCE > np.abs(offsets * speeds).max() * 2 else None


def choose_stations(body: Body, sweep: Sweep, is_fitting: Mask, wanted: Samples, sizing: Sizing) -> Floats:
    """Rising levels. Those of a closed revolution end a full turn after they begin."""
    places, levels = sweep.coordinates(wanted.points)
    radius = float(sweep.speeds(places).max())
    kept = _levels_of_edges(body, sweep, is_fitting, wanted, radius)
    if isinstance(sweep, Revolution) and sweep.is_closed:
        kept = [*kept, kept[0] + 2 * np.pi] if kept else [-np.pi, np.pi]
    else:
        ends = levels.min(), levels.max()
        kept += [end for end in ends if all(abs(end - level) * radius > 2 * _LEAST_GAP for level in kept)]
    local = SizeField(sweep.coordinates(sizing.local.points)[1][:, None] * radius, sizing.local.sizes)
    kept = sorted(set(kept))
    stations = [np.array(kept[:1])]
    for low, high in pairwise(kept):
        steps = np.linspace(low, high, _STEPS + 1)
        middles = (steps[1:] + steps[:-1]) / 2
        if isinstance(sweep, Revolution):
            on_arc = sizing.on_arcs(np.array(radius), body.thickness) / _ROUNDER
            sizes = np.full(_STEPS, min(sizing.stretch, on_arc))
        else:
            sizes = np.minimum(sizing.stretch, 1 + GROWTH * np.minimum(middles - low, high - middles))
        cells = cells_so_far(np.diff(steps) * radius, np.minimum(sizes, local.at(middles[:, None] * radius)))
        count = max(1, round(cells[-1] + 0.1))
        if isinstance(sweep, Revolution) and places[:, 0].min() < _LEAST_GAP:  # a hex at the axis spans two layers
            count = 2 * max(1, round(cells[-1] / 2 + 0.1))
        stations.append(divide(steps[:, None], cells, count)[1:, 0])
    return np.concatenate(stations)


def _levels_of_edges(body: Body, sweep: Sweep, is_fitting: Mask, wanted: Samples, radius: float) -> list[float]:
    """The levels at which walls and caps have edges. A slight one gives way to a weightier one near it."""
    areas = np.bincount(wanted.owners, wanted.weights, len(is_fitting)) * is_fitting
    faces: dict[float, set[int]] = {}
    for curve in body.curves:
        if areas[curve.faces].any() and (level := level_of(sweep, curve.points)) is not None:
            level = next((known for known in faces if _gap(sweep, known, level) * radius < TOLERANCE), level)
            faces.setdefault(level, set()).update(curve.faces)
    weights = {level: areas[sorted(own)].sum() for level, own in faces.items()}
    kept: list[float] = []
    for level in sorted(weights, key=lambda level: -round(weights[level], 3)):
        gap = min((_gap(sweep, level, other) * radius for other in kept), default=np.inf)
        if gap > _LEAST_GAP or (gap > _THINNEST and gap * weights[level] > 1 / _LEAST_GAP):
            kept.append(level)
    return sorted(kept)


def _gap(sweep: Sweep, first: float, second: float) -> float:
    gap = abs(first - second)
    return min(gap, abs(2 * np.pi - gap)) if isinstance(sweep, Revolution) else gap
