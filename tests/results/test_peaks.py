import numpy as np
import pytest
from hybrids import CONTINUOUS, box, curved, quarter_tube, rotation, sector, two_halves

import hybcy
from hybcy.mesh.feature_edges import FeatureEdges
from hybcy.reference.grid import grid


def angle_bracket(n):
    points, hexes = grid(*(np.linspace(0, length, length * n + 1) for length in (4, 1, 4)))
    x, _, z = points[hexes].mean(axis=1).T
    problem = hybcy.Elasticity(hybcy.Hyb2(hybcy.Mesh(points, hexes[(x < 1) | (z < 1)])), young=1e5, poisson=0)
    problem.fix("z == 4")
    problem.force("x == 4", (0, 0, -1))
    return problem.solve()


def test_a_peak_at_a_re_entrant_edge_grows_and_the_value_away_from_it_does_not():
    coarse, fine = angle_bracket(4).peak, angle_bracket(7).peak
    assert coarse.cause == fine.cause == "a re-entrant edge"
    assert fine.at[::2] == (1, 1)
    assert fine.value > 1.15 * coarse.value
    assert fine.away == pytest.approx(coarse.away, rel=0.05)
    assert fine.away == pytest.approx(6 * 3.5 + 1, rel=0.1)  # the leg, as a beam


@pytest.mark.parametrize(("poisson", "cause"), [(0.3, "the rim of a fixed face"), (0, None)])
def test_a_clamp_is_singular_if_the_material_contracts(poisson, cause):
    problem = hybcy.Elasticity(
        hybcy.Hyb2(box(*(np.linspace(0, a, 4 * a + 1) for a in (3, 1, 1)))), young=1e5, poisson=poisson
    )
    problem.fix("x == 0")
    problem.force("x == 3", (0, 0, 1))
    assert problem.solve().peak.cause == cause


def test_a_point_load():
    problem = hybcy.Elasticity(hybcy.Hyb2(hybcy.cube_mesh(4)), young=1e5, poisson=0.3)
    problem.fix("x0")
    problem.force("x + y + z == 3", (0, 0, 1))
    peak = problem.solve().peak
    assert (peak.cause, peak.at) == ("a load on a point", (1, 1, 1))
    assert peak.away < peak.value / 2


@pytest.mark.parametrize("mesh", [sector(90), curved(hybcy.cube_mesh(3), quarter_tube)])
def test_a_bore_and_planes_of_symmetry_are_harmless(mesh):
    problem = hybcy.Elasticity(hybcy.Hyb2(mesh), young=1e5, poisson=0.3)
    problem.slide(["y0", "y1", "z0"])
    problem.pressure("x0", 1)
    peak = problem.solve().peak
    assert peak.cause is None
    assert np.hypot(*peak.at[:2]) == pytest.approx(1, abs=0.01)


def test_curved_faces_meet_smoothly():
    angles = FeatureEdges.of(curved(hybcy.cube_mesh(3, split=0.5), quarter_tube)).angles
    assert np.minimum(np.abs(angles - 90), np.abs(angles - 180)).max() < 1


@pytest.mark.parametrize("space", CONTINUOUS)
def test_principal_stresses_of_a_turned_uniform_strain(space):
    axes = rotation(1)
    strain = axes @ np.diag([-1e-3, 3e-3, 2e-3]) @ axes.T
    problem = hybcy.Elasticity(space(hybcy.cube_mesh(2)), young=1e3, poisson=0)
    problem.fix("boundary", lambda *x: strain @ x)
    u = problem.solve()
    inside, outside = u.principal_stresses([[0.3, 0.4, 0.5], [2, 0, 0]])
    assert inside == pytest.approx([3, 2, -1])
    assert np.isnan(outside).all()
    assert (u.extremes("principal_stresses").max, u.extremes("principal_stresses").min) == pytest.approx((3, -1))
    assert u.extremes("principal_stresses_2").max == pytest.approx(2)


@pytest.mark.parametrize("space", CONTINUOUS)
def test_extremes_over_a_place(space):
    problem = hybcy.Elasticity(space(two_halves()), young={"left": 1e3, "right": 3e3}, poisson=0)
    problem.fix("boundary", lambda x, y, z: (0, 1e-3 * y, 0))
    u = problem.solve()
    left, right = u.extremes(where="left"), u.extremes("stress_yy", "right")
    assert [left.min, left.max, right.min, right.max] == pytest.approx([1, 1, 3, 3])
    on_a_line = u.extremes("displacement_y", "x == 0 and z == 1")
    assert (on_a_line.min_at, on_a_line.max_at, on_a_line.max) == ((0, 0, 1), (0, 1, 1), pytest.approx(1e-3))
    assert u.extremes("displacement", "y == 1").min == pytest.approx(1e-3)
    on_both = u.extremes(where=["left", "x == 1"])
    assert [on_both.min, on_both.max] == pytest.approx([1, 3])
