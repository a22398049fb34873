"""Repair of meshes that Gmsh makes, and how its time and memory grow.

    python benchmarks/repair.py shapes [--keep FOLDER]
    python benchmarks/repair.py scaling MESH

``shapes`` meshes twelve solids at two sizes each, repairs them and runs the patch test. ``scaling`` reads and
repairs a file, then repairs ten copies of it side by side. Either exits with 1 if a check fails.
"""

import argparse
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np

import hybcy
from hybcy.io import read_raw
from hybcy.mesh.raw import RawMesh

PATCH_TOLERANCE = 1e-9
SECONDS_FOR_GMSH = 30

_BOX = "Box(1) = {0, 0, 0, 2, 1.3, 1};"
_CUT = "BooleanDifference{ Volume{1}; Delete; }{ Volume{2}; Delete; }"
_JOIN = "BooleanUnion{ Volume{1}; Delete; }{ Volume{2}; Delete; }"
#: Each solid in Gmsh's language, with two sizes of cell.
SOLIDS = {
    "box": (_BOX, 0.23, 0.13),
    "ball": ("Sphere(1) = {0, 0, 0, 1};", 0.3, 0.17),
    "cone": ("Cone(1) = {0, 0, 0, 0, 0, 2, 1, 0.3};", 0.25, 0.15),
    "torus": ("Torus(1) = {0, 0, 0, 1, 0.4};", 0.22, 0.14),
    "ramp": ("Wedge(1) = {0, 0, 0, 3, 1, 1.5};", 0.25, 0.13),
    "plate": (f"Box(1) = {{0, 0, 0, 3, 2, 0.2}}; Cylinder(2) = {{1, 1, -1, 0, 0, 2, 0.4}}; {_CUT}", 0.2, 0.1),
    "corner": (f"{_BOX} Box(2) = {{0.7, 0.5, -1, 2, 2, 3}}; {_CUT}", 0.2, 0.11),
    "void": (f"{_BOX} Sphere(2) = {{1, 0.6, 0.5, 0.35}}; {_CUT}", 0.2, 0.12),
    "tee": (
        f"Cylinder(1) = {{0, 0, 0, 3, 0, 0, 0.5}}; Cylinder(2) = {{1.5, 0, 0, 0, 1.5, 0, 0.35}}; {_JOIN}",
        0.22,
        0.13,
    ),
    "shell": (f"Sphere(1) = {{0, 0, 0, 1, 0, Pi/2}}; Sphere(2) = {{0, 0, 0, 0.75}}; {_CUT}", 0.2, 0.11),
    "notch": (f"{_BOX} Cylinder(2) = {{1, -1, 1.1, 0, 3, 0, 0.6}}; {_CUT}", 0.21, 0.13),
    "ellipsoid": ("Sphere(1) = {0, 0, 0, 1}; Dilate {{0, 0, 0}, {1.6, 1, 0.5}} { Volume{1}; }", 0.24, 0.15),
}

_GMSH = """
import sys, gmsh
gmsh.initialize(["gmsh", "-v", "0"])
gmsh.open(sys.argv[1])
for dimension in 2, 3:
    for _, tag in gmsh.model.getEntities(dimension):
        gmsh.model.addPhysicalGroup(dimension, [tag], name=f"{'face' if dimension == 2 else 'part'}{tag}")
gmsh.model.mesh.generate(3)
if len(gmsh.model.mesh.getElementsByType(5)[0]) == 0:
    sys.exit(1)
gmsh.write(sys.argv[2])
"""


