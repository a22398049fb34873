"""A support or a load acts where the user said, or says that it cannot."""

import numpy as np
import pytest
from hybrids import CONTINUOUS, box, mixed, moved, sector, with_cell_groups

import hybcy

pytestmark = pytest.mark.filterwarnings("error")
THIRDS = np.linspace(0, 1, 4)


def elastic(space, **constants):
    return hybcy.Elasticity(space, **{"young": 1000, "poisson": 0} | constants)


def point_of_action(problem):
    loads = problem._discrete.linear_system().loads[:, 2]
    return loads @ problem.space.dof_points / loads.sum()


@pytest.mark.parametrize("kind", CONTINUOUS)
@pytest.mark.parametrize("split", [0, 0.5, 1])
@pytest.mark.parametrize("line", ["x == 1 and z == 1", lambda x, y, z: (x == 1) & (z == 1)])
def test_a_force_on_a_line_goes_by_length(kind, split, line):
    problem = elastic(kind(box([0, 0.5, 1], [0, 0.1, 0.2, 1], [0, 0.5, 1], split)))
    problem.force(line, (0, 0, 6))
    assert point_of_action(problem) == pytest.approx([1, 0.5, 1])
    if kind is hybcy.Hyb2:
        middle = (problem.space.dof_points == (1, 0.6, 1)).all(axis=1)
        assert problem._discrete.linear_system().loads[middle, 2] == pytest.approx([6 * 0.8 * 2 / 3])


@pytest.mark.parametrize("kind", CONTINUOUS)
def test_a_rim_is_a_line_even_where_it_holds_a_corner_triangle(kind):
    problem = elastic(kind(hybcy.cube_mesh(4, split=1)))
    problem.force("z == 1 and (x == 1 or y == 0)", (0, 0, 1))
    assert point_of_action(problem) == pytest.approx([0.75, 0.25, 1])


@pytest.mark.parametrize("kind", CONTINUOUS)
@pytest.mark.parametrize("split", [0, 0.4, 1])
def test_a_force_on_an_inner_plane_only_stretches_a_bar(kind, split):
    problem = elastic(kind(box(np.arange(5), [0, 0.1, 0.2, 1], [0, 0.7, 1], split)))
    problem.fix("x == 0")
    problem.force("x == 2", (10, 0, 0))
    assert problem.solve().error(lambda x, y, z: (np.minimum(x, 2) / 100, 0, 0)) < 1e-9


@pytest.mark.parametrize("kind", CONTINUOUS)
@pytest.mark.parametrize("where", ["core", "0 < x < 1 and 0 < y < 1 and 0 < z < 1"])
def test_a_force_on_inner_cells_goes_by_volume(kind, where):
    planes = [0, 0.1, 0.2, 0.9, 1]
    mesh = with_cell_groups(box(planes, planes, planes), core=lambda *xyz: (np.abs(np.array(xyz) - 0.5) < 0.4).all(0))
    problem = elastic(kind(mesh))
    problem.force(where, (0, 0, 1))
    assert point_of_action(problem) == pytest.approx([0.5] * 3)


def test_separate_points_share_a_force_equally():
    problem = elastic(hybcy.Hyb2(box(THIRDS, [0, 0.1, 0.2, 1], THIRDS)))
    problem.force("x == 1 and z == 1 and (y < 0.15 or y == 1)", (0, 0, 3))
    loads = problem._discrete.linear_system().loads[:, 2]
    assert loads[loads != 0].tolist() == [1, 1, 1]


@pytest.mark.parametrize("kind", CONTINUOUS)
@pytest.mark.parametrize("split", [0, 0.5, 1])
@pytest.mark.parametrize("across", [[0, 1], THIRDS])
def test_fixed_cells_are_still_and_those_between_them_are_not(kind, split, across):
    mesh = with_cell_groups(
        box(np.arange(5), across, across, split), jaws=lambda x, y, z: (x < 1) | (abs(x - 2.5) < 0.5)
    )
    problem = hybcy.Poisson(kind(mesh), source=1)
    problem.fix("jaws")
    x, values = problem.space.dof_points[:, 0], problem.solve().values
    assert np.array_equal(values == 0, (x < 1 + 1e-9) | (abs(x - 2.5) < 0.5 + 1e-9))


@pytest.mark.parametrize("kind", CONTINUOUS)
def test_fixed_cells_are_still_beside_any_junction(kind):
    mesh = mixed(4)
    chosen = np.random.default_rng(0).random
    mesh = with_cell_groups(mesh, some=lambda x, y, z: chosen(len(x)) < 0.05)
    problem = hybcy.Poisson(kind(mesh), source=1)
    problem.fix("some", 3)
    centres = np.vstack([mesh.points[cells].mean(axis=1) for cells in (mesh.hexes, mesh.tets)])
    temperatures = problem.solve()(centres)
    assert temperatures[mesh.groups["some"].cells] == pytest.approx(3, abs=1e-12)
    assert (temperatures > 3 + 1e-6).mean() > 0.5


def test_a_triple_at_three_points_is_a_triple():
    problem = elastic(hybcy.Hyb1(hybcy.cube_mesh(2)))
    problem.fix("x + y + z == 2 and x*y*z == 0", lambda x, y, z: np.array([0, 0, 1]))
    assert problem.solve().error((0, 0, 1)) < 1e-10
    flux = hybcy.Poisson(problem.space, conductivity=lambda x, y, z: np.array([1, 2, 3]))
    flux.fix("boundary", lambda x, y, z: x + y + z)
    assert flux.solve().flux([[0.1] * 3] * 3) == pytest.approx(np.array([[-1, -2, -3]] * 3))


