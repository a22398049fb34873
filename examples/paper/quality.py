"""Study 9: what do tets and distortion cost?

The Poisson problem is solved on one grid with more and more of its hexes split, and then with a fifth of them
split and its vertices moved further and further.
"""

import sines
from contenders import HYBRIDS, progress
from record import Panel, Record

import hybcy


def sweep(record: Record, name: str, column: str, meshes: dict[int, hybcy.Mesh]) -> Panel:
    rows, runs = [], []
    for percent, mesh in meshes.items():
        progress(f"{column}: {percent}")
        rows.append({column: percent, "hexes": len(mesh.hexes)})
        for contender in HYBRIDS:
            u = sines.poisson(contender.space(mesh))
            error = u.error(sines.temperature)
            rows[-1] |= {f"{contender.name} unknowns": u.space.n_dofs, contender.name: error}
            runs.append({"space": contender.name, column: percent, "L2 error": error})
    record.table(name, rows)
    return Panel("Poisson", runs, x=column)


def study(record: Record, options) -> None:
    """Error against the share of tets and against distortion"""
    n = 6 if options.quick else 16
    shares = [0, 20, 100] if options.quick else [0, 10, 20, 40, 60, 80, 100]
    distortions = [0, 20] if options.quick else [0, 5, 10, 15, 20, 25]
    hexes = hybcy.cube_mesh(n, split=0)
    record.plot(
        "quality",
        sweep(record, "share", "hexes split, %", {p: hexes.split_hexes(p / 100) for p in shares}),
        sweep(record, "distortion", "distortion, %", {p: hybcy.cube_mesh(n, p / 100) for p in distortions}),
    )
