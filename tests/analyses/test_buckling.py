"""The lowest positive factor, whatever the negative ones and the units are."""

import numpy as np
import pytest
from hybrids import box, moved, rotation, shuffled, side_by_side

import hybcy

pytestmark = pytest.mark.filterwarnings("error")
YOUNG, LENGTH = 7e4, 24
EULER = np.pi**2 * YOUNG / 12 / (2 * LENGTH) ** 2


def strut_beside_a_tie_rod(pull, width, unit=1.0, poisson=0.0):
    xs = np.linspace(0, LENGTH, 9)
    mesh = side_by_side(box(xs, [0, 1], [0, 1]), box(xs, [3, 3 + width], [0, width]))
    problem = hybcy.Elasticity(hybcy.Hyb2(moved(mesh, lambda p: unit * p)), young=YOUNG / unit**2, poisson=poisson)
    problem.fix("x == 0")
    problem.force(f"x == {LENGTH * unit} and y < {2 * unit}", (-1, 0, 0))
    problem.force(f"x == {LENGTH * unit} and y > {2 * unit}", (pull, 0, 0))
    return problem


@pytest.mark.parametrize(("pull", "width", "unit"), [(1, 0.1, 1), (1e4, 0.3, 1e-3), (1e7, 50, 25.4)])
def test_a_strut_buckles_beside_a_stretched_member(pull, width, unit):
    factors = strut_beside_a_tie_rod(pull, width, unit).buckling(3).factors
    assert factors == pytest.approx(EULER * np.array([1, 1, 9]), rel=0.02)


def test_a_false_mode_in_a_stretched_member_is_warned_of():
    with pytest.warns(hybcy.MeshWarning, match="mainly stretch"):
        factors = strut_beside_a_tie_rod(30, 0.2, poisson=0.3).buckling(2).factors
    assert factors[1] == pytest.approx(EULER, rel=0.03)


def test_a_rigid_arm_in_compression_buckles_a_stretched_rod():
    """The rod has the tension T, and the arm of length a the compression P: P a tanh kL = EI k, with k² = T / EI."""
    problem = hybcy.Elasticity(hybcy.Hyb2(box(np.linspace(0, 20, 11), [0, 1], [0, 1])), young=YOUNG, poisson=0)
    problem.fix("x == 0")
    problem.rigid("x >= 10")
    problem.force("x == 20", (-1, 0, 0))
    problem.force("x == 10", (1.5, 0, 0))
    factor = problem.buckling().factors[0]
    k = np.sqrt(0.5 * factor / (YOUNG / 12))
    assert factor * 10 * np.tanh(10 * k) / k == pytest.approx(YOUNG / 12, rel=0.01)


def test_a_rigid_end_between_sliding_planes_has_one_factor_however_the_model_is_given():
    def factor(unit, turn, seed):
        cube = hybcy.cube_mesh(2)
        mesh = shuffled(moved(cube, lambda p: unit * p @ turn.T), seed)
        problem = hybcy.Elasticity(hybcy.Hyb2(mesh), young=YOUNG / unit**2, poisson=0.25)

        def plane(axis, at):
            return lambda *x: np.abs(turn[:, axis] @ np.array(x) / unit - at) < 1e-9

        problem.fix(plane(0, 0))
        problem.slide(plane(1, 0))
        problem.slide(plane(2, 0))
        problem.rigid(plane(0, 1))
        problem.force(plane(0, 1), turn @ [-5, 1, 2])
        return problem.buckling().factors[0]

    others = [factor(1e-3, np.eye(3), 1), factor(25.4, np.eye(3), 2), factor(1, rotation(3), 3)]
    assert others == pytest.approx([factor(1, np.eye(3), 0)] * 3, rel=1e-6)


def test_a_false_mode_is_named_when_it_is_not_the_lowest():
    with pytest.warns(hybcy.MeshWarning, match=r"Mode 3 \(factor .*mainly stretch"):
        factors = strut_beside_a_tie_rod(1.5, 0.2, poisson=0.3).buckling(3).factors
    assert factors[:2] == pytest.approx([EULER] * 2, rel=0.03)
    assert factors[2] < 0.9 * 9 * EULER
