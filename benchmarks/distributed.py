"""Elasticity at a million unknowns on 1, 2 and 4 ranks: `python benchmarks/distributed.py`.

Writes the time and the peak memory of each rank, and estimates for larger problems, into docs/mpi.md.
"""

import argparse
import json
import math
import os
import platform
import re
import resource
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).absolute().parents[1]
PHASES = "checks", "partition", "assembly", "setup", "solve"
#: The load on each rank that the estimates assume, and their sizes.
UNKNOWNS_PER_RANK, ESTIMATED = 10**6, {"10⁸": 10**8, "10⁹": 10**9}
GB = 1e9


def peak_memory():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def on_each_rank(n):
    import hybcy
    from hybcy.distributed import world

    def cantilever(n):
        problem = hybcy.Elasticity(hybcy.Hyb1(hybcy.cube_mesh(n)), young=210e3, poisson=0.3)
        problem.fix("x0")
        problem.force("x1", (0, 0, -1000))
        return problem

    comm = world()
    cantilever(4).solve(comm=comm)  # loads the libraries
    libraries = peak_memory()
    problem = cantilever(n)
    mesh = peak_memory() - libraries
    comm.Barrier()
    start = time.perf_counter()
    solution = problem.solve(comm=comm)
    seconds = time.perf_counter() - start
    peaks = comm.gather(peak_memory())
    if solution is not None:
        if abs(solution.reaction("x0")[2] - 1000) > 1e-5:
            sys.exit(f"The reaction {solution.reaction('x0')} does not balance the load")
        stats = solution.stats
        run = {"unknowns": solution.values.size, "seconds": seconds, "iterations": stats.iterations}
        print(json.dumps(run | stats.seconds | {"peaks": peaks, "libraries": libraries, "mesh": mesh}))


def launch(ranks, n):
    environment = os.environ | {
        "PYTHONPATH": str(ROOT),
        "OMP_NUM_THREADS": "1",
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    }
    command = ["mpirun", "-n", str(ranks), sys.executable, __file__, "--cells", str(n), "--as-rank"]
    finished = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True)
    print(ranks, finished.stdout, end="", flush=True)
    return json.loads(finished.stdout)


def table(header, rows):
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *rows])


def measured(runs):
    one = runs[1]
    header = ["Ranks", "Iterations", *PHASES, "Total", "Speed-up", "Peak memory of each rank", "Share of one"]
    rows = [
        [
            ranks,
            run["iterations"],
            *(f"{run[phase]:.1f} s" for phase in (*PHASES, "seconds")),
            f"{one['seconds'] / run['seconds']:.2f}",
            ", ".join(f"{peak / GB:.2f}" for peak in run["peaks"]) + " GB",
            f"{max(run['peaks']) / one['peaks'][0]:.0%}",
        ]
        for ranks, run in runs.items()
    ]
    return f"{one['unknowns']:,} unknowns, on {os.cpu_count()} cores of {processor()}.\n\n{table(header, rows)}"


def estimated(runs):
    """Memory on p ranks is libraries + unknowns × (whole + shared / p), fitted to the runs on 2 and 4."""
    two, four, size = runs[2], runs[4], runs[2]["unknowns"]
    on_two, on_four = ((max(run["peaks"]) - run["libraries"]) / size for run in (two, four))
    whole = max(2 * on_four - on_two, two["mesh"] / size)
    shared = 2 * (on_two - whole)
    serial = (two["checks"] + two["partition"]) / size
    parallel = 2 * (two["assembly"] + two["setup"] + two["solve"]) / size
    rows = [
        [
            name,
            math.ceil(unknowns / UNKNOWNS_PER_RANK),
            f"{unknowns * serial:,.0f} s",
            f"{UNKNOWNS_PER_RANK * parallel:,.0f} s",
            f"{unknowns * whole / GB:,.0f} GB",
            f"{UNKNOWNS_PER_RANK * shared / GB:.1f} GB",
        ]
        for name, unknowns in ESTIMATED.items()
    ]
    header = ["Unknowns", "Ranks", "Time, not divided", "Time, divided"]
    header += ["Memory of a rank, not divided", "Memory of a rank, divided"]
    return (
        f"**An estimate, not a measurement.** For each unknown, {whole:.0f} bytes stay on every rank and "
        f"{shared:,.0f} are divided. So a rank with 64 GB to itself allows about "
        f"{(64 * GB - UNKNOWNS_PER_RANK * shared) / whole / 1e6:,.0f} million unknowns.\n\n{table(header, rows)}"
    )


def processor():
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return found[1] if found else platform.machine()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=69, help="cells along each side of the cube")
    parser.add_argument("--page", type=Path, default=ROOT / "docs" / "mpi.md", help="the page to update")
    parser.add_argument("--as-rank", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.as_rank:
        on_each_rank(arguments.cells)
        return
    text = arguments.page.read_text()
    runs = {ranks: launch(ranks, arguments.cells) for ranks in (1, 2, 4)}
    for name, block in {"measured": measured(runs), "estimated": estimated(runs)}.items():
        print(block)
        text = re.sub(f"(?s)(?<=<!-- {name} -->).*(?=<!-- /{name} -->)", f"\n{block}\n", text)
    arguments.page.write_text(text)


if __name__ == "__main__":
    main()
