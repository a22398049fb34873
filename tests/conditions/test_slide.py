import numpy as np
import pytest
from hybrids import CONTINUOUS, box, moved, rotation, sector

import hybcy

CUBE = hybcy.cube_mesh(3, split=0.4)
pytestmark = pytest.mark.filterwarnings("error")


def elastic(space):
    return hybcy.Elasticity(space, young=1000, poisson=0.25)


@pytest.mark.parametrize("kind", CONTINUOUS)
@pytest.mark.parametrize("turn", [np.eye(3), rotation(1)])
@pytest.mark.parametrize("supports", [["x0", "y0", "z0"], [["x0", "y0", "z0"]]])
def test_tension_on_three_inclined_rollers(kind, turn, supports):
    problem = elastic(kind(moved(CUBE, lambda points: points @ turn.T)))
    for where in supports:
        problem.slide(where)
    problem.pressure("x1", -8)
    problem.pressure("y1", 4)
    solution, strain = problem.solve(), turn @ np.diag([0.009, -0.006, -0.001]) @ turn.T
    assert solution.error(lambda *xyz: strain @ xyz) < 1e-9
    assert np.allclose([solution.reaction(side) for side in ("x0", "y0", "z0")], np.diag([-8, 4, 0]) @ turn.T)


def test_inclined_rollers_cost_multigrid_few_more_iterations():
    iterations = []
    for turn in np.eye(3), rotation(2):
        problem = elastic(hybcy.Hyb2(moved(hybcy.cube_mesh(7), lambda points, turn=turn: points @ turn.T)))
        problem.slide(["x0", "y0", "z0"])
        problem.traction("x1", turn @ (1, 2, 3))
        iterations.append(problem.solve().stats.iterations)
    assert 1 < iterations[1] <= iterations[0] + 5


