"""The error that a summary states for frequencies and buckling factors, against beam theory."""

import re

import numpy as np
import pytest
from hybrids import box

import hybcy
from hybcy.cli.summaries.analysis_summary import summary
from hybcy.cli.summaries.solution_summary import SummaryOptions

pytestmark = pytest.mark.filterwarnings("ignore:The mesh is too coarse")


def strip(space, split):
    problem = hybcy.Elasticity(
        space(box(np.linspace(0, 30, 9), [0, 4], [0, 1], split)), young=1e6, poisson=0, density=1
    )
    problem.fix("x == 0")
    problem.force("x == 30", (-1, 0, 0))
    return problem


def stated_errors(result):
    options = SummaryOptions("elasticity", type(result[0].space).__name__.lower(), True, {})
    return [float(each) / 100 for each in re.findall(r"([\d.]+)%", " ".join(summary(result, options)[1]["Accuracy"]))]


@pytest.mark.parametrize(("space", "split"), [(hybcy.Hyb1, 0), (hybcy.Hyb1, 1), (hybcy.Hyb12, 0.3)])
def test_where_first_order_cells_lock(space, split):
    problem = strip(space, split)
    modes, buckled = problem.modes(1), problem.buckling()
    frequency, factor = 1.8751**2 / (2 * np.pi * 30**2) * np.sqrt(1e6 / 12), np.pi**2 * 4e6 / 12 / 60**2
    assert stated_errors(modes) == pytest.approx([modes.frequencies[0] / frequency - 1], rel=0.1)
    assert stated_errors(buckled) == pytest.approx([buckled.factors[0] / factor - 1], rel=0.1)


def test_an_earlier_mode_is_named_if_it_is_much_worse():
    modes = strip(hybcy.Hyb1, 0).modes(2)
    across = 1.8751**2 / (2 * np.pi * 30**2) * np.sqrt(16e6 / 12)
    last, worst = stated_errors(modes)
    assert last == pytest.approx(modes.frequencies[1] / across - 1, rel=0.15)
    assert worst == pytest.approx(modes.frequencies[0] / (across / 4) - 1, rel=0.1)
