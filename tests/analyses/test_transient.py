"""Steps follow the loads and every body; sources and start values belong to their own cells."""

import math
import pickle

import numpy as np
import pytest
from hybrids import CONTINUOUS, box, side_by_side, two_halves, with_cell_groups

import hybcy
from hybcy.solvers import load_history

CELL = hybcy.Hyb1(box([0, 1], [0, 1], [0, 1]))


def heat(solution, capacity=1.0):
    return (hybcy.mass_matrix(solution.space, capacity) @ solution.values).sum()


def heat_from(flux, times, start=0.0):
    problem = hybcy.Poisson(CELL, conductivity=1e3, capacity=1)
    problem.flux("x == 0", lambda x, y, z, t: flux(t))
    return heat(problem.evolve(start, times)[-1]) - start


def test_a_late_switch_is_followed_after_a_large_earlier_change():
    problem = hybcy.Poisson(hybcy.Hyb2(box(np.linspace(0, 1, 21), [0, 0.1], [0, 0.1])), capacity=1)
    problem.fix("x == 0", lambda x, y, z, t: 500 + (t >= 5000))
    before, after = problem.evolve(0, [5000, 5000.02])
    assert before.values == pytest.approx(500)
    assert after([[0.2, 0, 0]])[0] - 500 == pytest.approx(math.erfc(0.1 / math.sqrt(0.02)), rel=3e-3)


def test_a_small_body_is_followed_beside_a_large_one_that_changes_far_more():
    mesh = side_by_side(CELL.mesh, box([2, 500], [0, 500], [0, 500]))
    problem = hybcy.Poisson(hybcy.Hyb1(mesh), conductivity=1e4, capacity=1, source=lambda x, y, z: 1e3 * (x > 1.5))
    problem.convection("x <= 1", 1 / 3, 1)
    assert problem.evolve(0, [0.5, 100])[0]([[0, 0, 0]])[0] == pytest.approx(1 - math.exp(-1), rel=3e-3)


@pytest.mark.parametrize(
    ("flux", "times", "expected"),
    [
        (lambda t: 20.0 * (3 < t % 7 < 3.05), [7, 14, 21], 3),
        (lambda t: 1.0 * (t % 2 < 1), [1, 2, 3, 4], 2),
        (lambda t: 1e9 * (3e-9 < t < 4e-9), [1e-6], 1),
        (lambda t: 1e3 * (1e5 < t < 1e5 + 1e-3), [1e5, 1e6], 1),
        (lambda t: math.exp(-(((t - 71) / 0.02) ** 2)), [100], 0.02 * math.sqrt(math.pi)),
        (lambda t: max(math.sin(t), 0), [6 * math.pi], 6),
    ],
    ids=["between times", "at times", "nanoseconds", "late and brief", "smooth", "half waves"],
)
def test_pulses_bring_their_heat(flux, times, expected):
    assert heat_from(flux, times) == pytest.approx(expected, rel=3e-3)


def test_pulses_of_a_film_coefficient_cool_for_as_long_as_they_last():
    problem = hybcy.Poisson(CELL, conductivity=1e5, capacity=1)
    problem.convection("x == 0", lambda x, y, z, t: 2.0 * (4 < t % 10 < 4.1), 0)
    assert heat(problem.evolve(1, [30])[0]) == pytest.approx(math.exp(-0.6), rel=1e-3)


def test_pulses_in_one_cell_of_many_are_found():
    space = hybcy.Hyb1(box(np.arange(1001), [0, 1], [0, 1]))
    problem = hybcy.Poisson(space, capacity=1, source=lambda x, y, z, t: (abs(x - 700.5) < 0.5) * (4 < t % 10 < 5))
    assert heat(problem.evolve(0, [20])[0]) == pytest.approx(2, rel=1e-3)


def test_round_off_does_not_shorten_the_steps_of_a_body_at_rest():
    problem = hybcy.Poisson(hybcy.Hyb1(hybcy.cube_mesh(2)), conductivity=5, capacity=1)
    assert problem.evolve(293.15, [1e6]).steps < 60


def test_loads_that_the_samples_cannot_follow_are_named(monkeypatch):
    monkeypatch.setattr(load_history, "_GRIDS", (16, 64))
    with pytest.warns(hybcy.MeshWarning, match="'flux' has pulses so short"):
        heat_from(lambda t: 1.0 * (0.3 < t % 1 < 0.32), [10])
    monkeypatch.setattr(load_history, "_MOST_SAMPLES", 5000)
    with pytest.raises(hybcy.SolverError, match="'flux' changes too often"):
        heat_from(lambda t: math.sin(1e5 * t), [10])


