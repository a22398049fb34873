"""Studies 5 and 8: an industrial part.

The hanger is of steel, in mm. Its small bore is held, and 1000 N pull its large bore down. There is no exact
solution, so errors are distances to Q2 on the all-hex mesh with each cell cut into eight.

The part is from Livesu et al. (2015), through HexaLab, and is © its authors. It is not shipped here.
"""

from collections.abc import Iterator
from functools import cache
from itertools import product

import numpy as np
from contenders import ALL, P1, P2, Q1, Q2, Contender, progress, timed
from record import Panel, Record
from scipy.spatial import KDTree

import hybcy

CORNERS = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)])

read_mesh = cache(hybcy.read_mesh)


def small_bore(x, y, z):
    return np.hypot(x - 11.466, y - 14.016) < 3.65


def large_bore(x, y, z):
    return np.hypot(x - 42.781, z + 15.116) < 5.4


def solve(space: type, mesh: hybcy.Mesh, formulation: str = "standard"):
    problem = hybcy.Elasticity(space(mesh), young=210e3, poisson=0.3, formulation=formulation)
    problem.fix(small_bore)
    problem.force(large_bore, (0, 0, -1000))
    return problem.solve(1e-8)


def refined(mesh: hybcy.Mesh) -> hybcy.Mesh:
    """The same solid with each hex cut into eight. Its vertices are the nodes of Q2."""
    points = hybcy.Hyb2(mesh).dof_points
    halves = np.array([CORNERS + offset for offset in product((0, 1), repeat=3)]).reshape(64, 1, 3) / 2
    weights = np.where(CORNERS, halves, 1 - halves).prod(axis=2)
    _, hexes = KDTree(points).query(weights @ mesh.points[mesh.hexes])
    return hybcy.Mesh(points, hexes.reshape(-1, 8))


def pictures(record: Record, options) -> None:
    """The hanger under load"""
    mesh = read_mesh(options.hanger)
    u = solve(hybcy.Hyb1, mesh)
    mesh.plot(record.image("hanger-cells"), title="The hanger", width=760)
    u.plot(record.image("hanger-displacement"), quantity="displacement", title="Hyb1, in mm", width=760, edges=False)
    counts = {"hexes": len(mesh.hexes), "tets": len(mesh.tets), "hex share": mesh.report.hex_share}
    largest, reaction = np.linalg.norm(u.values, axis=1).max(), u.reaction(small_bore)[2]
    record.table("hanger", [counts | {"largest displacement, mm": largest, "reaction, kN": reaction / 1000}])


def meshes(hexes: hybcy.Mesh, options) -> Iterator[tuple[str, Contender, hybcy.Mesh]]:
    for contender in ALL:
        if contender.order == 2 and options.quick:
            continue
        yield "hex grid", contender, hexes.split_hexes(contender.split)
        if contender.order == 1 and not options.quick:
            yield "hex grid", contender, refined(hexes).split_hexes(contender.split)
    if not options.quick:
        hybrid = read_mesh(options.hanger)
        tets = hybrid.split_hexes(1.0)
        for contender in ALL:
            if contender not in (Q1, Q2):
                yield "Gmsh", contender, tets if contender in (P1, P2) else hybrid


def comparison(record: Record, options) -> None:
    """The spaces on the hanger, against a finer reference"""
    hexes = read_mesh(options.hanger_hexes)
    progress("the reference")
    reference, rows = solve(hybcy.Hyb2, hexes if options.quick else refined(hexes)), []
    for origin, contender, mesh in meshes(hexes, options):
        progress(f"{contender.name} on {mesh}")
        u, seconds = timed(solve, contender.space, mesh)
        distance = u.distance(reference)
        rows.append(
            {"mesh": origin, "space": contender.name, "unknowns": u.values.size, "L2 error": float(distance)}
            | {"not common": f"{distance.unshared:.2%}", "iterations": u.stats.iterations, "seconds": seconds}
        )
    record.table("comparison", [*rows, {"mesh": "reference", "space": "Q2", "unknowns": reference.values.size}])
    record.plot("comparison", *(Panel("Hanger", rows, x=x, style="mesh") for x in ("unknowns", "seconds")))
