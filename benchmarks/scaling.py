"""Memory of assembly, and time and memory of whole runs up to three million unknowns. Each runs in a fresh process."""

from functools import partial

from measuring import GIB, MB, in_fresh_process, peak_bytes, timed, with_peak
from problems import PHYSICS, arrays_of, from_arrays, matrix_of

import hybcy


def assembly_memory(n, split, physics):
    matrix_of(hybcy.Hyb1(hybcy.cube_mesh(12, split=split)), physics)  # loads the libraries
    mesh = hybcy.cube_mesh(n, split=split)
    matrix, peak = with_peak(lambda: matrix_of(hybcy.Hyb1(mesh), physics))
    size = matrix.data.nbytes + matrix.indices.nbytes + matrix.indptr.nbytes
    return f"{peak / size:.2f} × {size / MB:,.0f} MB"


def whole_run(n):
    from_arrays(arrays_of(hybcy.cube_mesh(12)), "Elasticity")
    u, seconds = timed(partial(from_arrays, arrays_of(hybcy.cube_mesh(n)), "Elasticity"))
    return {
        "n": n,
        "unknowns": u.values.size,
        "iterations": u.stats.iterations,
        "seconds": seconds,
        "µs an unknown": 1e6 * seconds / u.values.size,
        "peak GiB": peak_bytes() / GIB,
    }


def run(record, options):
    n, sizes = (16, [8, 16]) if options.quick else (64, [32, 50, 70, 100])
    rows = [
        {"cells": cells} | {physics: in_fresh_process(assembly_memory, n, split, physics) for physics in PHYSICS}
        for cells, split in {"hexes": 0.0, "hybrid": 0.2, "tets": 1.0}.items()
    ]
    record.table("memory", rows)
    record.table("scaling", [in_fresh_process(whole_run, n) for n in sizes])
