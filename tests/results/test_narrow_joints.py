"""A tied joint that is far narrower than its cells, against one body whose cells are graded towards the joint."""

import numpy as np
import pytest
from hybrids import box, moved, rotation, side_by_side

import hybcy

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*touch without sharing", "ignore:The deformation is too")
NARROW = "narrower than its cells"


def tied_strips(lap, split=0):
    xs = np.linspace(0, 12, 5)
    return side_by_side(box(xs, [0, 2], [0, 1], split), box(xs + 12 - lap, [0, 2], [1, 2], split))


def graded_strips(lap):
    steps = np.append(0, np.geomspace(1e-3, 1, 9))
    xs = np.concatenate([(12 - lap) * (1 - steps[::-1]), 12 - lap * np.array([0.9, 0.5, 0.1]), 12 + (12 - lap) * steps])
    whole = box(xs, [0, 2], np.append(1 - steps[:1:-1], [1, *(1 + steps[2:])]))
    x, _, z = whole.points[whole.hexes].mean(axis=1).T
    return hybcy.Mesh(whole.points, whole.hexes[np.where(z < 1, x < 12, x > 12 - lap)])


def loaded(space, lap, is_heat=False, is_tied=True):
    if is_heat:
        problem = hybcy.Poisson(space, conductivity=40, capacity=1)
        problem.flux(f"x == {24 - lap}", 1)
    else:
        problem = hybcy.Elasticity(space, young=7e4, poisson=0, density=1)
        problem.force(f"x == {24 - lap}", (0, 0, 1e-2))
    problem.fix("x == 0")
    if is_tied:
        problem.tie("z == 1", "z == 1")
    return problem


def tip(solution, lap):
    return solution([[24 - lap, 1, 1.5]]).ravel()[-1]


@pytest.mark.parametrize(("lap", "split", "is_heat"), [(0.05, 0, False), (0.25, 1, False), (0.05, 0, True)])
def test_the_estimate_counts_the_joint_and_marks_its_cells(lap, split, is_heat):
    mesh = tied_strips(lap, split)
    with pytest.warns(hybcy.MeshWarning, match=NARROW):
        u = loaded(hybcy.Hyb2(mesh), lap, is_heat).solve(1e-8)
    exact = loaded(hybcy.Hyb2(graded_strips(lap)), lap, is_heat, is_tied=False).solve(1e-5)
    assert 0.7 < u.estimate.relative / np.sqrt(1 - tip(u, lap) / tip(exact, lap)) < 1.5
    worst = (mesh.tets if split else mesh.hexes)[u.estimate.cells.argmax()]
    assert abs(mesh.points[worst, 0].mean() - 12) < 3


def test_the_estimate_does_not_depend_on_axes_or_units():
    def estimate(turn, unit):
        def plane(axis, at):
            return lambda *x: np.abs(np.tensordot(turn[axis], x, 1) / unit - at) < 1e-9

        problem = hybcy.Elasticity(hybcy.Hyb2(moved(tied_strips(0.1), lambda p: unit * p @ turn)), young=1, poisson=0.3)
        problem.tie(plane(2, 1), plane(2, 1))
        problem.fix(plane(0, 0))
        problem.force(plane(0, 23.9), turn.sum(axis=0))
        with pytest.warns(hybcy.MeshWarning, match=NARROW):
            return problem.solve(1e-8).estimate.relative

    assert estimate(rotation(1), 1e-3) == pytest.approx(estimate(np.eye(3), 1), rel=1e-4)


def test_other_analyses_warn_too_and_a_mode_counts_the_joint():
    space = hybcy.Hyb2(tied_strips(0.05))
    with pytest.warns(hybcy.MeshWarning, match=NARROW):
        assert loaded(space, 0.05).modes(1)[0].estimate.relative > 0.7
    with pytest.warns(hybcy.MeshWarning, match=NARROW):
        loaded(space, 0.05, is_heat=True).evolve(0, [0])


def test_a_wide_lap_that_ends_in_a_sliver_is_not_warned_of():
    assert loaded(hybcy.Hyb2(tied_strips(3.05)), 3.05).solve().estimate.relative < 0.2


def test_refinement_finds_the_resistance_of_a_small_contact():
    """A square contact of side w on a half-space has the resistance 0.434 / (k w)."""
    lines = [0, 4, 8]
    mesh = side_by_side(box(lines, lines, lines), box([3, 3.1], [3, 3.1], [-0.1, 0]))
    problem = hybcy.Poisson(hybcy.Hyb2(mesh))
    problem.tie("z == 0", "z == 0")
    problem.fix("z == 8")
    problem.flux("z == -0.1", 100)
    # The prop adds its own resistance of 10, and the block's far field about 0.1.
    assert problem.solve(accuracy=0.12)([[3.05, 3.05, -0.1]])[0] - 10.1 == pytest.approx(4.34, rel=0.1)


def test_the_limit_of_unknowns_gives_the_finest_round_though_its_estimate_is_not_the_lowest():
    problem = loaded(hybcy.Hyb2(tied_strips(0.25)), 0.25)
    with pytest.warns(hybcy.MeshWarning) as caught:
        u = problem.solve(accuracy=0.01, max_unknowns=1500)
    assert "max_unknowns" in str(caught[-1].message)
    history = u.stats.history
    assert history[-1].error > history[0].error
    assert 3 * u.space.n_dofs == max(each.unknowns for each in history) > history[0].unknowns
