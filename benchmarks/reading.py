"""Reading time and memory against meshio, and how both grow with the mesh.

Run as ``python benchmarks/reading.py``; it needs the gmsh package, which writes the files. Each mesh is a
cube of hexes under a slab of tets, with groups of cells and faces. Every reading runs in a fresh process,
from the page cache, and the best of several counts. meshio is told the format, so it guesses nothing.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import meshio
import numpy as np

from hybcy.io import read_raw

#: Title: file name, meshio's name for the format, Gmsh's options.
FORMATS = {
    "Gmsh 4.1 text": ("text41.msh", "gmsh", {"MshFileVersion": 4.1, "Binary": 0}),
    "Gmsh 4.1 binary": ("binary41.msh", "gmsh", {"MshFileVersion": 4.1, "Binary": 1}),
    "Gmsh 2.2 text": ("text22.msh", "gmsh", {"MshFileVersion": 2.2, "Binary": 0}),
    "Gmsh 2.2 binary": ("binary22.msh", "gmsh", {"MshFileVersion": 2.2, "Binary": 1}),
    "Abaqus": ("deck.inp", "abaqus", {"Binary": 0}),
}
SIX_TETS = [[0, 1, 2, 6], [0, 2, 3, 6], [0, 3, 7, 6], [0, 7, 4, 6], [0, 4, 5, 6], [0, 5, 1, 6]]
SPLIT_SHARE = 0.1


def write_files(folder, cells):
    import gmsh

    n = round((cells / (1 + 5 * SPLIT_SHARE)) ** (1 / 3))
    row = n + 1
    points = np.indices((row, row, row), float).T.reshape(-1, 3)
    points += np.random.default_rng(0).uniform(-0.1, 0.1, points.shape)  # so that every digit is written
    square = np.array([0, 1, row + 1, row])
    origins = 1 + np.arange(row**3).reshape(row, row, row)[:-1, :-1, :-1].ravel()
    grid = origins[:, None] + np.r_[square, square + row * row]
    kept = round((1 - SPLIT_SHARE) * len(grid))

    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    blocks = [("hexes", 3, 5, grid[:kept]), ("tets", 3, 4, grid[kept:, SIX_TETS]), ("floor", 2, 3, grid[: n * n, :4])]
    for name, dimension, kind, nodes in blocks:
        entity = gmsh.model.addDiscreteEntity(dimension)
        if name == "hexes":
            gmsh.model.mesh.addNodes(3, entity, 1 + np.arange(len(points)), points.ravel() / n)
        gmsh.model.mesh.addElementsByType(entity, kind, [], nodes.ravel())
        gmsh.model.addPhysicalGroup(dimension, [entity], name=name)
    for name, _, options in FORMATS.values():
        for option, value in options.items():
            gmsh.option.setNumber(f"Mesh.{option}", value)
        gmsh.write(str(folder / name))
    gmsh.finalize()


def peak_bytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def read_once(path, meshio_format):
    """Seconds, the rise in peak memory, and the number of volume cells."""
    before, start = peak_bytes(), time.perf_counter()
    if meshio_format:
        blocks = [block.data for block in meshio.read(path, meshio_format).cells if block.dim == 3]
    else:
        blocks = read_raw(path).cells.values()
    return time.perf_counter() - start, peak_bytes() - before, sum(map(len, blocks))


def in_fresh_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def compare(path, meshio_format, repeats):
    runs = [[in_fresh_process(read_once, path, form) for form in (None, meshio_format)] for _ in range(repeats)]
    (seconds, memory, cells), (peer_seconds, peer_memory, peer_cells) = np.min(runs, axis=0)
    if cells != peer_cells:
        raise SystemExit(f"{path.name}: hybcy read {cells:,.0f} cells and meshio {peer_cells:,.0f}")
    return (
        f"{cells:,.0f} | {seconds:.3f} | {peer_seconds:.3f} | {peer_seconds / seconds:.1f} | "
        f"{1e9 * seconds / cells:.0f} | {memory / cells:.0f} | {peer_memory / cells:.0f}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, nargs="+", default=[30_000, 300_000, 1_000_000])
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    print("| Format | Cells | Seconds | meshio | Times faster | ns a cell | Bytes a cell | meshio |")
    print("|---" + "|--:" * 7 + "|")
    for cells in options.cells:
        with tempfile.TemporaryDirectory() as folder:
            in_fresh_process(write_files, Path(folder), cells)
            for title, (name, meshio_format, _) in FORMATS.items():
                print(f"| {title} | {compare(Path(folder, name), meshio_format, options.repeats)} |", flush=True)


if __name__ == "__main__":
    main()
