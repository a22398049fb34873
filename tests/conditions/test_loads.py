import numpy as np
import pytest
from hybrids import CONTINUOUS, mixed, two_halves

import hybcy
from hybcy.io.raw import RawMesh
from hybcy.mesh import Group

POINTS = np.random.default_rng(0).random((50, 3))


def side(axis, position):
    return lambda *xyz: np.isclose(xyz[axis], position)


def on_rollers(space, **material):
    problem = hybcy.Elasticity(space, **({"young": 10, "poisson": 0.25} | material))
    for axis, name in enumerate("xyz"):
        problem.fix(side(axis, 0), axes=name)
    return problem


@pytest.mark.parametrize("kind", CONTINUOUS)
@pytest.mark.parametrize(
    "load",
    [
        lambda problem: problem.traction(side(0, 1), (2, 0, 0)),
        lambda problem: problem.pressure(side(0, 1), -2),
        lambda problem: problem.force(side(0, 1), (2, 0, 0)),
        lambda problem: problem.fix(side(0, 1), 0.2, axes="x"),
    ],
)
def test_uniaxial_tension(kind, load):
    problem = on_rollers(kind(mixed(3)))
    load(problem)
    solution = problem.solve()
    assert solution.error(lambda x, y, z: (0.2 * x, -0.05 * y, -0.05 * z)) < 1e-9
    assert np.allclose(solution.stress(POINTS), np.diag([2, 0, 0]))
    assert np.allclose(solution.von_mises([[1, 1, 1], [2, 2, 2]]), [2, np.nan], equal_nan=True)
    assert solution.reaction(side(0, 0)) == pytest.approx([-2, 0, 0])
    assert solution.reaction(side(1, 0)) == pytest.approx([0, 0, 0], abs=1e-8)


@pytest.mark.parametrize("kind", CONTINUOUS)
def test_pressure_on_a_warped_surface_compresses_evenly(kind):
    cube = hybcy.cube_mesh(3, split=0.3)
    points = cube.points + np.random.default_rng(0).uniform(-0.02, 0.02, cube.points.shape)
    mesh = hybcy.Mesh(points, cube.hexes, cube.tets)
    problem = hybcy.Elasticity(kind(mesh), young=1, poisson=0.25)
    problem.pressure(mesh.boundary, 2)
    problem.fix(lambda x, y, z: np.isin(x, points[[0, 3, 12], 0]), lambda x, y, z: (-x, -y, -z))
    assert problem.solve().error(lambda x, y, z: (-x, -y, -z)) < 1e-8


@pytest.mark.parametrize("kind", CONTINUOUS)
def test_reactions_of_touching_supports_add_up_to_the_loads(kind):
    problem = hybcy.Elasticity(kind(hybcy.cube_mesh(3)), young=1, poisson=0.3, body_force=(0, 0, -3))
    problem.fix("x0")
    problem.fix("y0")
    problem.force(lambda x, y, z: x + y + z > 2.9, (1, 2, 0))
    solution = problem.solve()
    assert solution.reaction("x0") + solution.reaction("y0") == pytest.approx([-1, -2, 3])
    assert solution.reaction(["x0", "y0"]) == pytest.approx([-1, -2, 3])
    with pytest.raises(hybcy.ProblemError, match="Nothing is fixed"):
        solution.reaction(lambda x, y, z: x + y + z > 2.9)


@pytest.mark.parametrize("kind", CONTINUOUS)
def test_flux_and_convection_through_two_materials(kind):
    problem = hybcy.Poisson(kind(two_halves()), conductivity={"left": 1, "right": np.diag([4, 7, 9])})
    problem.flux(side(0, 1), 8)
    problem.convection(side(0, 0), 2, 20)
    solution = problem.solve()
    assert solution.error(lambda x, y, z: np.where(x < 0.5, 24 + 8 * x, 27 + 2 * x)) < 1e-10
    assert np.allclose(solution.flux(POINTS), [-8, 0, 0])


def test_convection_in_a_mesh_that_is_reordered_for_the_cache():
    space = hybcy.Hyb1(mixed(7))
    assert space.layout.in_cache_order()[1] is not None
    problem = hybcy.Poisson(space)
    problem.fix(side(0, 0), 0)
    problem.solve()
    problem.convection(side(0, 1), lambda x, y, z: 1 + y, lambda x, y, z: 1 + 1 / (1 + y))
    solution = problem.solve()
    assert solution.error(lambda x, y, z: x) < 1e-9
    assert solution.reaction(side(0, 0)) == pytest.approx(-1)


def test_a_second_load_case_reuses_the_matrix(monkeypatch):
    problem = on_rollers(hybcy.Hyb1(mixed()))
    problem.pressure(side(0, 1), 1)
    first = problem.solve()
    monkeypatch.delattr("hybcy.analyses.operator.StiffnessOperator.whole")
    monkeypatch.setattr("hybcy.solvers.threaded.Solver", None)
    problem.clear_loads()
    problem.pressure(side(0, 1), -3)
    assert problem.solve().values == pytest.approx(-3 * first.values, abs=1e-9)


def test_a_later_support_is_honoured():
    problem = hybcy.Poisson(hybcy.Hyb1(hybcy.cube_mesh(3)))
    problem.fix("x0", 5)
    assert problem.solve().error(5) < 1e-10
    problem.fix("x1", 1)
    problem.fix("X0", 0)
    assert problem.solve().error(lambda x, y, z: x) < 1e-10