@pytest.mark.parametrize("space", CONTINUOUS)
@pytest.mark.parametrize("initial", [{"left": 300.1, "right": 300}, lambda x, y, z: 300 + 0.1 * (x < 0.5)])
def test_a_start_value_that_jumps_keeps_its_heat(space, initial):
    problem = hybcy.Poisson(space(two_halves(2)), capacity={"left": 3, "right": 1})
    assert problem.evolve(initial, [50])[0].values - 300 == pytest.approx(0.075, rel=1e-3)


def test_a_smooth_start_value_is_interpolated():
    space = hybcy.Hyb2(hybcy.cube_mesh(2))
    start = hybcy.Poisson(space, capacity=1).evolve(lambda x, y, z: np.exp(x + y), [0])[0]
    assert start.values == pytest.approx(np.exp(space.dof_points[:, :2].sum(axis=1)), rel=1e-12)


def test_a_source_by_group_holds_on_refined_meshes():
    problem = hybcy.Poisson(hybcy.Hyb1(two_halves(2)), source={"left": 0, "right": lambda x, y, z: 8 * x})
    problem.fix("x == 0")
    u = pickle.loads(pickle.dumps(problem)).solve(accuracy=0.1)
    assert u.space.n_dofs > problem.space.n_dofs
    assert u.reaction("x == 0") == pytest.approx(-3, rel=1e-6)


def test_groups_that_overlap_may_share_a_source_in_time():
    def ramp(x, y, z, t):
        return 2 * t

    groups = {"a": lambda x, y, z: x < 2, "b": lambda x, y, z: x < 1, "c": lambda x, y, z: x > 2}
    space = hybcy.Hyb1(with_cell_groups(box([0, 1, 2, 3], [0, 1], [0, 1]), **groups))
    problem = hybcy.Poisson(space, capacity=1, source={"a": ramp, "b": ramp, "c": -1})
    assert heat(problem.evolve(0, [3])[0]) == pytest.approx(2 * 9 - 3, rel=1e-3)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"left": 1}, "is not given for .* in 'right'"),
        ({"left": 1, "rigth": 0}, "rigth"),
        ({"left": 1, "right": (1, 2, 3)}, "of 'right' must be a number"),
    ],
)
def test_mistakes_in_values_by_group_are_named(given, message):
    space = hybcy.Hyb1(two_halves(2))
    with pytest.raises(hybcy.Error, match=message):
        hybcy.Poisson(space, source=given)
    with pytest.raises(hybcy.Error, match=message):
        hybcy.Poisson(space, capacity=1).evolve(given, [1])


@pytest.mark.filterwarnings("ignore:.*touch without sharing")
@pytest.mark.parametrize("space", [hybcy.Hyb1, hybcy.Hyb2])
@pytest.mark.parametrize(("n", "split"), [(2, 0), (3, 0), (3, 1)])
def test_a_start_that_jumps_across_a_tie_keeps_its_range_and_its_heat(space, n, split):
    lines = np.linspace(0, 1, n + 1)
    mesh = side_by_side(box([0, 0.5, 1], [0, 0.5, 1], [0, 0.5, 1]), box([1, 1.2], lines, lines, split))

    def capacity(x, y, z):
        return np.where(x > 1, 20.0, 1.0)

    problem = hybcy.Poisson(space(mesh), capacity=capacity)
    problem.tie("x == 1", "x == 1")
    for u in problem.evolve(lambda x, y, z: 50.0 * (x > 1), [0, 1e-6]):
        # The corners of quadratic tets have negative capacities, so keeping the heat costs some of the range.
        assert (-2.5 if split and space is hybcy.Hyb2 else -1) < u.values.min() < u.values.max() < 55
        assert heat(u, capacity) == pytest.approx(50 * 20 * 0.2, rel=1e-4)


@pytest.mark.parametrize("start", [300, lambda x, y, z: x, lambda x, y, z: x - 0.5])
def test_an_insulated_body_at_rest_is_in_balance(start):
    u = hybcy.Poisson(hybcy.Hyb2(hybcy.cube_mesh(2)), conductivity=50, capacity=1).evolve(start, [20])[0]
    assert u._state.resultants.balance()["misfit"] < 1e-4
