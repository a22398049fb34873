"""Ties that overlap in part, that span gaps, and that are turned, renumbered or scaled."""

from dataclasses import replace

import numpy as np
import pytest
from hybrids import CONTINUOUS, box, curved, moved, quarter_tube, rotation, side_by_side

import hybcy
from hybcy.conditions.ties import Tie
from hybcy.io.mid_nodes import Middles, MidNodes

pytestmark = pytest.mark.filterwarnings("ignore:.*touch without sharing", "ignore:.*narrower than its cells")


def solid(space, **constants):
    return hybcy.Elasticity(space, **{"young": 1e3, "poisson": 0} | constants)


@pytest.mark.parametrize(("lap", "split"), [(0.2, 0), (0.1, 1), (0.01, 0)])
def test_a_short_lap_passes_a_bending_moment(lap, split):
    """The joint is short, so the two strips bend as one cantilever."""
    lower = box(np.arange(5), [0, 0.5], [0, 0.1], split)
    upper = box(np.arange(4, 9) - lap, [0, 0.2, 0.5], [0.1, 0.2], split)
    problem = solid(hybcy.Hyb2(side_by_side(lower, upper)))
    problem.tie("z == 0.1", "z == 0.1")
    problem.fix("x == 0")
    problem.moment(f"x == {8 - lap}", (0, 1e-5, 0))
    curvature = 1e-5 / (1e3 * 0.5 * 0.1**3 / 12)
    assert -problem.solve(1e-6)([[8 - lap, 0.25, 0.15]])[0, 2] == pytest.approx(
        curvature * (8 - lap) ** 2 / 2, rel=0.15
    )


@pytest.mark.parametrize("space", CONTINUOUS)
@pytest.mark.parametrize("start", [1.4, 3.9], ids=["beside the block", "over the rim"])
def test_a_small_prop_is_tied_beside_a_large_block(space, start):
    block, prop = box([0, 0.5, 1], [0, 0.5, 1], [0, 1]), box([start, start + 0.4], [0.4, 0.6], [0, 1])
    problem = hybcy.Poisson(space(side_by_side(block, prop, box(np.arange(5), [0, 1], [1, 1.5]))))
    problem.tie("z == 1", "z == 1")
    problem.fix("z == 0 and x < 1.1", 7)
    problem.flux("z == 0 and x > 1.1", 5)
    u = problem.solve(1e-12)
    assert u.reaction("z == 0 and x < 1.1") == pytest.approx(-5 * 0.08)
    # The prop conducts the heat over its own length, and the plate is much wider.
    assert 5 < u([[start + 0.05, 0.5, 0]])[0] - u([[start + 0.05, 0.5, 1.25]])[0] < 9


@pytest.mark.parametrize("space", CONTINUOUS)
@pytest.mark.parametrize("split", [0, 1])
def test_a_uniform_traction_acts_on_exactly_an_oblique_overlap(space, split):
    """A square is turned by 45° about a corner of another, so they share a triangle with legs of 1."""
    turn = np.array([[1, 1, 0], [-1, 1, 0], [0, 0, 2**0.5]]) / 2**0.5
    lines = np.linspace(0, 1.5, 6), np.linspace(0, 1, 5)
    upper = moved(box(lines[0], lines[0], [1, 2], split), lambda points: points @ turn)
    space = space(side_by_side(box(lines[1], lines[1], [0, 1], split), upper))
    (bond,) = Tie("z == 1", "z == 1").on(space)._bonds
    loads = bond.carries @ bond.jumps
    own = np.isin(np.arange(space.n_dofs), bond.leader.dofs)
    for side, sign in (own, -1), (~own, 1):
        moments = sign * loads[side] @ np.column_stack([np.ones(side.sum()), space.dof_points[side, :2]])
        assert moments == pytest.approx([1 / 2, 1 / 6, 1 / 3], abs=1e-9)


def test_surfaces_that_only_meet_along_an_edge_are_not_tied():
    pair = side_by_side(box([0, 1], [0, 1], [0, 1]), box([1 - 1e-7, 2], [0, 1], [1, 2]))
    with pytest.raises(hybcy.ProblemError, match="opposite each other"):
        hybcy.Poisson(hybcy.Hyb1(pair)).tie("z == 1", "z == 1")


def rings(shape=moved, split=0.0, thickness=1.0, counts=(2, 3)):
    def ring(n, inner):
        cube = hybcy.cube_mesh(n, distortion=0, split=split)
        return shape(cube, lambda points: quarter_tube(points * [thickness, 1, 1] + [inner, 0, 0]))

    return side_by_side(ring(counts[0], 0), ring(counts[1], thickness))


SYMMETRY = [f"{k}:{side}" for k in (0, 1) for side in ("y0", "y1", "z0")]


