"""Fills a body with hexes, sweep after sweep. Each sweep takes what the earlier ones have left."""

from dataclasses import replace

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.cad.worker.sweeping.body import Body, Samples
from hybcy.cad.worker.sweeping.core import clip_to_core, core_hexes, core_radius
from hybcy.cad.worker.sweeping.fitting import Hexes, fit_grid
from hybcy.cad.worker.sweeping.partition import frame_round
from hybcy.cad.worker.sweeping.profiles import choose_profiles
from hybcy.cad.worker.sweeping.prospects import Prospects
from hybcy.cad.worker.sweeping.section import mesh_section
from hybcy.cad.worker.sweeping.sizing import SizeField, Sizing
from hybcy.cad.worker.sweeping.stations import choose_stations
from hybcy.cad.worker.sweeping.sweeps import Revolution, Sweep, find_sweeps, open_at_gap, walls_and_caps
from hybcy.reference.cells import HEX_MIRROR

_MOST_PASSES = 4
#: So many sweeps compete for the first pass.
_RIVALS = 2
#: A pass must promise this share of the body, and none follows one that gains less.
_LEAST_GAIN = 0.04
#: A sweep loses this share of its worth each time that its hexes halve in volume.
_PRICE = 0.06


def sweep_body(body: Body, sizing: Sizing) -> Hexes:
    sizing = replace(sizing, thickness=body.thickness)
    hexes, wanted, prospects = Hexes.join([]), body.face_samples, Prospects(body)
    for _ in range(_MOST_PASSES):
        best = Hexes.join([])
        for promise, sweep in _rank_sweeps(body, wanted, prospects)[: 1 if len(hexes) else _RIVALS]:
            if promise > _worth(best) + _LEAST_GAIN * body.volume:
                tried = _sweep(body, open_at_gap(sweep, wanted.points), wanted, prospects.points, sizing, hexes)
                best = max(best, tried, key=_worth) if len(best) else tried
                if best.cover(wanted).all():
                    break
        if _worth(best) < _LEAST_GAIN * body.volume / 2 and len(hexes):
            break
        hexes, wanted = Hexes.join([hexes, best]), wanted[~best.cover(wanted)]
        prospects.exclude(best)
        left = prospects.volume_for(np.ones(len(body.face_tags), bool))
        if not len(wanted.points) or min(_worth(best), left) < _LEAST_GAIN * body.volume:
            break
    return hexes


def _worth(hexes: Hexes) -> float:
    volume = float(hexes.volumes.sum())
    return volume * (1 - _PRICE * np.log2(max(len(hexes) / volume, 1))) if len(hexes) else 0.0


def _rank_sweeps(body: Body, wanted: Samples, prospects: Prospects) -> list[tuple[float, Sweep]]:
    """Sweeps with the volumes that they promise, the greatest first."""
    areas = wanted.totals(len(body.face_tags))
    ranked = []
    for number, sweep in enumerate(find_sweeps(body, wanted)):
        is_wall, is_cap = walls_and_caps(body, sweep)
        promise = prospects.volume_for(is_wall | is_cap)
        # Of equal sweeps, the one with the least caps is the longest, and so gains most from long cells.
        fitting, caps = (round(float(areas @ each), 3) for each in (is_wall | is_cap, is_cap))
        ranked.append((-promise, -fitting, caps, number, sweep))
    return [(-each[0], each[-1]) for each in sorted(ranked)]


def _sweep(body: Body, sweep: Sweep, wanted: Samples, inner: Floats, sizing: Sizing, earlier: Hexes) -> Hexes:
    is_wall, is_cap = walls_and_caps(body, sweep)
    stations = choose_stations(body, sweep, is_wall, is_cap, wanted, sizing)
    middles = (stations[1:] + stations[:-1]) / 2

    def has_material(places: Floats) -> Mask:
        points = sweep.positions(places, middles).reshape(-1, 3)
        is_free = body.solid_at(points) > 0
        is_free[is_free] = ~earlier.contain(points[is_free])
        return np.asarray(is_free.reshape(len(middles), len(places)).any(axis=0))

    profiles = choose_profiles(body, sweep, is_wall, wanted, stations, sizing)
    core = core_radius(profiles) if isinstance(sweep, Revolution) else None
    profiles = profiles if core is None else clip_to_core(profiles, core)
    frame = frame_round(np.vstack([sweep.coordinates(np.vstack([wanted.points, inner]))[0], *profiles]), core)
    local = SizeField(sweep.coordinates(sizing.local.points)[0], sizing.local.sizes)
    places, quads = mesh_section(profiles, frame, has_material, sizing, local, core is not None)
    return fit_grid(body, *_multiply(sweep, places, quads, stations, core), is_wall | is_cap, earlier)


def _multiply(sweep: Sweep, places: Floats, quads: Ints, stations: Floats, core: float | None) -> tuple[Floats, Ints]:
    """The points and the hexes of a section times a line."""
    nodes = np.arange(len(stations) * len(places)).reshape(len(stations), len(places))
    if isinstance(sweep, Revolution) and sweep.is_closed:
        nodes[-1] = nodes[0]
    points = sweep.positions(places, stations).reshape(-1, 3)
    hexes = np.concatenate([nodes[:-1, quads], nodes[1:, quads]], axis=2).reshape(-1, 8)
    if core is not None:
        heights, kites = core_hexes(places, quads, core, nodes)
        points = np.vstack([points, sweep.origin + np.outer(heights, sweep.axes[2])])
        hexes = np.vstack([hexes, kites])
    is_mirrored = np.linalg.det(points[hexes[:, [1, 3, 4]]] - points[hexes[:, :1]]) < 0
    hexes[is_mirrored] = hexes[is_mirrored][:, HEX_MIRROR]
    return points, hexes
