"""Study 3: must the tets at a junction be curved?

Straight tets leave a gap or an overlap at each warped quad. The paper finds that convergence is then lost, but
accepts straight tets below 5° of warp. At 1.5% distortion all quads are below 5°, and at 6% their mean is.
"""

import sines
from contenders import HYB1, HYB2, HYBRIDS, progress
from convergence import rate
from record import Panel, Record

import hybcy

CASES = {0.015: [HYB1, HYB2], 0.06: [HYB1], 0.1: HYBRIDS, 0.2: HYBRIDS}


def refinements(contender, distortion: float, curved: bool, quick: bool) -> list[dict]:
    first_order, second_order = ([8, 16], [4, 8]) if quick else ([6, 12, 24, 48], [6, 12, 24])
    tets, runs = "curved" if curved else "straight", []
    for n in first_order if contender.order == 1 else second_order:
        progress(f"{contender.name} with {tets} tets, n = {n}, {distortion:.1%} distortion")
        u = sines.poisson(contender.space(hybcy.cube_mesh(n, distortion), curved=curved))
        runs.append({"space": contender.name, "tets": tets, "n": n, "L2 error": u.error(sines.temperature)})
    return runs


def study(record: Record, options) -> None:
    """Straight against curved tets"""
    rows, panels = [], {}
    for distortion, contenders in ({0.2: HYBRIDS} if options.quick else CASES).items():
        title, warp, runs = f"{100 * distortion:g}%", hybcy.cube_mesh(24, distortion).report.junction_warp, []
        for contender in contenders:
            curved, straight = (refinements(contender, distortion, c, options.quick) for c in (True, False))
            runs += curved + straight
            rows.append(
                {
                    "distortion": title,
                    "warp: mean, largest": f"{warp.mean:.1f}°, {warp.largest:.1f}°",
                    "space": contender.name,
                    "n": curved[-1]["n"],
                    "curved": curved[-1]["L2 error"],
                    "straight": straight[-1]["L2 error"],
                    "last rate, curved": rate(*curved[-2:]),
                    "last rate, straight": rate(*straight[-2:]),
                }
            )
        panels[distortion] = Panel(f"{title} distortion", runs, x="n", style="tets")
    record.table("straight", rows)
    record.plot("straight", *list(panels.values())[-2:])
