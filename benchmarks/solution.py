"""From arrays to a solution at 1e-10, on two threads.

The peers are not charged for their mesh, nor PyAMG for cutting the fixed unknowns out of the matrix.
"""

from functools import partial

import ngsolve as ng
import numpy as np
import pyamg
from measuring import race, require_close, timed, times
from peers import GAUSS_SEIDEL, H1AMG, JACOBI, ngsolve_form, ngsolve_mesh, ngsolve_solution, use_threads
from problems import PHYSICS, SOLVED_SIZES, arrays_of, from_arrays, matrix_of, shuffled, side

import hybcy
from hybcy.solvers import rigid_body_modes

NGSOLVE_SOLVERS = {"Jacobi": JACOBI, "Gauss-Seidel": GAUSS_SEIDEL, "h1amg": H1AMG}


def by_ngsolve(mesh, physics, preconditioner):
    form = ngsolve_form(mesh, physics, "symbolic", 1)
    load = ng.CF(1.0) if physics == "Poisson" else ng.CF((0, 0, -1))
    return ngsolve_solution(form, lambda v: load * v * ng.dx, preconditioner, 1e-10).vec.FV().NumPy().copy()


def assemble_in_ngsolve(mesh, physics):
    with ng.TaskManager():
        ngsolve_form(mesh, physics, "half storage", 1).Assemble()


def by_pyamg(space, physics):
    """The solution, and the seconds for the hierarchy and the solve."""
    width = 1 if physics == "Poisson" else 3
    free = np.flatnonzero(~side(*space.dof_points.T).repeat(width))
    matrix = matrix_of(space, physics).tocsr()[free][:, free]
    loads = hybcy.load_vector(space, 1.0 if width == 1 else (0, 0, -1))[free]
    if width == 3:
        matrix = matrix.tobsr((3, 3))
    modes = rigid_body_modes(space.dof_points)[free] if width == 3 else None
    tuning = {"improve_candidates": None, "smooth": ("jacobi", {"weighting": "local"}), "max_coarse": 300}

    def solve():
        hierarchy = pyamg.smoothed_aggregation_solver(matrix, modes, coarse_solver="splu", **tuning)
        return hierarchy.solve(loads, tol=1e-10, maxiter=500, accel="cg")

    solution = np.zeros(width * space.n_dofs)
    solution[free], seconds = timed(solve)
    return solution, seconds


def compare(physics, n):
    mesh = hybcy.cube_mesh(n)
    theirs = ngsolve_mesh(*arrays_of(mesh), faces=(mesh.groups["x0"].quads, mesh.groups["x0"].triangles))
    in_order, in_disorder = (partial(from_arrays, arrays, physics) for arrays in (arrays_of(mesh), shuffled(mesh)))
    solution = in_order()
    expected, peers, ours = solution.values.ravel(), {}, []
    require_close(np.sort(in_disorder().values, axis=None), np.sort(expected), 1e-7, "The shuffled mesh")

    for name, preconditioner in NGSOLVE_SOLVERS.items():
        if physics == "Poisson" or preconditioner is not H1AMG:  # which takes scalar problems only
            found, peers[f"NGSolve, {name}"] = timed(partial(by_ngsolve, theirs, physics, preconditioner))
            require_close(found, expected, 1 / n, f"NGSolve's discontinuous space with {name}")
            ours.append(timed(in_order)[1])
    found, seconds = by_pyamg(solution.space, physics)
    require_close(found, expected, 1e-7, "PyAMG")
    peers["NGSolve's assembly, PyAMG"] = timed(partial(assemble_in_ngsolve, theirs, physics))[1] + seconds

    seconds, orders = float(np.median(ours)), [race({"ordered": in_order, "random": in_disorder}, 1) for _ in range(3)]
    return (
        {"Unknowns": expected.size, "hybcy": seconds}
        | peers
        | {"Lead": times(min(peers.values()) / seconds)}
        | {"hybcy: random order over grid order": float(np.median([o["random"] / o["ordered"] for o in orders]))}
    )


def run(record, options):
    use_threads(2)
    columns = {physics: compare(physics, 10 if options.quick else SOLVED_SIZES[physics]) for physics in PHYSICS}
    rows = [
        {"": name} | {physics: column.get(name, "cannot") for physics, column in columns.items()}
        for name in columns["Poisson"]
    ]
    record.table("solution", rows)
