"""The core of a revolution: one row of quads along the axis, whose wedges are paired into hexes."""

import numpy as np
import shapely

from hybcy._types import Floats, Ints
from hybcy.geometry.facets import sides_of

#: The core's radius is this share of the least radius at which a profile has a node, within these bounds.
_SHARE, _LEAST, _MOST = 0.5, 0.05, 1.1


def core_radius(profiles: list[Floats]) -> float:
    radii = [each[:, 0].min() or each[[0, -1], 0].max() or each[:, 0].max() for each in profiles]
    return float(np.clip(_SHARE * min(radii, default=np.inf), _LEAST, _MOST))


def clip_to_core(profiles: list[Floats], radius: float) -> list[Floats]:
    """What lies outside the core. Ends on the core lie exactly on it."""
    clipped = [each for each in profiles if each[:, 0].min() > radius]
    for profile in (each for each in profiles if each[:, 0].min() <= radius):
        for piece in shapely.get_parts(shapely.clip_by_rect(shapely.LineString(profile), radius, -1e9, 1e9, 1e9)):
            clipped.append(np.array(piece.coords))
            clipped[-1][:, 0] = np.where(clipped[-1][:, 0] < radius * (1 + 1e-9), radius, clipped[-1][:, 0])
    return clipped


def core_hexes(places: Floats, quads: Ints, radius: float, nodes: Ints) -> tuple[Floats, Ints]:
    """The heights of new vertices on the axis, and hexes whose bases are kites. `nodes` is ``[level, place]``."""
    edges = sides_of(quads)
    edges = edges[(np.abs(places[edges, 0] - radius) < 1e-5).all(axis=1)]
    rims, tips = np.unique(edges, return_inverse=True)
    tips = nodes.size + tips.reshape(-1, 2)
    before, middle, after = nodes[:-2:2], nodes[1:-1:2], nodes[2::2]
    bases = [
        np.broadcast_arrays(tip, before[:, rim], middle[:, rim], after[:, rim])
        for tip, rim in zip(tips.T, edges.T, strict=True)
    ]
    return places[rims, 1], np.stack([*bases[0], *bases[1]], axis=2).reshape(-1, 8)
