"""The levels at which a sweep's layers of cells begin and end."""

from itertools import pairwise

import numpy as np

from hybcy._types import Floats, Mask
from hybcy.cad.worker.sweeping.body import TOLERANCE, Body, Samples
from hybcy.cad.worker.sweeping.sizing import SizeField, Sizing, cells_so_far, divide, long_sizes
from hybcy.cad.worker.sweeping.sweeps import Revolution, Sweep

#: Every column gets a layer for each level. So a level that lies nearer than this to a weightier one must be worth it:
#: its faces must make up this share of the body's mean section, and more the nearer it lies.
_FAIR_GAP, _FAIR_SHARE = 0.7, 0.12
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


def choose_stations(body: Body, sweep: Sweep, is_wall: Mask, is_cap: Mask, wanted: Samples, sizing: Sizing) -> Floats:
    """Rising levels. Those of a closed revolution end a full turn after they begin."""
    places, levels = sweep.coordinates(wanted.points)
    radius = float(sweep.speeds(places).max())
    kept = _levels_of_edges(body, sweep, is_wall, is_cap, wanted, radius)
    if isinstance(sweep, Revolution) and sweep.is_closed:
        kept = [*kept, kept[0] + 2 * np.pi] if kept else [-np.pi, np.pi]
    else:
        ends = levels.min(), levels.max()
        kept += [end for end in ends if all(abs(end - level) * radius > _FAIR_GAP for level in kept)]
    local = SizeField(sweep.coordinates(sizing.local.points)[1][:, None] * radius, sizing.local.sizes)
    kept = sorted(set(kept))
    stations = [np.array(kept[:1])]
    has_core = isinstance(sweep, Revolution) and places[:, 0].min() < _FAIR_GAP
    for low, high in pairwise(kept):
        steps = np.linspace(low, high, _STEPS + 1)
        middles = (steps[1:] + steps[:-1]) / 2
        if isinstance(sweep, Revolution):
            on_arc = sizing.on_arcs(np.array(radius)) / _ROUNDER
            sizes = np.full(_STEPS, min(sizing.stretch, on_arc))
        else:
            sizes = long_sizes(middles - low, high - low, sizing.stretch)
        cells = cells_so_far(np.diff(steps) * radius, np.minimum(sizes, local.at(middles[:, None] * radius)))
        count = max(1, round(cells[-1]))
        if has_core:  # a hex at the axis spans two layers
            count = 2 * max(1, round(cells[-1] / 2 + 0.1))
        stations.append(divide(steps[:, None], cells, count)[1:, 0])
    return np.concatenate(stations)


def _levels_of_edges(
    body: Body, sweep: Sweep, is_wall: Mask, is_cap: Mask, wanted: Samples, radius: float
) -> list[float]:
    """The levels at which walls and caps have edges. A slight one gives way to a weightier one near it."""
    areas = wanted.totals(len(is_wall))
    weights: dict[float, float] = {}
    caps = set(np.flatnonzero(is_cap))
    for curve in body.curves:
        if (areas * (is_wall | is_cap))[curve.faces].any() and (level := level_of(sweep, curve.points)) is not None:
            level = next((known for known in weights if _gap(sweep, known, level) * radius < TOLERANCE), level)
            # A cap counts once, and a wall with the strip along this edge.
            strip = min(
                np.linalg.norm(np.diff(curve.points, axis=0), axis=1).sum() / 2, (areas * is_wall)[curve.faces].sum()
            )
            weights[level] = weights.get(level, 0) + strip + areas[sorted(caps & set(curve.faces))].sum()
            caps -= set(curve.faces)
    section = body.volume / max(np.ptp(sweep.coordinates(body.face_samples.points)[1]) * radius, 1)
    kept: list[float] = []
    for level in sorted(weights, key=lambda level: -round(weights[level], 3)):
        gap = min((_gap(sweep, level, other) * radius for other in kept), default=np.inf)
        if gap > _FAIR_GAP or (gap > _THINNEST and weights[level] > _FAIR_SHARE * section * max(1, 0.2 / gap) ** 0.5):
            kept.append(level)
    return sorted(kept)


def _gap(sweep: Sweep, first: float, second: float) -> float:
    gap = abs(first - second)
    return min(gap, abs(2 * np.pi - gap)) if isinstance(sweep, Revolution) else gap
