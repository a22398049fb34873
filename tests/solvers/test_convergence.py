import numpy as np
import pytest
from systems import box, copies, elastic, heat, relative_error

import hybcy

pytestmark = pytest.mark.filterwarnings("error:Round-off limits")


def solve_held_cube(space, physics, **material):
    if physics == "heat":
        problem = hybcy.Poisson(space, source=1.0)
    else:
        problem = hybcy.Elasticity(space, young=1.0, body_force=(0, 0, -1), **{"poisson": 0.3} | material)
    problem.fix(lambda x, y, z: x == 0)
    return problem.solve().stats


@pytest.mark.parametrize(("physics", "most"), [("heat", 12), ("elastic", 18)])
@pytest.mark.parametrize(("space", "sizes"), [("Hyb1", (10, 20)), ("Hyb12", (6, 14)), ("Hyb2", (4, 9))])
def test_iterations_stay_flat(space, sizes, physics, most, multigrid_only):
    for n in sizes:
        assert solve_held_cube(getattr(hybcy, space)(hybcy.cube_mesh(n)), physics).iterations <= most


@pytest.mark.parametrize(("poisson", "formulation", "most"), [(0.49, "standard", 65), (0.499, "enhanced", 250)])
def test_nearly_incompressible(poisson, formulation, most, multigrid_only):
    space = hybcy.Hyb1(hybcy.cube_mesh(8))
    stats = solve_held_cube(space, "elastic", poisson=poisson, formulation=formulation)
    assert stats.iterations <= most
    assert stats.residual <= 1e-10


def test_slender_beam(method):
    case = elastic(box((200, 2, 2), (100, 1, 1)))
    rhs = np.resize([0.0, 0.0, 1.0], len(case.fixed))
    x, stats = case.solver().solve(rhs, 0 * rhs, 1e-10)
    assert relative_error(x, case.reference(rhs, 0 * rhs)) < 1e-5
    assert stats.iterations <= 50


@pytest.mark.parametrize("make", [heat, elastic])
def test_stiff_inclusions(make, multigrid_only):
    def stiffness(*position):
        return np.where((np.floor(np.array(position) * 5) % 2 == 1).all(axis=0), 1e6, 1.0)

    case = make(box((10, 10, 10)), stiffness)
    x, stats = case.solve()
    assert relative_error(x, case.reference(case.noise(), 0 * x)) < 1e-6
    assert stats.iterations <= 40


@pytest.mark.parametrize("make", [heat, elastic])
@pytest.mark.parametrize(("cells", "count"), [(1, 40), (5, 3)])
def test_separate_bodies(make, cells, count, multigrid_only):
    case = make(copies(box((cells,) * 3), count))
    x, stats = case.solve()
    assert relative_error(x, case.reference(case.noise(), 0 * x)) < 1e-8
    assert stats.iterations <= 20


def test_a_matrix_without_strong_links(multigrid_only):
    mesh = hybcy.cube_mesh(8)
    case = heat(mesh)
    case.matrix = hybcy.mass_matrix(hybcy.Hyb1(mesh))
    x, _ = case.solve()
    assert relative_error(x, case.reference(case.noise(), 0 * x)) < 1e-8


def test_second_order_with_every_vertex_fixed(multigrid_only):
    mesh = box((6, 6, 1))
    problem = hybcy.Poisson(hybcy.Hyb2(mesh), source=2.0)
    problem.fix(mesh.boundary, lambda x, y, z: z * (1 - z))
    assert problem.solve().error(lambda x, y, z: z * (1 - z)) < 1e-9


def test_a_slow_solve_changes_to_the_direct_method():
    stats = elastic(hybcy.cube_mesh(12), poisson=0.4999).solve(1e-8)[1]
    assert stats.method == "direct"
    assert 25 < stats.iterations < 150
    assert stats.residual <= 1e-8


def test_flat_cells_soon_get_a_factor():
    stats = heat(box((12, 12, 12), (1, 0.001, 0.03))).solve()[1]
    assert (stats.method, stats.iterations < 80) == ("direct", True)