def test_a_group_comes_before_a_condition_of_the_same_name():
    mesh = with_cell_groups(box(THIRDS, THIRDS, THIRDS), **{"x == 0": lambda x, y, z: x > 0.7})
    problem = hybcy.Poisson(hybcy.Hyb1(mesh), source=1)
    problem.fix("x == 0")
    assert np.array_equal(problem.solve().values == 0, mesh.points[:, 0] > 0.6)


def test_a_condition_in_quotes_gets_the_whole_bore_and_an_exact_predicate_warns():
    problem = elastic(hybcy.Hyb1(moved(sector(90, n=12), lambda points: 3.7 * points)))
    problem.traction("hypot(x, y) == 7.4", (0, 0, 1))
    assert problem._discrete.linear_system().loads.sum() == pytest.approx(np.pi * 3.7**2, rel=0.002)
    with pytest.warns(hybcy.MeshWarning, match="by round-off alone.* in quotes"):
        problem.fix(lambda x, y, z: np.hypot(x, y) == 7.4)


@pytest.mark.parametrize("split", [0, 1])
@pytest.mark.parametrize(
    "band",
    [
        "hypot(x, y) == 2 and z >= 0.56",
        "y == 0 and z >= 0.56",
        lambda x, y, z: np.isclose(np.hypot(x, y), 2) & (z >= 0.56),
    ],
)
def test_an_edge_that_cuts_through_faces_is_reported(split, band):
    problem = elastic(hybcy.Hyb1(sector(90, split=split)))
    with pytest.warns(hybcy.MeshWarning, match=r"cuts through faces.* about 2\d% .*Split the surface"):
        problem.traction(band, (0, 0, 1))


@pytest.mark.parametrize(
    "where",
    [
        "hypot(x, y) == 2 and z >= 0.5",
        "z < 0.001",
        "z == 1 and y == 0",
        lambda x, y, z: z == 1,
        lambda x, y, z: z > z.max() - 1e-6,
        lambda x, y, z: z <= 0.5,
        lambda x, y, z: np.arange(343) < 49,
    ],
)
def test_a_clean_place_gives_no_warning(where):
    problem = elastic(hybcy.Hyb1(sector(90)))
    problem.force(where, (0, 0, 1))
    assert problem._discrete.linear_system().loads.sum() == pytest.approx(1)


@pytest.mark.parametrize("kind", CONTINUOUS)
@pytest.mark.parametrize(
    ("mesh", "sides"),
    [(hybcy.cube_mesh(3, split=1), ["x == 0", "y == 1"]), (box(THIRDS, THIRDS, [0, 0.1], 0.5), ["z == 0", "z == 0.1"])],
)
def test_or_is_the_same_as_a_list(kind, mesh, sides):
    solutions = []
    for where in sides, " or ".join(sides):
        problem = hybcy.Poisson(kind(mesh), source=1)
        problem.fix(where)
        problem.convection(where, 1, 1)
        solutions.append(problem.solve())
    assert np.array_equal(solutions[0].values, solutions[1].values)
    assert (
        solutions[0]._state.resultants.loads[1].area == solutions[1]._state.resultants.loads[1].area == pytest.approx(2)
    )


def test_a_predicate_that_takes_a_face_across_a_corner_warns():
    with pytest.warns(hybcy.MeshWarning, match="though their middles do not: 2,"):
        elastic(hybcy.Hyb1(hybcy.cube_mesh(3, split=1))).pressure(lambda x, y, z: (x == 0) | (y == 1), 1)


@pytest.mark.parametrize("kind", CONTINUOUS)
@pytest.mark.parametrize(
    ("across", "where"),
    [(THIRDS, "x <= 1 or x >= 2"), ([0, 1], "x <= 1 or x >= 2"), (THIRDS, lambda x, y, z: x <= 1)],
)
def test_a_fixed_region_is_still_throughout(kind, across, where):
    problem = hybcy.Poisson(kind(box([0, 0.5, 1, 2, 2.5, 3], across, across, 1)), source=1)
    problem.fix(where)
    problem.flux("boundary", 1)
    x, values = problem.space.dof_points[:, 0], problem.solve().values
    assert np.array_equal(values == 0, (x <= 1) | ((x >= 2) & isinstance(where, str)))


@pytest.mark.parametrize(
    ("where", "words"), [("z == 1 and x >= 0.8", "acts on a line"), ("x == 0.5 and y <= 0.45", r"about 4\d% ")]
)
def test_a_narrow_strip_and_an_inner_plane_report_their_loss(where, words):
    with pytest.warns(hybcy.MeshWarning, match=words):
        elastic(hybcy.Hyb1(hybcy.cube_mesh(4, distortion=0))).force(where, (0, 0, 1))


@pytest.mark.parametrize("where", [["x == 1", "x == 0 and y == 0"], "x == 1 or x + y + z == 0"])
def test_a_part_that_gets_no_force_is_reported(where):
    with pytest.warns(hybcy.MeshWarning, match="get none, such as the one at .0, 0, 0"):
        elastic(hybcy.Hyb1(hybcy.cube_mesh(4))).force(where, (0, 0, 1))
