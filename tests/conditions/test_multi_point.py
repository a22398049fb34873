import pickle

import numpy as np
import pytest
from hybrids import CONTINUOUS, box, curved, moved, quarter_tube, rotation, sector, seeds, side_by_side, two_blocks
from hypothesis import given, settings
from hypothesis import strategies as st

import hybcy

pytestmark = pytest.mark.filterwarnings("ignore:.*touch without sharing")

OUTSIDE = [f"{k}:{side}" for k in (0, 1) for side in ("y0", "y1", "z0", "z1")] + ["0:x0", "1:x1"]
STRAIN = 1e-3 * np.array([[1, 2, 3], [-1, 0.5, 2], [4, 1, -2]])


def solid(space, **constants):
    return hybcy.Elasticity(space, **{"young": 1e3, "poisson": 0.3} | constants)


@settings(max_examples=12)
@given(
    st.sampled_from(CONTINUOUS),
    st.integers(2, 4),
    st.integers(2, 4),
    seeds,
    st.tuples(*[st.sampled_from([0, 0.4, 1])] * 2),
)
def test_a_tie_passes_the_patch_test_even_where_its_rim_is_fixed(space, n, m, seed, split):
    problem = solid(space(moved(two_blocks(n + 1, m + 1, seed, split), lambda points: points @ rotation(seed))))
    problem.tie("0:x1", "1:x0")
    problem.fix(OUTSIDE, lambda *x: STRAIN @ x)
    assert problem.solve(1e-12).gradient_error(STRAIN) < 1e-7


@pytest.mark.parametrize("space", CONTINUOUS)
def test_a_tied_bar_on_turned_rollers_has_the_reactions_of_a_whole_one(space):
    turn = rotation(3)
    problem = solid(space(moved(two_blocks(), lambda points: points @ turn)))
    problem.slide(["0:x0", "0:y0", "1:y0", "0:z0", "1:z0"])
    problem.tie("0:x1", "1:x0")
    problem.pressure("1:x1", 2)
    u = pickle.loads(pickle.dumps(problem.solve(1e-12)))
    assert [u.extremes().min, u.extremes().max] == pytest.approx([2, 2])
    assert u.reaction("0:x0") == pytest.approx(2 * turn[0])
    assert u.reaction(["0:y0", "1:z0"]) == pytest.approx([0, 0, 0], abs=1e-7)
    assert u.estimate.relative < 1e-5


def test_heat_passes_a_tie_that_one_condition_selects():
    problem = hybcy.Poisson(hybcy.Hyb2(two_blocks()))
    problem.fix("x == 0", 300)
    problem.flux("x == 2", 5)
    with pytest.raises(hybcy.ProblemError, match="no fixed temperature"):
        problem.solve()
    problem.tie("x == 1", "x == 1")
    assert problem.solve().gradient_error((5, 0, 0)) < 1e-7
    assert "100% and 100% of the two surfaces are tied" in str(problem)


def rings(is_curved):
    def ring(n, inner):
        def shape(points):
            return quarter_tube(points + np.array([inner - 1, 0, 0]))

        return (curved if is_curved else moved)(hybcy.cube_mesh(n, split=0.3), shape)

    return side_by_side(ring(4, 1), ring(5, 2))


@pytest.mark.parametrize(("is_curved", "within"), [(True, 0.003), (False, 0.03)])
def test_a_tie_bridges_the_gaps_between_two_meshes_of_a_cylinder(is_curved, within):
    problem = solid(hybcy.Hyb2(rings(is_curved)), poisson=0)
    problem.slide([f"{k}:{side}" for k in (0, 1) for side in ("y0", "y1", "z0")])
    problem.tie("0:x1", "1:x0")
    problem.pressure("0:x0", 8)
    assert problem.solve()([[3, 0, 0.5]])[0, 0] == pytest.approx((3 + 9 / 3) / 1e3, rel=within)


def test_a_rotation_stays_free_across_the_gaps():
    problem = solid(hybcy.Hyb1(rings(False)), density=1)
    problem.tie("0:x1", "1:x0")
    assert np.count_nonzero(problem.modes(8).frequencies == 0) == 6
    problem.fix("x == 1 and y == 0")
    with pytest.raises(hybcy.ProblemError, match="rotate about the line along z"):
        problem.solve()


@pytest.mark.filterwarnings("error:The tie")
def test_what_is_out_of_reach_is_reported():
    def offset(step):
        return hybcy.Poisson(
            hybcy.Hyb1(side_by_side(hybcy.cube_mesh(4), moved(hybcy.cube_mesh(5), lambda p: p + step)))
        )

    lap = offset((1, 0.4, 0))
    lap.tie("0:x1", "1:x0")
    assert "60% and 60% of the two surfaces are tied" in str(lap)
    wedge = moved(hybcy.cube_mesh(4, distortion=0), lambda p: p + [1, 0, 0] + (p[:, 1:2] - 0.5).clip(0) * [0.4, 0, 0])
    with pytest.warns(hybcy.MeshWarning, match="bonds an area of 0.[5-7].* but leaves 0.[2-5].* too far apart"):
        hybcy.Poisson(hybcy.Hyb1(side_by_side(hybcy.cube_mesh(4), wedge))).tie("0:x1", "1:x0")
    apart = offset((1.3, 0, 0))
    with pytest.raises(hybcy.ProblemError, match="opposite each other"):
        apart.tie("0:x1", "1:x0")
    apart.tie("0:x1", "1:x0", gap=0.31)
    assert "gaps of up to 0.3" in str(apart)


