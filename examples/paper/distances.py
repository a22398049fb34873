"""Study 7: the distance between fields on different meshes.

Polynomials that both spaces hold exactly have a distance that can be integrated by hand. A distance rests on
finding points in a mesh, so that is timed too, for a million random points.
"""

import warnings

import numpy as np
from contenders import HYBRIDS, progress, timed
from record import Record

import hybcy


def known_distances(n: int) -> list[tuple[str, hybcy.Field, hybcy.Field, float, float]]:
    """Pairs of fields, their exact relative distance, and the share of their volume that is not common."""
    one, other = hybcy.cube_mesh(n, seed=1), hybcy.cube_mesh(n + 3, distortion=0.2, seed=2)
    moved = hybcy.Mesh(np.add(other.points, (0.25, 0, 0)), other.hexes, other.tets)
    u = hybcy.Hyb1(one).interpolate(lambda x, y, z: x)
    v, w = (hybcy.Hyb12(mesh).interpolate(lambda x, y, z: x + y) for mesh in (other, moved))
    p = hybcy.Hyb2(hybcy.cube_mesh(n, split=1)).interpolate(lambda x, y, z: x**2)
    q = hybcy.Hyb2(hybcy.cube_mesh(n + 3, distortion=0)).interpolate(lambda x, y, z: x**2 + y * z)
    return [
        ("x in Hyb1, x + y in Hyb12", u, v, np.sqrt(2 / 7), 0.0),
        ("x² in P2, x² + yz in Hyb2", p, q, np.sqrt(10 / 43), 0.0),
        ("the first pair, one cube moved by 0.25", u, w, np.sqrt(16 / 67), 0.4),
    ]


def study(record: Record, options) -> None:
    """Distances between fields on different meshes"""
    rows = []
    for name, u, v, exact, unshared in known_distances(4 if options.quick else 12):
        progress(name)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            distance = u.distance(v)
        rows.append(
            {"fields": name, "exact distance": exact, "relative error": abs(distance / exact - 1)}
            | {"not common": round(distance.unshared, 6), "exactly": unshared}
            | {"warns": "yes" if caught else "no"}
        )
    record.table("distance", rows)

    mesh = hybcy.cube_mesh(6 if options.quick else 32)
    points, rows = np.random.default_rng(0).random((10_000 if options.quick else 1_000_000, 3)), []
    for contender in HYBRIDS:
        progress(f"{len(points):,} points in {contender.name}")
        values, seconds = timed(contender.space(mesh).interpolate(lambda x, y, z: x + y + z), points)
        error = abs(values - points.sum(axis=1)).max()
        rows.append({"space": contender.name, "points": len(points), "largest error": error, "seconds": seconds})
    record.table("location", rows)
