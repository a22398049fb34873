"""On two ranks: print what each rank gets from solves that go wrong, are repeated or are given options."""

import json
import os
import warnings

import numpy as np

import hybcy
from hybcy._runtime import threads
from hybcy.distributed import together, world
from hybcy.distributed.mpi_setup import petsc
from hybcy.distributed.petsc_matrix import require_petsc_indices

hybcy.set_threads(64)
comm = world()
SPACE = hybcy.Hyb1(hybcy.cube_mesh(5))
results = {"threads": [threads(), os.cpu_count()]}


def case(function):
    try:
        results[function.__name__] = function()
    except Exception as error:
        results[function.__name__] = f"{type(error).__name__}: {error}"


def rod(space=SPACE, *, cold=0.0, flux=1.0, **arguments):
    """Its temperature is ``cold + flux * x``."""
    problem = hybcy.Poisson(space, **arguments)
    problem.fix("x0", cold)
    problem.flux("x1", flux)
    return problem


def solved(problem, slope=1.0, tolerance=1e-10, **options):
    for name, value in options.items():
        petsc().Options()[name] = value
    try:
        solution = problem.solve(tolerance, comm=comm)
    finally:
        for name in options:
            del petsc().Options()[name]
    return solution and {
        "error": np.abs(solution.values - slope * problem.space.dof_points[:, 0]).max(),
        "method": solution.stats.method,
        "phases": list(solution.stats.seconds),
    }


@case
def repeated():
    problem = rod()
    first = solved(problem)
    problem.flux("x1", 2.0)
    loaded = solved(problem, 3.0)
    problem.convection("x1", 2.0, 0.0)
    cooled = solved(problem, 1.0)
    problem.fix("x1", 7.0)
    return first, loaded, cooled, solved(problem, 7.0)


@case
def unloaded():
    return solved(rod(flux=0.0), 0.0)


@case
def overridden():
    problem = rod(hybcy.Hyb12(SPACE.mesh))
    return solved(problem, ksp_type="gmres", pc_type="jacobi"), petsc().Options().getAll()


@case
def function_raises():
    def source(x, y, z):
        return 1 / (1 - comm.rank) * x

    solved(rod(source=source))


@case
def fails_before_solving():
    with together(comm):
        solved(rod(conductivity=1.0 - 2 * comm.rank))


@case
def unpicklable():
    class LocalError(ValueError):
        pass

    with together(comm):
        if comm.rank == 0:
            raise LocalError("only here")


@case
def unsupported():
    solved(hybcy.Poisson(SPACE, source=1.0))


@case
def unconverged():
    solved(rod(), ksp_max_it=2)


@case
def unknown_option():
    solved(rod(), pc_type="nonesuch")


@case
def round_off():
    with warnings.catch_warnings(action="error", category=hybcy.MeshWarning):
        solved(rod(), tolerance=1e-20)


@case
def too_large():
    require_petsc_indices(2**63, "unknowns")


@case
def no_communicator():
    rod().solve(comm="world")


@case
def other_mesh():
    solved(rod(hybcy.Hyb1(hybcy.cube_mesh(3, seed=comm.rank))))


@case
def other_supports():
    solved(rod(cold=comm.rank))


@case
def other_material():
    solved(rod(conductivity=lambda x, y, z: 1 + comm.rank * x))


@case
def other_loads():
    solved(rod(source=comm.rank))


if gathered := comm.gather(results):
    print(json.dumps({name: [each[name] for each in gathered] for name in results}))
