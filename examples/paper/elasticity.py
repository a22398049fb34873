"""Study 4: elasticity with the sine solution.

The paper finds Hyb1 3.5 times more accurate than P1. The six tets of a split hex share one of its body
diagonals, and the exact displacement points along (1, 1, 1), so the ratio depends on which diagonal that is.
"""

import sines
from contenders import ALL, progress
from record import Panel, Record

import hybcy


def mirrored(mesh: hybcy.Mesh) -> hybcy.Mesh:
    """The cube's image under x → 1 − x, with its cells turned right side out again."""
    points = mesh.points * (-1, 1, 1) + (1, 0, 0)
    return hybcy.Mesh(points, mesh.hexes[:, [4, 5, 6, 7, 0, 1, 2, 3]], mesh.tets[:, [1, 0, 2, 3]])


def study(record: Record, options) -> None:
    """Elasticity with the sine solution"""
    sizes = {1: [8], 2: [4]} if options.quick else {1: [8, 16, 32], 2: [4, 8, 16]}
    runs: dict[str, list[dict]] = {"(1, 1, 1)": [], "(−1, 1, 1)": []}
    for contender in ALL:
        for n in sizes[contender.order]:
            progress(f"Elasticity: {contender.name}, n = {n}")
            cube = hybcy.cube_mesh(n, split=contender.split)
            for along, mesh in zip(runs.values(), (cube, mirrored(cube)), strict=True):
                u = sines.elasticity(contender.space(mesh))
                size, error = u.space.n_dofs ** (1 / 3), u.error(sines.displacement)
                along.append({"space": contender.name, "n": n, "nodes^(1/3)": size, "L2 error": error})

    rows = {contender.name: {"space": contender.name, "n": sizes[contender.order][-1]} for contender in ALL}
    for diagonal, along in runs.items():
        finest = {run["space"]: run["L2 error"] for run in along}
        for name, error in finest.items():
            rows[name] |= {f"error, {diagonal}": error, f"P1 over it, {diagonal}": finest["P1"] / error}
    record.table("elasticity", list(rows.values()))
    panels = (Panel(f"Split along {diagonal}", along, x="nodes^(1/3)") for diagonal, along in runs.items())
    record.plot("elasticity", *panels)
