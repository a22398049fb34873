"""Peaks, estimates and reactions of one model, in two frames or two numberings."""

import numpy as np
import pytest
from hybrids import box, moved, rotation, shuffled, with_cell_groups

import hybcy

TURNS = np.eye(3), rotation(1)


def cube(turn, n=3, split=0.0):
    return moved(hybcy.cube_mesh(n, distortion=0, split=split), lambda points: points @ turn.T)


def bend(mesh, turn, **material):
    problem = hybcy.Elasticity(hybcy.Hyb2(mesh), **material)
    problem.fix("x0")
    problem.force("x1", turn @ (0, 0.3, 1))
    return problem.solve()


@pytest.mark.parametrize("split", [0, 1])
def test_the_peak_away_from_a_clamp(split):
    home, away = (bend(cube(turn, 4, split), turn, young=1e5, poisson=0.3).peak for turn in TURNS)
    assert away.away == pytest.approx(home.away)


def test_the_estimate_where_patches_are_one_hex_deep():
    home, away = (hybcy.Poisson(hybcy.Hyb2(cube(turn)), source=1) for turn in TURNS)
    for problem in home, away:
        problem.fix("boundary")
    assert away.solve().estimate.cells == pytest.approx(home.solve().estimate.cells, rel=1e-5)


def test_the_rim_of_a_clamp_in_an_orthotropic_material():
    stiffnesses = (hybcy.orthotropic((4e5, 2e5, 1e5), (0, 0, 0), (5e4, 6e4, 7e4), turn.T[:2]) for turn in TURNS)
    home, away = (bend(cube(turn), turn, stiffness=each) for turn, each in zip(TURNS, stiffnesses, strict=True))
    assert away.peak.cause == home.peak.cause
    assert away.estimate.relative == pytest.approx(home.estimate.relative)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("near", "far", "cause"), [(0.3, 0, "the rim of a fixed face"), (0, 0.3, None)])
def test_only_the_material_at_a_clamp_makes_it_singular(seed, near, far, cause):
    mesh = shuffled(box(np.linspace(0, 3, 13), np.linspace(0, 1, 4), np.linspace(0, 1, 4)), seed)
    mesh = with_cell_groups(mesh, near=lambda x, y, z: x < 1.5, far=lambda x, y, z: x > 1.5)
    problem = hybcy.Elasticity(hybcy.Hyb2(mesh), young=1e5, poisson={"near": near, "far": far})
    problem.fix("x == 0")
    problem.force("x == 3", (0, 0, 1))
    assert problem.solve().peak.cause == cause


@pytest.mark.parametrize("turn", TURNS)
def test_a_roller_counts_the_normal_force_on_a_clamp_within_it(turn):
    problem = hybcy.Elasticity(hybcy.Hyb1(cube(turn, 2)), young=1e5, poisson=0.3)
    problem.slide("z0")
    problem.fix(lambda *xyz: (turn.T @ xyz <= np.array([[0.51], [1.01], [0.01]])).all(axis=0))
    problem.force("z1", turn @ (1, 2, 3))
    assert problem.solve().reaction("z0") @ turn == pytest.approx((0, 0, -3), abs=1e-8)


def test_tets_are_refined_alike():
    home, away = (cube(turn, 2, 1).refine() for turn in TURNS)
    assert np.array_equal(home.tets, away.tets)
