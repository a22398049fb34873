"""Fills a body with hexes, sweep after sweep. Each sweep takes what the earlier ones have left."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.cad.worker.sweeping.body import TOLERANCE, Body, Samples
from hybcy.cad.worker.sweeping.fitting import Hexes, fit_grid
from hybcy.cad.worker.sweeping.profiles import choose_profiles
from hybcy.cad.worker.sweeping.section import mesh_section
from hybcy.cad.worker.sweeping.sizing import SizeField, Sizing
from hybcy.cad.worker.sweeping.stations import choose_stations
from hybcy.cad.worker.sweeping.sweeps import Revolution, Sweep, rank_sweeps, walls_and_caps
from hybcy.reference.cells import HEX_MIRROR

_MOST_PASSES, _TRIED_IN_A_PASS = 4, 3
#: A sweep is tried if it explains this share of the area that the best one does.
_RIVAL = 0.6
#: A pass must fill this share of the body, and none follows once less than this share is left.
_LEAST_GAIN, _LEAST_LEFT = 0.015, 0.05
#: The margin between the samples and the frame of the section.
_MARGIN = 0.7


def sweep_body(body: Body, sizing: Sizing) -> Hexes:
    hexes, wanted = Hexes.join([]), body.face_samples
    for _ in range(_MOST_PASSES):
        left = body.volume - hexes.volumes.sum()
        if left < _LEAST_LEFT * body.volume or not len(wanted.points):
            break
        best = Hexes.join([])
        for sweep in _rivals(body, wanted):
            best = max(best, _sweep(body, sweep, wanted, sizing, hexes), key=lambda each: each.volumes.sum())
            if left - best.volumes.sum() < _LEAST_LEFT * body.volume:
                break
        if best.volumes.sum() < _LEAST_GAIN * body.volume:
            break
        hexes, wanted = Hexes.join([hexes, best]), wanted[~best.cover(wanted)]
    return hexes


def _rivals(body: Body, wanted: Samples) -> Iterator[Sweep]:
    ranked = list(islice(rank_sweeps(body, wanted), _TRIED_IN_A_PASS))
    return (sweep for area, sweep in ranked if area >= _RIVAL * ranked[0][0])


def _sweep(body: Body, sweep: Sweep, wanted: Samples, sizing: Sizing, earlier: Hexes) -> Hexes:
    is_wall, is_cap = walls_and_caps(body, sweep)
    stations = choose_stations(body, sweep, is_wall | is_cap, wanted, sizing)
    middles = (stations[1:] + stations[:-1]) / 2

    def has_material(places: Floats) -> Mask:
        points = sweep.positions(places, middles).reshape(-1, 3)
        is_free = body.solid_at(points) > 0
        is_free[is_free] = ~earlier.contain(points[is_free])
        return is_free.reshape(len(middles), len(places)).any(axis=0) & (sweep.speeds(places) > 0)

    profiles = choose_profiles(body, sweep, is_wall, wanted)
    places = np.vstack([sweep.coordinates(wanted.points)[0], *profiles])
    (left, bottom), (right, top) = places.min(axis=0) - _MARGIN, places.max(axis=0) + _MARGIN
    left = max(left, 0) if isinstance(sweep, Revolution) else left
    frame = np.array([[left, bottom], [right, bottom], [right, top], [left, top], [left, bottom]])
    local = SizeField(sweep.coordinates(sizing.local.points)[0], sizing.local.sizes)
    places, quads = mesh_section(profiles, frame, has_material, sizing, body.thickness, local)
    return fit_grid(body, *_multiply(sweep, places, quads, stations), is_wall | is_cap, earlier)


def _multiply(sweep: Sweep, places: Floats, quads: Ints, stations: Floats) -> tuple[Floats, Ints]:
    """The points and the hexes of a section times a line."""
    nodes = np.arange(len(stations) * len(places)).reshape(len(stations), -1)
    is_on_axis = sweep.speeds(places) < TOLERANCE
    nodes[:, is_on_axis] = nodes[0, is_on_axis]
    if isinstance(sweep, Revolution) and sweep.is_closed:
        nodes[-1] = nodes[0]
    plain = quads[~is_on_axis[quads].any(axis=1)]
    hexes = np.concatenate([nodes[:-1, plain], nodes[1:, plain]], axis=2).reshape(-1, 8)
    # A quad with an edge on the axis gives wedges, and each two of them make a hex with a kite as its base.
    rows, first = np.nonzero(is_on_axis[quads] & is_on_axis[np.roll(quads, -1, axis=1)])
    a, b, c, d = (quads[rows, (first + k) % 4] for k in range(4))
    before, middle, after = nodes[:-2:2], nodes[1:-1:2], nodes[2::2]
    bases = [[before[:, tip], before[:, rim], middle[:, rim], after[:, rim]] for tip, rim in ((a, d), (b, c))]
    hexes = np.vstack([hexes, np.stack(bases[0] + bases[1], axis=2).reshape(-1, 8)])
    points = sweep.positions(places, stations).reshape(-1, 3)
    is_mirrored = np.linalg.det(points[hexes[:, [1, 3, 4]]] - points[hexes[:, :1]]) < 0
    hexes[is_mirrored] = hexes[is_mirrored][:, HEX_MIRROR]
    return points, hexes
