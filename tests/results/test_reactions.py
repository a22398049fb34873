import numpy as np
import pytest
from hybrids import CONTINUOUS, box

import hybcy

CUBE = hybcy.cube_mesh(3, split=0.4)
SIDES = "x0", "x1", "y0", "y1", "z0", "z1"
STRAIN = np.array([[1, 2, 3], [2, -1, 0.5], [3, 0.5, 2]]) / 1000
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("kind", CONTINUOUS)
@pytest.mark.parametrize("supports", [SIDES, ["boundary"], ["boundary", "z1"], [SIDES]])
def test_each_face_has_the_flow_through_it(kind, supports):
    problem = hybcy.Poisson(kind(CUBE), conductivity=2)
    for where in supports:
        problem.fix(where, lambda x, y, z: z)
    solution = problem.solve()
    assert [solution.reaction(side) for side in SIDES] == pytest.approx([0, 0, 0, 0, -2, 2], abs=1e-8)
    assert solution.reaction("z == 1 and x <= 1/3") == pytest.approx(2 / 3)
    assert solution.reaction("boundary") == pytest.approx(0, abs=1e-8)
    assert sum(entry.total for entry in solution._state.resultants.supports) == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize("kind", CONTINUOUS)
def test_each_face_has_its_traction_and_its_moment_less_the_loads_on_it(kind):
    problem = hybcy.Elasticity(kind(CUBE), young=1000, poisson=0)
    for side in SIDES:
        problem.fix(side, lambda *xyz: STRAIN @ xyz)
    problem.pressure(["x1", "y0"], 7)
    solution = problem.solve()
    for number, side in enumerate(SIDES):
        normal = np.eye(3)[number // 2] * (1 if number % 2 else -1)
        force = 1000 * STRAIN @ normal + 7 * normal * (side in ("x1", "y0"))
        assert solution.reaction(side) == pytest.approx(force, abs=1e-7)
        arm = 0.5 + normal / 2 - (1, 2, 3)
        assert solution.reaction_moment(side, about=(1, 2, 3)) == pytest.approx(np.cross(arm, force), abs=1e-7)


def test_the_flow_through_a_face_converges_where_it_is_not_uniform():
    problem = hybcy.Poisson(hybcy.Hyb2(hybcy.cube_mesh(6)))
    problem.fix("boundary", lambda x, y, z: np.exp(x) * np.sin(y))
    assert problem.solve().reaction("x1") == pytest.approx(np.e * (1 - np.cos(1)), rel=2e-4)


@pytest.mark.parametrize("kind", CONTINUOUS)
def test_each_support_has_its_own(kind):
    problem = hybcy.Elasticity(kind(CUBE), young=1e5, poisson=0.3)
    edge, corner = "x == 0 and y == 0", "x + y + z == 0"
    problem.fix("x0", axes="x")
    problem.fix(edge, axes="y")
    problem.fix(corner, axes="z")
    problem.force("x1", (1, 2, 3))
    solution = problem.solve()
    found = [solution.reaction(where) for where in ("x0", edge, corner, ["x0", edge], "x < 9")]
    assert np.allclose(found, [[-1, 0, 0], [0, -2, 0], [0, 0, -3], [-1, -2, 0], [-1, -2, -3]])


def test_a_point_that_overrules_a_face_has_the_heat_that_it_drives():
    problem = hybcy.Poisson(hybcy.Hyb1(CUBE))
    problem.fix("x0", 0)
    problem.fix("x + y + z == 0", 1)
    solution = problem.solve()
    assert solution.reaction("x + y + z == 0") > 0.01
    assert solution.reaction("x0") == pytest.approx(0, abs=1e-9)
    assert solution._state.resultants.supports[0].total == pytest.approx(-solution._state.resultants.supports[1].total)


def test_a_cantilever_has_its_bending_moment():
    problem = hybcy.Elasticity(hybcy.Hyb2(box(np.arange(6), [0, 1], [0, 1], 0.5)), young=1e6, poisson=0.3)
    problem.fix("x == 0")
    problem.force("x == 5", (0, 0, -2))
    solution = problem.solve()
    assert solution.reaction_moment("x == 0", (0, 0.5, 0.5)) == pytest.approx([0, -10, 0], abs=1e-7)
    assert solution.reaction_moment("x == 0") == pytest.approx([1, -10, 0], abs=1e-7)


def test_a_problem_prints_what_acts_on_it():
    problem = hybcy.Elasticity(hybcy.Hyb1(CUBE), young=1e5, poisson=0.3, body_force=(0, 0, -3))
    problem.fix("x0", axes="x")
    problem.fix("X0", axes="yz")
    problem.pressure("z1", lambda x, y, z: 2 * x)
    loads = (
        "Loads     body force: total (0, 0, -3) through (0.5, 0.5, 0.5)\n"
        "          pressure at 'z1': area 1, total (0, 0, -1) through (0.666667, 0.5, 1)\n"
    )
    assert f"fix in yz at 'X0': area 1 around (0, 0.5, 0.5)\n{loads}Balance   not solved yet" in str(problem)
    problem.solve()
    support = "Supports  fix in x and fix in yz at 'x0': area 1, total (0, 0, 4) through (0.541667, 0.5, 0.5)\n"
    assert f"{support}{loads}Balance   loads (0, 0, -4), reactions (0, 0, 4)" in str(problem)


def test_the_heat_of_a_film_is_in_the_balance():
    problem = hybcy.Poisson(hybcy.Hyb2(CUBE), source=6)
    problem.fix("x0", 0)
    problem.convection("x1", 1, 1)
    ledger = problem.solve()._state.resultants  # u = 5 x − 3 x²
    assert [entry.total for entry in (*ledger.supports, *ledger.loads)] == pytest.approx([-5, 6, -1], rel=1e-3)
    assert ledger.balance()["misfit"] < 1e-9


@pytest.mark.parametrize("kind", CONTINUOUS)
@pytest.mark.parametrize("inner", ["x == 0.5", "x >= 0.5"])
def test_what_holds_the_inside_does_not_count_for_the_surface(kind, inner):
    problem = hybcy.Poisson(kind(hybcy.cube_mesh(4, distortion=0, split=0.5)))
    problem.fix("x0", 0)
    problem.fix(inner, 1)
    solution = problem.solve()
    found = [solution.reaction(where) for where in ("boundary", "y0", inner, "x >= 0.25")]
    assert found == pytest.approx([-2, 0, 2, 2], abs=1e-9)


def test_a_part_of_a_face_that_cuts_through_cells_is_reported():
    problem = hybcy.Poisson(hybcy.Hyb1(CUBE), source=1)
    problem.fix("x0")
    with pytest.warns(hybcy.MeshWarning, match="cuts through faces"):
        problem.solve().reaction("x == 0 and y <= 0.5")