def run_gmsh(solid, size, path, first_choice):
    """Gmsh may hang, fail or write a broken file with one surface algorithm, and work with another."""
    for algorithm in np.roll([8, 9, 6], -first_choice):
        path.with_suffix(".geo").write_text(
            f'SetFactory("OpenCASCADE");\n{solid}\nMesh.MeshSizeMin = {size}; Mesh.MeshSizeMax = {size};\n'
            f"Mesh.Algorithm = {algorithm}; Mesh.Algorithm3D = 9; Mesh.Recombine3DAll = 1;\n"
        )
        command = [sys.executable, "-c", _GMSH, path.with_suffix(".geo"), path]
        try:
            subprocess.run(command, timeout=SECONDS_FOR_GMSH, capture_output=True, check=True)
            read_raw(path)
        except (subprocess.SubprocessError, hybcy.MeshError):
            path.unlink(missing_ok=True)
        else:
            return True
    return False


def patch_error(mesh):
    """How far from a linear field the solution is that has its values on the surface."""
    low, extent = mesh.points.min(axis=0), np.ptp(mesh.points, axis=0).max()

    def linear(x, y, z):
        return 1 + ((x - low[0]) + 2 * (y - low[1]) - 3 * (z - low[2])) / extent

    problem = hybcy.Poisson(hybcy.Hyb1(mesh))
    problem.fix(mesh.boundary, linear)
    return np.abs(problem.solve(tolerance=1e-13).values - linear(*mesh.points.T)).max()


def shapes(folder):
    print("| Solid | Size | Cells | Defects | Hexes kept | Worst scaled Jacobian | Patch error |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    passed = True
    for number, (name, (solid, *sizes)) in enumerate(SOLIDS.items()):
        for choice, size in enumerate(sizes, number):
            path = folder / f"{name.replace(' ', '_')}_{size}.msh"
            if not path.exists() and not run_gmsh(solid, size, path, choice):
                print(f"| {name} | {size} | Gmsh made no mesh | | | | |", flush=True)
                continue
            raw = read_raw(path)
            try:
                mesh = hybcy.Mesh._from_raw(raw)
            except hybcy.MeshError as error:
                print(f"| {name} | {size} | {error} | | | | |", flush=True)
                passed = False
                continue
            error, report = patch_error(mesh), mesh.report
            passed &= error < PATCH_TOLERANCE
            print(
                f"| {name} | {size} | {sum(map(len, raw.cells.values())):,} | {sum(report.defects.values())} "
                f"| {len(mesh.hexes) / len(raw.cells['hex']):.1%} | {report.worst_cells[0].scaled_jacobian:.2g} "
                f"| {error:.0e} |",
                flush=True,
            )
    return passed


def side_by_side(raw, copies):
    step = [1.5 * np.ptp(raw.points[:, 0]), 0, 0]
    points = np.concatenate([raw.points + np.multiply(step, k) for k in range(copies)])
    cells = {
        shape: np.concatenate([block + k * len(raw.points) for k in range(copies)])
        for shape, block in raw.cells.items()
    }
    return RawMesh(points, cells)


def cost(work, repeats):
    """The best time of a few runs, and the peak of allocated memory in one more."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), peak


def scaling(path):
    one, ten = (side_by_side(read_raw(path), copies) for copies in (1, 10))
    rows = {
        "Read and repair": cost(lambda: hybcy.read_mesh(path), 3),
        "Repair, without groups": cost(lambda: hybcy.Mesh._from_raw(one), 3),
        "Repair of ten copies": cost(lambda: hybcy.Mesh._from_raw(ten), 1),
    }
    print("| Work | Seconds | Peak MiB |\n|---|--:|--:|")
    for work, (seconds, peak) in rows.items():
        print(f"| {work} | {seconds:.2f} | {peak / 2**20:.0f} |")
    time_ratio, memory_ratio = np.divide(rows["Repair of ten copies"], rows["Repair, without groups"])
    print(f"\nTen times the cells take {time_ratio:.1f} times the time and {memory_ratio:.1f} times the memory.")
    return max(time_ratio, memory_ratio) < 15


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("shapes").add_argument("--keep", type=Path, help="keep and reuse the meshes here")
    commands.add_parser("scaling").add_argument("mesh", type=Path)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", hybcy.MeshWarning)
    if arguments.command == "scaling":
        return scaling(arguments.mesh)
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        return shapes(folder)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