@pytest.mark.parametrize("kind", [hybcy.Hyb12, hybcy.Hyb2])
def test_an_inner_edge_between_fixed_surfaces_stays_free(kind):
    space = kind(hybcy.cube_mesh(1, split=1))
    centre = np.flatnonzero((space.dof_points == 0.5).all(axis=1))
    for where in space.mesh.boundary, lambda x, y, z: x > -1:
        problem = hybcy.Poisson(space, source=1)
        problem.fix(where)
        assert np.flatnonzero(problem.solve().values).tolist() == centre.tolist()


def cube_with(**groups):
    cube = hybcy.cube_mesh(2, distortion=0, split=0)
    groups = {name: Group(**{kind: np.array(rows)}) for name, (kind, rows) in groups.items()}
    return hybcy.Mesh.from_raw(RawMesh(cube.points, {"hex": cube.hexes}, groups=groups))


def test_edges_are_fixed_with_their_mid_nodes_and_loaded_by_length():
    space = hybcy.Hyb2(cube_with(line=("edges", [[0, 1], [2, 1]]), ends=("vertices", [0, 1, 2])))
    on_line = np.flatnonzero((space.dof_points[:, 1:] == 0).all(axis=1))
    for where in "line", "ends", lambda x, y, z: y + z == 0:
        problem = hybcy.Poisson(space, source=1)
        problem.fix(where)
        assert np.flatnonzero(problem.solve().values == 0).tolist() == on_line.tolist()
    problem = hybcy.Elasticity(space, young=1, poisson=0)
    problem.force("line", (12, 0, 0))
    assert problem._discrete.linear_system().loads[on_line, 0] == pytest.approx([1, 2, 1, 4, 4])


def test_an_inner_face_is_loaded_once_and_takes_no_pressure():
    mesh = cube_with(middle=("quads", [[1, 4, 13, 10]]))
    problem = hybcy.Elasticity(hybcy.Hyb1(mesh), young=1, poisson=0)
    problem.fix(side(0, 0))
    problem.traction(["middle", "middle"], (4, 0, 0))
    assert problem.solve().reaction(side(0, 0)) == pytest.approx([-1, 0, 0], abs=1e-10)
    with pytest.raises(hybcy.ProblemError, match="inside the body"):
        problem.pressure("middle", 1)


@pytest.mark.parametrize("young", [1, lambda x, y, z: 1 + 0 * x])
def test_enhanced_hexes_bend_exactly(young):
    cube = hybcy.cube_mesh(2, distortion=0, split=0)
    space = hybcy.Hyb1(hybcy.Mesh((cube.points - (0, 0.5, 0.5)) * (20, 1, 1), cube.hexes))

    def bent(x, y, z):
        return x * z, -0.3 * y * z, -(x * x + 0.3 * (z * z - y * y)) / 2

    solutions = []
    for formulation in "enhanced", "standard":
        problem = hybcy.Elasticity(space, young=young, poisson=0.3, formulation=formulation)
        problem.fix(side(0, 0), bent)
        problem.traction(side(0, 20), lambda x, y, z: (z, 0, 0))
        solutions.append(problem.solve())
    enhanced, locked = solutions
    assert enhanced.values == pytest.approx(space.interpolate(bent).values, abs=1e-6)
    points = (POINTS - (0, 0.5, 0.5)) * (20, 1, 1)
    assert np.allclose(enhanced.stress(points), points[:, 2, None, None] * np.diag([1, 0, 0]), atol=1e-7)
    nodal, _, arrays = enhanced._nodal
    assert np.allclose(arrays["stress"][:, 0], nodal.points[:, 2], atol=1e-7)
    assert np.abs(locked.values).max() < 0.1 * np.abs(enhanced.values).max()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: p.fix("top"), "no group 'top'; its groups are 'x0', 'x1'"),
        (lambda p: p.fix(lambda x, y, z: x > 2), "Nothing is selected.* x from 0 to 1"),
        (lambda p: p.fix(lambda x, y, z: x), "True or False"),
        (lambda p: p.fix([]), "selects nothing"),
        (lambda p: p.fix(3), "A place is"),
        (lambda p: p.fix(hybcy.cube_mesh(3).boundary), "another mesh"),
        (lambda p: p.fix("x0", axes="w"), "letters x, y and z"),
        (lambda p: p.fix("x0", (1, 2)), "a number or a triple"),
        (lambda p: p.traction("x0", 1), "must be a triple"),
        (lambda p: p.pressure("x0", np.nan), "not finite"),
        (lambda p: p.pressure(lambda x, y, z: x + y == 0, 1), "needs faces"),
        (lambda p: p.force("x0", lambda x, y, z: (1, 0, 0)), "must be a triple"),
        (lambda p: p.solve(0), "tolerance"),
        (lambda p: hybcy.Elasticity(p.space, young=1, poisson=0, body_force=9.81), "must be a triple"),
        (lambda p: hybcy.Elasticity(p.space, young=1, poisson=0, formulation="best"), "'standard' or 'enhanced'"),
        (lambda p: hybcy.Poisson(p.space).convection("x0", -1, 0), "zero or positive"),
        (lambda p: hybcy.Poisson(hybcy.DHyb12(p.space.mesh)), "discontinuous"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(hybcy.ProblemError, match=message):
        call(hybcy.Elasticity(hybcy.Hyb1(hybcy.cube_mesh(2)), young=1, poisson=0.3))