@pytest.mark.parametrize("degrees", [30, 60, 100])
def test_a_sector_under_pressure_is_lames_tube(degrees):
    problem = elastic(hybcy.Hyb2(sector(degrees, n=degrees // 25 + 4)))
    problem.slide(["y0", "y1", "z0", "z1"])
    problem.pressure("x0", 3)

    def lame(x, y, z):
        stretch = 1.25 / 1000 * (0.5 + 4 / (x * x + y * y))
        return x * stretch, y * stretch, 0

    assert problem.solve().error(lame) < 0.02


@pytest.mark.parametrize("kind", CONTINUOUS)
@pytest.mark.parametrize("taper", [0, 0.4])
def test_a_part_turns_freely_in_a_bore_or_a_cone(kind, taper):
    turn = rotation(3)
    problem = elastic(kind(moved(sector(120, taper=taper), lambda points: points @ turn.T + 5)))
    problem.slide(["x1", "z0"])
    axis = np.round(turn[:, 2] * np.sign(turn[0, 2]), 3)
    with pytest.raises(hybcy.ProblemError, match=rf"free to rotate about the line along \(-?{str(axis[0])[:4]}"):
        problem.solve()

    def turned(*xyz):
        return np.cross(0.01 * turn[:, 2], np.transpose(xyz) - 5).T

    problem.fix("y0", turned)
    solution = problem.solve()
    assert np.abs(solution.values - turned(*problem.space.dof_points.T).T).max() < 1e-10
    assert np.abs(solution.reaction("x1")).max() < 1e-8


def test_a_bore_takes_no_torque_and_no_axial_force():
    problem = elastic(hybcy.Hyb2(sector(120)))
    problem.slide("x1")
    problem.fix("y0")
    problem.force("y1", (-1, 0.5, 0.3))
    solution = problem.solve()
    assert np.linalg.norm(solution.reaction("x1")) > 0.3
    assert (solution.reaction("x1")[2], solution.reaction_moment("x1")[2]) == pytest.approx((0, 0), abs=1e-8)


def test_a_bore_one_cell_long_in_a_file_of_six_digits_is_still_a_cylinder():
    def bend(points):
        x, y, z = points.T
        return np.round(np.column_stack([x * np.cos(y), x * np.sin(y), z]) @ rotation(4), 5)

    mesh = moved(box([1, 2], np.linspace(0, 3, 9) ** 1.1, [0, 1], split=1), bend)
    problem = elastic(hybcy.Hyb1(mesh))
    problem.slide(lambda *xyz: np.hypot(*(rotation(4) @ xyz)[:2]) < 1.01)
    with pytest.raises(hybcy.ProblemError, match=r"move along .*, and to rotate about the line"):
        problem.solve()


def test_a_slot_keeps_the_normals_of_its_planes_and_of_its_round_end():
    def bend(points):
        x, y, z = points.T
        angle = np.clip(y, 0, np.pi)
        return np.column_stack([x * np.cos(angle), x * np.sin(angle) - np.abs(y - angle), z])

    along = np.concatenate([[-1.5, -1, -0.5], np.linspace(0, np.pi, 9), np.pi + np.array([0.5, 1, 1.5])])
    space = hybcy.Hyb1(moved(box([1, 1.5, 2], along, [0, 0.5, 1]), bend))
    problem = elastic(space)
    problem.slide("hypot(x, max(y, 0)) == 1")
    normals = space.dof_points * (1, 1, 0)
    normals[:, 1] = normals[:, 1].clip(0)
    normals *= np.isclose(np.linalg.norm(normals, axis=1), 1)[:, None]
    constraints = problem._discrete.linear_system().constraints
    motion = np.random.default_rng(0).random((space.n_dofs, 3))
    forbidden = (constraints.excluded @ motion.ravel()).reshape(-1, 3) + constraints.fixed * motion
    assert np.allclose(forbidden, normals * np.vecdot(normals, motion)[:, None])


def test_a_blunt_wedge_holds_its_crease_in_two_directions():
    roof = moved(hybcy.cube_mesh(4, distortion=0), lambda p: p + np.abs(p[:, :1] - 0.5) * (0, 0, 0.1))
    problem = elastic(hybcy.Hyb1(roof))
    problem.slide("z0")
    with pytest.raises(hybcy.ProblemError, match=r"free to move along y\."):
        problem.solve()


def test_a_fixed_value_and_an_inclined_roller_both_hold():
    wedge = moved(CUBE, lambda points: points + points[:, :1] * (0, 0, 0.5))
    problem = elastic(hybcy.Hyb2(wedge))
    problem.slide(["z0", "y0"])
    problem.fix("x0", 0.2, axes="x")
    problem.pressure("z1", 1e-3)
    solution = problem.solve()
    assert solution.error((0.2, 0, 0.1)) < 1e-4
    assert solution.reaction("z0") == pytest.approx([-5e-4, 0, 1e-3], abs=1e-9)


def test_other_surfaces_slide_with_a_warning():
    wavy = moved(hybcy.cube_mesh(6), lambda p: p + 0.03 * np.sin(5 * p[:, :1]) * np.cos(4 * p[:, 1:2]) * (0, 0, 1))
    problem = elastic(hybcy.Hyb1(wavy))
    with pytest.warns(hybcy.MeshWarning, match="fit no plane, cylinder"):
        problem.slide(["z0", "x0", "y0"])
    problem.pressure("z1", 1)
    on_floor = np.unique(np.concatenate([wavy.groups["z0"].quads, wavy.groups["z0"].triangles], axis=None))
    (x, y, _), (u, v, w) = wavy.points[on_floor].T, problem.solve().values[on_floor].T
    rise = 0.15 * np.cos(5 * x) * np.cos(4 * y) * u - 0.12 * np.sin(5 * x) * np.sin(4 * y) * v
    assert np.linalg.norm(w - rise) < 0.5 * np.linalg.norm(rise)


def test_sliding_needs_faces():
    with pytest.raises(hybcy.ProblemError, match="Sliding needs faces"):
        elastic(hybcy.Hyb1(CUBE)).slide("x + y == 0")
