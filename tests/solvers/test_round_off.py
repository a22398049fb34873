"""Round-off is worth a warning where it harms the answer, whatever the residual."""

import re

import numpy as np
import pytest
from hybrids import box

import hybcy

pytestmark = pytest.mark.filterwarnings("error")


def cantilever(length):
    """Bent by a moment at its tip, for which Hyb2 is exact: all error is round-off."""
    space = hybcy.Hyb2(box(np.linspace(0, length, 31), [0, 1], [0, 1]))
    problem = hybcy.Elasticity(space, young=1e8, poisson=0, density=1)
    problem.fix("x == 0")
    problem.traction(f"x == {length}", lambda x, y, z: (z - 0.5, 0, 0))
    return problem


def tip_error(u, length):
    return abs(u([[length, 0.5, 0.5]])[0, 2] / (-(length**2) / 2e8) - 1)


def test_a_residual_that_misses_the_tolerance_but_harms_nothing_is_no_warning():
    u = cantilever(400).solve()
    assert u.stats.residual > 1e-9
    assert tip_error(u, 400) < 1e-4


@pytest.mark.parametrize("tolerance", [1e-10, 1e-5])
def test_a_harmed_answer_is_told_with_a_bound(tolerance):
    with pytest.warns(hybcy.MeshWarning, match="Round-off limits the accuracy") as caught:
        u = cantilever(1400).solve(tolerance)
    assert tip_error(u, 1400) < 2 * float(re.search(r"([\d.]+)%", str(caught[0].message))[1]) / 100 < 0.02


def test_harmed_modes_are_told():
    cantilever(400).modes(1)
    with pytest.warns(hybcy.MeshWarning, match="Round-off limits the accuracy"):
        cantilever(1400).modes(1)
