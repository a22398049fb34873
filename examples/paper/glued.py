"""Study 10: Q1 hexes and straight P1 tets that share nothing but their vertices.

This is what a code without junctions makes of a hybrid mesh. The field jumps at every junction, because a
bilinear quad is not two linear triangles. A patch test shows it: the solution for linear boundary values should
be that linear field.
"""

import numpy as np
import sines
from contenders import progress
from record import Panel, Record
from scipy.sparse import csr_array
from scipy.sparse.linalg import cg

import hybcy

#: For each node of a quadratic tet, the two corners that it lies between. A corner lists itself twice.
TET_NODES = [(0, 0), (1, 1), (2, 2), (3, 3), (0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)]


def gluing(mesh: hybcy.Mesh) -> csr_array:
    """Maps vertex values to DHyb12. Every mid-node is the mean of its edge's ends, even on a diagonal."""
    ends = np.concatenate([mesh.hexes.repeat(2), mesh.tets[:, TET_NODES].ravel()])
    return csr_array((np.full(len(ends), 0.5), (np.arange(len(ends)) // 2, ends)))


def solve_glued(mesh: hybcy.Mesh, source, boundary) -> hybcy.Field:
    cells, glue = hybcy.DHyb12(mesh, curved=False), gluing(mesh)
    matrix = glue.T @ hybcy.stiffness_matrix(cells) @ glue
    free = np.flatnonzero(((mesh.points > 0) & (mesh.points < 1)).all(axis=1))
    u = boundary(*mesh.points.T)
    u[free] = 0
    loads = glue.T @ hybcy.load_vector(cells, source) - matrix @ u
    u[free], failed = cg(matrix[free][:, free], loads[free], rtol=1e-12)
    if failed:
        raise RuntimeError("Conjugate gradients did not converge on the glued mesh")
    return hybcy.Field(cells, glue @ u)


def solve_hyb1(mesh: hybcy.Mesh, source, boundary) -> hybcy.Field:
    problem = hybcy.Poisson(hybcy.Hyb1(mesh), source=source)
    problem.fix(mesh.boundary, boundary)
    return problem.solve(1e-12)


def linear(x, y, z):
    return x + 2 * y + 3 * z


def study(record: Record, options) -> None:
    """Hexes and tets glued at their vertices"""
    rows = []
    for name, solve in {"Glued": solve_glued, "Hyb1": solve_hyb1}.items():
        for n in [4, 8] if options.quick else [8, 16, 32]:
            progress(f"{name}, n = {n}")
            mesh = hybcy.cube_mesh(n)
            error = solve(mesh, sines.source, sines.temperature).error(sines.temperature)
            patch = solve(mesh, 0.0, linear).gradient_error((1, 2, 3))
            rows.append({"space": name, "n": n, "L2 error": error, "patch test: gradient error": patch})
    record.table("glued", rows)
    record.plot("glued", Panel("Poisson", rows, x="n"))
