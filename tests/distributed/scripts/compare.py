"""On four ranks: solve on 1, 2, 3 and 4 of them, and print how far each answer is from the serial one."""

import json
import sys
from dataclasses import replace

import numpy as np
from hybrids import curved, quarter_tube, two_blocks

import hybcy
from hybcy.analyses.static import solve_static
from hybcy.distributed import parallel_multigrid, world
from hybcy.distributed.partition import partition_cells

CUBE = hybcy.cube_mesh(4, distortion=0.2, split=0.3)
if "--shared" in sys.argv:  # as on a large mesh, where even the coarse levels are spread over the ranks
    sys.argv.remove("--shared")
    CUBE, parallel_multigrid._LEAST_UNKNOWNS = hybcy.cube_mesh(6, distortion=0.2, split=0.3), 10


def heat(space):
    problem = hybcy.Poisson(space, conductivity=lambda x, y, z: 1 + x * y, source=lambda x, y, z: np.sin(z))
    problem.fix("x0", lambda x, y, z: y)
    problem.flux("x1", 2.0)
    problem.convection("y1", 3.0, 5.0)
    return problem, "x0"


def solid(space, formulation="standard"):
    problem = hybcy.Elasticity(
        space, young=lambda x, y, z: 100 + 50 * z, poisson=0.3, body_force=(0, 0, -1), formulation=formulation
    )
    problem.fix("x0", (0, 0.01, 0))
    problem.fix("y0", 0.01, axes="y")
    problem.pressure("z1", 2.0)
    problem.traction("y1", (1, 0, 0))
    problem.force("x1", (0, 1, 1))
    return problem, "x0"


def sliding(space):
    problem = hybcy.Elasticity(space, young=1e3, poisson=0.3, body_force=(0, 0, -1))
    problem.slide(["x0", "y0"])
    problem.fix("z0", 100, axes="z")
    problem.traction("y1", (1, 2, 3))
    return problem, "x0"


def linked(space):
    problem = hybcy.Elasticity(space, young=1e3, poisson=0.3, density=2, expansion=1e-5)
    problem.fix("0:x0")
    problem.tie("0:x1", "1:x0")
    problem.rigid("1:x1")
    problem.temperature(lambda x, y, z: 100 * z)
    problem.spin(1.5, axis=(0, 1, 1))
    problem.moment("1:x1", (1, 2, 3))
    return problem, "0:x0"


def hanging(mesh):
    """Any mesh under its own weight, held at one end."""
    low, high = mesh.points[:, 0].min(), mesh.points[:, 0].max()

    def end(x, y, z):
        return x < low + 0.25 * (high - low)

    problem = hybcy.Elasticity(hybcy.Hyb1(mesh), young=210e3, poisson=0.3, body_force=(0, 0, -1))
    problem.fix(end)
    return problem, end


def compare(comm, problem, support, accuracy=None):
    found = problem.solve(accuracy=accuracy, comm=comm)
    assert (found is None) == (comm.rank > 0)
    if found is None:
        return None
    assert accuracy is None or found.estimate.relative < accuracy < found.stats.history[0].error
    expected, mesh = solve_static(problem._discrete.on(found.space), 1e-10), problem.space.mesh
    ranks, across = (
        partition_cells(*problem._discrete.operator.cell_graph(), comm.size),
        mesh.topology.tet_neighbours,
    )
    tets, faces = np.nonzero((across >= 0) & (across < len(mesh.hexes)))
    pairs = {
        "solution": (found.values, expected.values),
        "reaction": (found.reaction(support), expected.reaction(support)),
    }
    return {name: np.abs(a - b).max() / np.abs(b).max() for name, (a, b) in pairs.items()} | {
        "method": found.stats.method,
        "iterations": found.stats.iterations,
        "ranks with cells": len(set(ranks)),
        "cut junctions": int((ranks[len(mesh.hexes) + tets] != ranks[across[tets, faces]]).sum()),
    }


if sys.argv[1:]:
    cases = {path: hanging(hybcy.read_mesh(path)) for path in sys.argv[1:]}
else:
    cases = {
        f"{physics.__name__} {space.__name__}": physics(space(CUBE))
        for physics in (heat, solid)
        for space in (hybcy.Hyb1, hybcy.Hyb12, hybcy.Hyb2)
    }
    cases["enhanced"] = solid(hybcy.Hyb1(CUBE), "enhanced")
    cases["straight"] = heat(hybcy.Hyb1(CUBE, curved=False))
    turned = hybcy.Mesh.from_raw(replace(CUBE.to_raw(), points=CUBE.points @ [[1, 0.4, 0], [-0.2, 1, 0], [0.3, 0, 1]]))
    cases |= {f"sliding {space.__name__}": sliding(space(turned)) for space in (hybcy.Hyb1, hybcy.Hyb2)}
    tube = hybcy.Hyb2(curved(CUBE, quarter_tube))
    cases |= {"curved": solid(tube), "curved and sliding": sliding(tube)}
    cases["refined"] = *heat(hybcy.Hyb2(CUBE)), 0.8 * heat(hybcy.Hyb2(CUBE))[0].solve().estimate.relative
    cases |= {f"linked {space.__name__}": linked(space(two_blocks())) for space in (hybcy.Hyb1, hybcy.Hyb2)}
    cases["tiny"] = solid(hybcy.Hyb2(hybcy.cube_mesh(2, split=0.25)))

everyone, results = world(), {}
for team in [0, 0, 0, 1], [0, 0, 1, 1], [0, 0, 0, 0]:
    comm = everyone.Split(team[everyone.rank])
    for name, case in cases.items():
        if result := compare(comm, *case):
            results.setdefault(name, {})[comm.size] = result
if gathered := everyone.gather(results):
    print(json.dumps({name: gathered[3][name] | results[name] for name in cases}))
