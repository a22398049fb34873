"""A state that causes no stress changes neither the estimate nor the refinement."""

import numpy as np
import pytest
from hybrids import CONTINUOUS, curved, moved, quarter_tube, rotation, two_halves

import hybcy

pytestmark = pytest.mark.filterwarnings("error", "ignore:The deformation is too large")


def at_rest(x, y, z):
    return 0 * x, 0 * y, 0 * z


#: A temperature, and the displacement that goes with it for an expansion of 1e-5.
STATES = {
    "rigid": (None, lambda x, y, z: (30 + 0.02 * y, -0.02 * x + 0.01 * z, 5 - 0.01 * y)),
    "even": (800, lambda x, y, z: (8e-3 * x, 8e-3 * y, 8e-3 * z)),
    "linear": (lambda x, y, z: 500 * z, lambda x, y, z: (5e-3 * x * z, 5e-3 * y * z, 2.5e-3 * (z * z - x * x - y * y))),
}


def block(space, temperature=None, motion=at_rest, load=1.0):
    problem = hybcy.Elasticity(space, young=1e5, poisson=0.3, expansion=1e-5)
    problem.fix("x0", motion)
    problem.traction("x1", (0, 0, load))
    if temperature is not None:
        problem.temperature(temperature)
    return problem


def assert_alike(plain, other, share=0.8):
    expected = plain.solve().estimate
    assert other.solve().estimate.cells == pytest.approx(expected.cells, rel=1e-3)
    first, second = (each.solve(accuracy=share * expected.relative) for each in (plain, other))
    assert len(first.stats.history) > 1
    assert second.space.mesh.points == pytest.approx(first.space.mesh.points)
    assert second.estimate.relative == pytest.approx(first.estimate.relative, rel=1e-3)


@pytest.mark.parametrize("space", CONTINUOUS)
@pytest.mark.parametrize("state", ["rigid", "even"])
def test_in_elasticity(space, state):
    space = space(hybcy.cube_mesh(2))
    assert_alike(block(space), block(space, *STATES[state]))


def test_under_a_linear_temperature_which_second_order_cells_follow_exactly():
    space = hybcy.Hyb2(hybcy.cube_mesh(2, distortion=0))
    assert_alike(block(space), block(space, *STATES["linear"]))


@pytest.mark.slow
@pytest.mark.parametrize("space", [hybcy.Hyb1, hybcy.Hyb2])
def test_on_curved_cells_where_multigrid_solves_roughly(space):
    space = space(curved(hybcy.cube_mesh(5), quarter_tube))
    assert_alike(block(space), block(space, *STATES["even"]))


def test_where_the_stress_is_thermal_too():
    def spot(x, y, z):
        return np.exp(-5 * ((x - 1) ** 2 + y * y))

    space, (rise, motion) = hybcy.Hyb2(hybcy.cube_mesh(2)), STATES["even"]
    assert_alike(block(space, spot, load=0), block(space, lambda *x: spot(*x) + rise, motion, load=0))


@pytest.mark.parametrize("space", CONTINUOUS)
def test_in_heat_conduction(space):
    def problem(level):
        heat = hybcy.Poisson(space(hybcy.cube_mesh(2)), source=lambda x, y, z: np.sin(4 * y))
        heat.fix("x0", level)
        heat.convection("x1", 3, level)
        return heat

    assert_alike(problem(0), problem(1e5))


@pytest.mark.parametrize("space", CONTINUOUS)
def test_a_free_expansion_alone_is_not_refined_without_end(space):
    problem = block(space(hybcy.cube_mesh(3)), *STATES["even"], load=0)
    assert problem.solve(accuracy=0.01).space is problem.space
    problem = block(hybcy.Hyb2(hybcy.cube_mesh(3)), *STATES["linear"], load=0)
    assert len(problem.solve(accuracy=0.1, max_unknowns=5000).stats.history) == 1


def test_the_false_stress_of_first_order_cells_under_a_free_linear_temperature_falls_with_refinement():
    coarse, fine = (
        block(hybcy.Hyb1(hybcy.cube_mesh(n, 0)), *STATES["linear"], load=0).solve().estimate.relative for n in (2, 4)
    )
    assert coarse / fine == pytest.approx(2, rel=0.3)
    assert fine < 10


def test_a_point_load_is_still_seen():
    problem = block(hybcy.Hyb2(hybcy.cube_mesh(2)), *STATES["even"], load=0)
    problem.force("x + y + z == 3", (0, 0, 1))
    with pytest.warns(hybcy.MeshWarning, match="a load on a point.* no finite energy"):
        assert problem.solve(accuracy=0.02, max_unknowns=3000).space is problem.space


@pytest.mark.parametrize("zero", [0, 1e4])
def test_a_small_jump_in_temperature_is_not_averaged_whatever_the_zero(zero):
    problem = hybcy.Elasticity(hybcy.Hyb1(hybcy.cube_mesh(2, distortion=0, split=0)), young=1, poisson=0, expansion=1)
    problem.fix("boundary")
    problem.temperature(lambda x, y, z: zero + (x > 0.5), reference=zero)
    nodal = problem.solve()._nodal
    assert np.unique(nodal.arrays["stress"][:, 1].round(6)).tolist() == [-1, 0]


@pytest.mark.parametrize("turn", [0, 0.01])
def test_a_rigid_rotation_hides_no_jump_between_prescribed_values(turn):
    problem = hybcy.Elasticity(hybcy.Hyb2(hybcy.cube_mesh(4, distortion=0, split=0)), young=1e5, poisson=0)
    problem.fix("x0", lambda x, y, z: (-turn * y, turn * x, 0 * z))
    problem.fix("y0", lambda x, y, z: (-turn * y, turn * x, 0 * z + 1e-6))
    assert problem.solve().peak.cause == "a jump between two prescribed values"


@pytest.mark.parametrize(("growth", "cause"), [(1e-3, None), (0, "the rim of a fixed face")])
def test_a_clamp_that_expands_with_the_part_is_not_singular(growth, cause):
    space = hybcy.Hyb2(hybcy.cube_mesh(4, distortion=0, split=0))
    problem = hybcy.Elasticity(space, young=1e5, poisson=0, expansion=1e-5)
    problem.fix("x0", lambda x, y, z: growth * np.array([x, y, z]))
    problem.temperature(100)
    problem.force("x1", (0, 0, 1))
    assert problem.solve().peak.cause == cause


@pytest.mark.parametrize("seed", range(3))
def test_a_part_that_is_held_everywhere_has_no_error(seed):
    mesh = moved(two_halves(2), lambda points: points @ rotation(seed).T)
    problem = hybcy.Elasticity(hybcy.Hyb1(mesh), young=1e5, poisson=0.3, body_force=(1, 2, 3))
    problem.fix("left")
    problem.rigid("right")
    assert problem.solve().estimate.relative < 1e-3


def test_a_shift_along_a_refined_bore_causes_no_stress():
    """The new vertices lie on the cells' parabolas, and not on the cylinder."""
    skewed = moved(hybcy.cube_mesh(2, split=0), lambda p: p + np.sin(np.pi * p[:, 1:2]) * p[:, 2:] * (0, 0.1, 0))
    mesh = curved(skewed, lambda points: quarter_tube(points * (1, 0.3, 1))).refine()
    problem = hybcy.Elasticity(hybcy.Hyb1(mesh), young=1e5, poisson=0.3)
    problem.slide("x0")
    problem.fix("x1", (0, 0, 0.01))
    assert problem.solve().peak.value < 1e-7