@pytest.mark.parametrize(("space", "split"), [(hybcy.Hyb1, 0), (hybcy.Hyb12, 0.5), (hybcy.Hyb2, 0)])
@pytest.mark.parametrize("expansion", [1e-5, np.diag([1e-5, 3e-5, 2e-5])], ids=["isotropic", "orthotropic"])
def test_free_expansion_causes_no_stress_across_the_gaps(space, split, expansion):
    problem = solid(space(rings(split=split)), poisson=0.3, expansion=expansion)
    problem.tie("0:x1", "1:x0")
    problem.slide(SYMMETRY)
    problem.temperature(100)
    assert problem.solve(1e-12).gradient_error(100 * expansion * np.eye(3)) < 1e-10


def test_supports_on_both_sides_of_a_gap_do_not_contradict_its_expansion():
    blocks = side_by_side(box([0, 1], [0, 1], [0, 1]), box([1.05, 2], [0, 0.5, 1], [0, 1]))
    problem = solid(hybcy.Hyb1(blocks), expansion=1e-5)
    problem.tie("x == 1", "x == 1.05")
    problem.fix("0.9 < x < 1.1")
    problem.temperature(100)
    assert not problem.solve()([[1, 0.5, 0.5], [1.05, 0.5, 0.5]]).round(12).any()


def transformed(mesh, move, seed):
    """The same solid elsewhere, with its hexes in another order and their corners turned."""
    raw, rng = mesh.to_raw(), np.random.default_rng(seed)
    hexes = np.where(rng.random((len(mesh.hexes), 1)) < 0.5, mesh.hexes, mesh.hexes[:, [1, 2, 3, 0, 5, 6, 7, 4]])
    mid_nodes = MidNodes(*(Middles(each.vertices, move(each.positions)) for each in vars(raw.mid_nodes).values()))
    cells = {"hex": rng.permutation(hexes)}
    return hybcy.Mesh.from_raw(replace(raw, points=move(raw.points), cells=cells, mid_nodes=mid_nodes))


def test_a_curved_tie_does_not_depend_on_axes_numbers_or_units():
    mesh, probes = rings(curved, counts=(2, 3)), np.array([[1.2, 0.9, 0.4], [0.3, 2.4, 0.9]])

    def answers(turn, scale, seed):
        problem = solid(hybcy.Hyb2(transformed(mesh, lambda p: scale * p @ turn, seed)), poisson=0.3)
        problem.tie("0:x1", "1:x0")
        problem.slide([*SYMMETRY, "1:x1"])
        problem.rigid(["0:z1", "1:z1"])
        problem.pressure("0:x0", 1)
        u = problem.solve(1e-12)
        return np.append(1e3 * u(scale * probes @ turn) @ turn.T / scale, turn @ u.reaction("0:y0") / scale**2)

    assert answers(rotation(1), 1e3, 1) == pytest.approx(answers(np.eye(3), 1, 0), abs=1e-7)


def test_matching_meshes_stay_one_body_on_oblique_rollers():
    turn, lines = rotation(2), [0, 0.4, 1]

    def tip(*blocks):
        problem = solid(hybcy.Hyb1(moved(side_by_side(*blocks), lambda points: points @ turn)), poisson=0.3)

        def plane(axis, at):
            return lambda *x: np.abs(np.tensordot(turn[axis], x, 1) - at) < 1e-9

        if len(blocks) > 1:
            problem.tie(plane(0, 1), plane(0, 1))
        problem.fix(plane(0, 0))
        problem.slide(plane(1, 0))
        problem.force(plane(0, 2), turn[1] + turn[2])
        return problem.solve(1e-12)(np.array([[2, 1, 1]]) @ turn)

    assert tip(box([0, 1], lines, lines), box([1, 2], lines, lines)) == pytest.approx(tip(box([0, 1, 2], lines, lines)))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("thickness", [0.5, 0.1])
def test_splitting_keeps_the_surfaces_of_bodies_that_touch(seed, thickness):
    turn = rotation(seed)
    mesh = transformed(rings(curved, thickness=thickness, counts=(3, 4)), lambda points: points @ turn, seed)
    space = hybcy.Hyb2(mesh.split_hexes(1))
    radii = np.hypot(*(space.dof_points[space.dofs(["0:x1", "1:x0"])] @ turn.T)[:, :2].T)
    assert radii == pytest.approx(1 + thickness)
    assert space.mesh.volume == pytest.approx(mesh.volume)


def test_heat_balances_where_a_fixed_face_is_tied_to_a_part_of_another():
    """The tie's equations then bind only the leader, and are all but dependent."""
    narrow = moved(hybcy.cube_mesh(3, split=0), lambda points: points * (1, 0.49, 0.58) + (1, 0.3, 0.3))
    problem = hybcy.Poisson(hybcy.Hyb2(side_by_side(hybcy.cube_mesh(3, split=0), narrow)), source=1)
    problem.tie("0:x1", "1:x0")
    problem.fix("0:x0")
    problem.fix("1:x0", 1)
    assert problem.solve().reaction(["0:x0", "1:x0"]) == pytest.approx(-1 - 0.49 * 0.58, abs=1e-5)