def test_links_do_not_spoil_multigrid():
    def iterations(link):
        problem = solid(hybcy.Hyb2(two_blocks(7, 8) if link else hybcy.cube_mesh(9)))
        problem.fix("x == 0")
        problem.force("x == 2" if link else "x == 1", (0, 0, 1))
        if link:
            problem.tie("x == 1", "x == 1")
            problem.rigid("x == 2")
        stats = problem.solve().stats
        assert stats.method == "multigrid"
        return stats.iterations

    assert iterations(True) < 2 * iterations(False)


def test_links_and_temperatures_come_along_to_an_accuracy():
    problem = solid(hybcy.Hyb2(two_blocks(2, 3)), expansion=1e-5, density=2)
    problem.fix("0:x0")
    problem.tie("0:x1", "1:x0")
    problem.rigid("1:x1")
    problem.temperature(50)
    problem.gravity((0, 0, -1))
    problem.force("1:x1", (0, 1, 0), at=(3, 0.5, 0.5))
    u = problem.solve(accuracy=0.7 * problem.solve().estimate.relative)
    assert len(u.stats.history) > 1
    assert u.reaction("0:x0") == pytest.approx([0, -1, 4], abs=1e-7)
    assert u.reaction_moment("0:x0", (0, 0.5, 0.5)) == pytest.approx([0, -4, -3], abs=1e-7)


@pytest.mark.parametrize("space", CONTINUOUS)
def test_a_rigid_face_passes_on_a_load_and_a_support_at_its_points(space):
    problem = solid(space(hybcy.cube_mesh(3)), poisson=0)
    problem.fix("x0")
    problem.rigid("x1")
    problem.force("x1", (4, 0, 0))
    problem.fix("x == 1 and y + z == 0", 0.008, axes="x")
    problem.fix("x == 1 and y == 1", 0.008, axes="x")
    u = problem.solve(1e-12)
    assert u.error(lambda x, y, z: (0.008 * x, 0, 0)) < 1e-9
    assert u.reaction("x0") == pytest.approx([-8, 0, 0], abs=1e-8)
    assert u._state.resultants.balance()["misfit"] < 1e-9


def test_a_rigid_place_joins_two_bodies():
    problem = solid(hybcy.Hyb1(two_blocks()))
    problem.fix("0:x0")
    problem.rigid(["0:z1", "1:z1"])
    problem.force("1:x1", (0, 0, 1))
    assert problem.solve().reaction_moment("0:x0", (0, 0.5, 0)) == pytest.approx([0, 2, 0], abs=1e-7)


def test_constraints_that_contradict_each_other():
    problem = solid(hybcy.Hyb1(hybcy.cube_mesh(2)))
    problem.rigid("z1")
    problem.fix("x0")
    problem.fix("x1", (0.1, 0, 0))
    with pytest.raises(hybcy.ProblemError, match=r"contradict each other.*'rigid' at 'z1', near"):
        problem.solve()


@pytest.mark.parametrize("space", CONTINUOUS)
@pytest.mark.parametrize("where", ["x1", ["x1", "y1"], "z == 1 and y == 0 or z == 1 and hypot(x, y) == 1", "z > 0.4"])
def test_moments_and_remote_forces_have_exactly_their_resultants(space, where, recwarn):
    problem = solid(space(sector(60, 4)))
    problem.fix("z0")
    problem.force(where, (1, 2, 3), at=(5, 6, 7))
    problem.moment(where, (-3, 1, 2))
    u = problem.solve(1e-12)
    assert u.reaction("z0") == pytest.approx([-1, -2, -3])
    assert u.reaction_moment("z0", (5, 6, 7)) == pytest.approx([3, -1, -2], abs=1e-7)


@pytest.mark.parametrize("where", ["x + y + z == 3", "y + z == 2"])
def test_a_point_takes_no_moment_and_a_line_none_about_itself(where):
    with pytest.raises(hybcy.ProblemError, match="cannot act on"):
        solid(hybcy.Hyb1(hybcy.cube_mesh(2))).moment(where, (1, 0, 0))


@pytest.mark.parametrize("space", CONTINUOUS)
def test_a_pull_crosses_a_gap_unchanged(space):
    lines = [np.linspace(0, 1, n) for n in (4, 5)]
    problem = solid(space(side_by_side(box(*[lines[0]] * 3), box(lines[1] + 1.02, lines[1], lines[1]))), poisson=0)
    problem.tie("x == 1", "x == 1.02")
    problem.fix("x == 0")
    problem.traction("x == 2.02", (3, 0, 0))
    extremes = problem.solve(1e-12).extremes()
    assert [extremes.min, extremes.max] == pytest.approx([3, 3])


def test_one_condition_ties_a_plate_to_the_two_blocks_below_it():
    blocks = box([0, 1], [0, 1], [0, 1]), box([1, 1.5, 2], [0, 1], [0, 1]), box([0, 0.7, 1.4, 2], [1, 2], [0, 1])
    problem = hybcy.Poisson(hybcy.Hyb1(side_by_side(*blocks)))
    problem.tie("y == 1", "y == 1")
    problem.fix("y == 0")
    problem.flux("y == 2", 1)
    assert problem.solve(1e-12).gradient_error((0, 1, 0)) < 1e-8
