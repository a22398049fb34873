"""Rank 1 fails where the other ranks cannot hear of it: before the solve, or amid PETSc's communication."""

import sys

import hybcy
from hybcy.distributed import collective_errors, gamg, world


def fail(*arguments):
    raise MemoryError("rank 1 is full")


comm = world()
problem = hybcy.Poisson(hybcy.Hyb1(hybcy.cube_mesh(4)), source=1.0)
problem.fix("x0")
if comm.rank == 1:
    if sys.argv[1] == "before":
        fail()
    collective_errors._PATIENCE, gamg.linear_solver = 0.1, fail
problem.solve(comm=comm)
