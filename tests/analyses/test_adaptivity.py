"""Patch tests, exact solutions, and figures from an independent implementation."""

import numpy as np
import pytest
from hybrids import CONTINUOUS, REAL, mixed, random_meshes, real
from hypothesis import given, settings
from numpy import cos, pi, sin

import hybcy

GRADIENT = np.array([[1.0, 2, -1], [0.5, -1, 3], [2, 0.3, 1]])


def patch_error(problem):
    space = problem.space
    size, centre = np.ptp(space.mesh.points, axis=0).max(), space.mesh.points.mean(axis=0)

    def exact(x, y, z):
        u = GRADIENT @ (np.array([x, y, z]) - centre[:, None]) / size
        return u[0] if isinstance(problem, hybcy.Poisson) else u

    problem.fix(space.mesh.boundary, exact)
    return np.abs(problem.solve(1e-13).values - exact(*space.dof_points.T).T).max()


@pytest.mark.parametrize("kind", CONTINUOUS)
@settings(max_examples=8)
@given(mesh=random_meshes)
def test_patch(kind, mesh):
    space = kind(mesh)
    assert patch_error(hybcy.Poisson(space, conductivity=(1, 2, 3))) < 1e-10
    for formulation in "standard", "enhanced":
        assert patch_error(hybcy.Elasticity(space, young=2, poisson=0.3, formulation=formulation)) < 1e-10


@pytest.mark.parametrize("name", REAL)
def test_patch_on_real_meshes(name):
    for kind in CONTINUOUS:
        assert patch_error(hybcy.Poisson(kind(real(name)))) < 1e-10
    assert patch_error(hybcy.Elasticity(hybcy.Hyb1(real(name)), young=2, poisson=0.3)) < 1e-10


def test_straight_tets_fail_the_patch_test():
    assert patch_error(hybcy.Poisson(hybcy.Hyb1(mixed(), curved=False))) > 1e-4


def bump(x, y, z):
    return sin(pi * x) * sin(pi * y) * sin(pi * z)


def bump_gradient(x, y, z):
    return [pi * cos(pi * a) * sin(pi * b) * sin(pi * c) for a, b, c in [(x, y, z), (y, z, x), (z, x, y)]]


def waves(x, y, z):
    return [bump(2 * x, 2 * y, 2 * z)] * 3


def waves_force(x, y, z):
    lame, shear = 0.3 / (1.3 * 0.4), 1 / 2.6
    return [
        4 * pi**2 * ((lame + 4 * shear) * waves(x, y, z)[0] - (lame + shear) * cos(2 * pi * a) * sin(2 * pi * (b + c)))
        for a, b, c in [(x, y, z), (y, z, x), (z, x, y)]
    ]


def solve_bump(space):
    problem = hybcy.Poisson(space, source=lambda x, y, z: 3 * pi**2 * bump(x, y, z))
    problem.fix(space.mesh.boundary)
    return problem.solve()


@pytest.mark.parametrize(
    ("kind", "curved", "expected"),
    [
        (hybcy.Hyb1, True, [2.403e-2, 1.378e-1, 8.983e-2]),
        (hybcy.Hyb1, False, [2.561e-2, 1.420e-1, 9.147e-2]),
        (hybcy.Hyb12, True, [1.643e-2, 1.123e-1, 7.291e-2]),
        (hybcy.Hyb2, True, [1.039e-3, 1.105e-2, 7.760e-3]),
    ],
)
def test_reference_errors_on_the_papers_cube(kind, curved, expected):
    space = kind(real("paper_cube_8.vtu"), curved)
    heat, elastic = solve_bump(space), hybcy.Elasticity(space, young=1, poisson=0.3, body_force=waves_force)
    elastic.fix(space.mesh.boundary)
    errors = [heat.error(bump), heat.gradient_error(bump_gradient), elastic.solve().error(waves)]
    assert errors == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(("kind", "rate"), [(hybcy.Hyb1, 1.9), (hybcy.Hyb12, 1.9), (hybcy.Hyb2, 2.85)])
def test_convergence_rates(kind, rate):
    coarse, fine = (solve_bump(kind(hybcy.cube_mesh(n))).error(bump) for n in (8, 16))
    assert np.log2(coarse / fine) > rate


def test_lames_tube_on_a_gmsh_mesh():
    def exact(x, y, z):
        per_radius = 1.3 / 3 * (0.4 + 4 / (x * x + y * y))
        return per_radius * x, per_radius * y, 0

    problem = hybcy.Elasticity(hybcy.Hyb1(real("gmsh_lame.msh")), young=1, poisson=0.3)
    problem.fix("x0", axes="x")
    problem.fix("y0", axes="y")
    problem.fix(["z0", "z1"], axes="z")
    problem.pressure("inner", 1)
    solution = problem.solve()
    assert solution.error(exact) < 0.007
    assert solution.reaction("x0") == pytest.approx([-1, 0, 0])


def test_a_beam_with_cracks_mended_conducts_exactly():
    problem = hybcy.Poisson(hybcy.Hyb1(real("sfepy_beam.mesh")), conductivity=2)
    problem.fix(lambda x, y, z: x < 1e-9)
    problem.flux(lambda x, y, z: x > 0.7 - 1e-9, 6)
    assert problem.solve().error(lambda x, y, z: 3 * x) < 1e-10
