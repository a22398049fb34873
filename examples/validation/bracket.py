"""An angle bracket of two materials, beside CalculiX.

A steel leg, 10 × 20 × 50 mm, hangs from its top face. An aluminium arm, 40 mm long and of the same section, is
bonded to its lower end at a right angle. 1000 N pull down on the arm's end face, so both parts bend.

Target: the largest displacement that CalculiX finds on fine quadratic tets, within 3%.
"""

import calculix
import meshio
import numpy as np
from benchmark import ON_HYBRID, Benchmark
from grids import lines, plane

import hybcy
from hybcy.reference.grid import grid

YOUNG = {"steel": 210e3, "aluminium": 70e3}
POISSON = {"steel": 0.3, "aluminium": 0.33}
TOP, END, FORCE = plane("z", 50), plane("x", 50), (0, 0, -1000)


def bracket(level: int) -> hybcy.Mesh:
    """The bracket's grid, with `level` cells through the thickness."""
    points, hexes = grid(lines(0, 50, 5 * level), lines(0, 20, 2 * level), lines(0, 50, 5 * level))
    x, _, z = points[hexes].mean(axis=1).T
    is_solid, is_steel = (x < 10) | (z < 10), x < 10
    parts = {"steel": [np.flatnonzero(is_steel[is_solid])], "aluminium": [np.flatnonzero(~is_steel[is_solid])]}
    return hybcy.Mesh.from_meshio(meshio.Mesh(points, [("hexahedron", hexes[is_solid])], cell_sets=parts))


def largest_displacement(space, formulation: str) -> float:
    problem = hybcy.Elasticity(space, young=YOUNG, poisson=POISSON, formulation=formulation)
    problem.fix(TOP)
    problem.force(END, FORCE)
    return np.linalg.norm(problem.solve(1e-8).values, axis=1).max()


def benchmarks(quick: bool) -> list[Benchmark]:
    tets = bracket(4 if quick else 6).split_hexes(1.0)
    displacements = calculix.solve(tets, YOUNG, POISSON, fixed=TOP, loaded=END, force=FORCE)
    target = float(np.linalg.norm(displacements, axis=1).max())
    title = f"Bracket: largest displacement, in mm, beside CalculiX on {len(tets.tets):,} quadratic tets"
    levels = [2, 3] if quick else [2, 4, 8]
    return [Benchmark(title, target, 0.03, bracket, levels, ON_HYBRID, largest_displacement)]
