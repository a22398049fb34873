import pickle
import runpy
from pathlib import Path

import meshio
import numpy as np
import pytest
from hybrids import CONTINUOUS, box, curved, quarter_tube, two_halves
from numpy import cos, pi, sin
from samples import sample

import hybcy

PRISM = runpy.run_path(str(Path(__file__).parents[2] / "examples/validation/prism.py"))


def sines(space, k=pi):
    problem = hybcy.Poisson(space, source=lambda x, y, z: 3 * k**2 * sin(k * x) * sin(k * y) * sin(k * z))
    problem.fix("boundary")
    u = problem.solve()

    def gradient(x, y, z):
        sx, sy, sz = sin(k * x), sin(k * y), sin(k * z)
        return k * cos(k * x) * sy * sz, k * sx * cos(k * y) * sz, k * sx * sy * cos(k * z)

    return u, u.gradient_error(gradient)


def hanging(space, where="x == 0", **constants):
    problem = hybcy.Elasticity(space, **{"young": 210e3, "poisson": 0.3} | constants, body_force=(0, 0, 1))
    problem.fix(where)
    return problem


def compliance(u):
    return hybcy.load_vector(u.space, (0, 0, 1)) @ u.values.ravel()


def assert_fair(u, true):
    assert 0.7 < u.estimate.relative / true < 1.5
    assert np.linalg.norm(u.estimate.cells) == pytest.approx(u.estimate.relative)


@pytest.mark.parametrize("space", CONTINUOUS)
@pytest.mark.parametrize(("distortion", "split"), [(0, 0), (0.1, 0), (0.1, 0.3), (0, 1)])
@pytest.mark.parametrize(("n", "k"), [(3, pi), (7, pi), (5, 2 * pi)])
def test_on_an_exact_solution(space, distortion, split, n, k):
    assert_fair(*sines(space(hybcy.cube_mesh(n, distortion, split)), k))


@pytest.mark.parametrize("space", CONTINUOUS)
def test_on_a_curved_tube(space):
    problem = hybcy.Poisson(space(curved(hybcy.cube_mesh(4, split=0.3), quarter_tube)), conductivity=np.diag([1, 1, 5]))
    problem.fix("x0")
    problem.convection("x1", 0.5, np.log(2) + 1)
    u = problem.solve()
    assert_fair(u, u.gradient_error(lambda x, y, z: (x / (x**2 + y**2), y / (x**2 + y**2), 0)))


@pytest.fixture(scope="module")
def plate():
    def mesh(split):
        return box(np.linspace(0, 20, 9), np.linspace(0, 10, 5), [0, 0.4], split)

    return mesh, compliance(hanging(hybcy.Hyb2(mesh(0).refine().refine())).solve(1e-6))


@pytest.mark.parametrize("space", CONTINUOUS)
@pytest.mark.parametrize("split", [0, 1])
def test_on_a_thin_plate_which_first_order_cells_lock(plate, space, split):
    u = hanging(space(plate[0](split))).solve(1e-8)
    assert_fair(u, np.sqrt(1 - compliance(u) / plate[1]))
    assert u.estimate.relative > 0.9 or space is not hybcy.Hyb1


def test_enhanced_hexes_get_the_credit_for_their_modes(plate):
    assert hanging(hybcy.Hyb1(plate[0](0)), formulation="enhanced").solve(1e-8).estimate.relative < 0.4


@pytest.mark.slow
def test_on_a_real_part_against_a_much_finer_mesh():
    mesh = hybcy.read_mesh(sample("meshes/gmsh411_bracket.msh"))
    where = f"x == {mesh.points[:, 0].min()}"
    fine = compliance(hanging(hybcy.Hyb2(mesh.refine()), where).solve(1e-4))
    for space in CONTINUOUS:
        u = hanging(space(mesh), where).solve(1e-6)
        assert_fair(u, np.sqrt(1 - compliance(u) / fine))


@pytest.mark.parametrize("space", CONTINUOUS)
@pytest.mark.parametrize("young", [{"left": 1e3, "right": 1e6}, lambda x, y, z: np.where(x < 0.5, 1e3, 1e6)])
def test_an_exact_answer_has_no_error_even_across_materials(space, young):
    problem = hybcy.Elasticity(space(two_halves()), young=young, poisson=0)
    problem.slide(["x == 0", "y == 0", "z == 0"])
    problem.pressure("x == 1", 1)
    assert problem.solve().estimate.relative < 1e-6


@pytest.mark.parametrize("space", CONTINUOUS)
@pytest.mark.parametrize("value", [0, 5, lambda x, y, z: (1e-3 * y, -1e-3 * x, 7)])
def test_a_rigid_motion_has_no_error(space, value):
    problem = hybcy.Elasticity(space(hybcy.cube_mesh(3)), young=1, poisson=0.3)
    problem.fix("x0", value)
    assert problem.solve().estimate.relative < 1e-3


def test_a_mesh_too_large_for_the_yardstick_falls_back_on_recovery(monkeypatch):
    monkeypatch.setattr("hybcy.results.error_estimates.estimate._LARGEST_REFERENCE", 100)
    u, true = sines(hybcy.Hyb1(hybcy.cube_mesh(8)))
    assert u.estimate.method == "recovery"
    assert_fair(u, true)


def test_the_estimate_is_of_the_problem_as_solved_and_survives_a_pickle():
    problem = hanging(hybcy.Hyb1(hybcy.cube_mesh(3)))
    expected, u = problem.solve().estimate.relative, problem.solve()
    problem.force("x1", (1e3, 0, 0))
    assert pickle.loads(pickle.dumps(u)).estimate.relative == u.estimate.relative == expected


def test_the_error_is_written_cell_by_cell(tmp_path):
    u = PRISM["problem"](hybcy.Hyb2(PRISM["prism"](4))).solve()
    u.write(tmp_path / "u.vtu", estimate=True)
    written = meshio.read(tmp_path / "u.vtu")
    centres = np.vstack([written.points[block.data].mean(axis=1) for block in written.cells])
    assert np.hypot(*centres[np.concatenate(written.cell_data["error"]).argmax(), :2]) < 0.25
    assert hybcy.read_mesh(tmp_path / "u.vtu").groups == {}


def test_under_a_local_pressure():
    def solve(mesh):
        problem = hybcy.Elasticity(hybcy.Hyb2(mesh), young=1e3, poisson=0.3)
        problem.slide(["x == 0", "y == 0", "z == 0"])
        problem.pressure("z == 1", lambda x, y, z: np.exp(-6 * (x * x + y * y)))
        u = problem.solve()
        return u, hybcy.elasticity_matrix(u.space, young=1e3, poisson=0.3) @ u.values.ravel() @ u.values.ravel()

    graded = np.linspace(0, 1, 7) ** 1.5
    u, energy = solve(hybcy.cube_mesh(3, split=0))
    assert_fair(u, np.sqrt(1 - energy / solve(box(graded, graded, 1 - graded[::-1]))[1]))


@pytest.mark.parametrize("cells", [2, 4])
def test_at_a_re_entrant_edge(cells):
    u = PRISM["problem"](hybcy.Hyb2(PRISM["prism"](cells))).solve()
    assert_fair(u, u.gradient_error(PRISM["gradient"]))


def test_the_prism_reaches_one_percent_with_few_unknowns():
    problem = PRISM["problem"](space := hybcy.Hyb2(PRISM["prism"]()))
    u = problem.solve(accuracy=0.01)
    assert u.estimate.relative < 0.01
    assert u.gradient_error(PRISM["gradient"]) < 0.02
    assert u.space.n_dofs == u.stats.history[-1].unknowns < 150_000
    assert u.stats.residual <= 1e-10
    assert 2 < len(u.stats.history) < 8
    assert problem.space is space
    assert problem.solve().space is space


@pytest.mark.parametrize("space", CONTINUOUS)
def test_every_support_and_load_comes_along(space):
    problem = hybcy.Elasticity(
        space(two_halves(2)), young={"left": 2e5, "right": 1e5}, poisson=0.3, body_force=(0, 1, 0)
    )
    problem.fix("x == 0", (0.5, 0, 0))
    problem.pressure("z == 1", 3)
    problem.force("right", (2, 0, 0))
    u = problem.solve(accuracy=0.7 * problem.solve().estimate.relative)
    assert len(u.stats.history) > 1
    assert u.reaction("x == 0") == pytest.approx([-2, -1, 3])


def test_films_that_gave_way_stay_away():
    problem = hybcy.Poisson(hybcy.Hyb2(hybcy.cube_mesh(2)), source=lambda x, y, z: sin(5 * y))
    problem.convection(["x0", "x1"], 5, 100)
    problem.clear_loads()
    problem.convection("x1", 5, 0)
    coarse = problem.solve()
    fine = problem.solve(accuracy=coarse.estimate.relative / 2)
    assert fine([[1, 0.5, 0.5]]) == pytest.approx(coarse([[1, 0.5, 0.5]]), rel=1e-3)


def test_the_limit_of_unknowns_gives_the_last_answer():
    problem = PRISM["problem"](hybcy.Hyb2(PRISM["prism"]()))
    with pytest.warns(hybcy.MeshWarning, match="above the accuracy of 0.01%.* max_unknowns, 5,000"):
        u = problem.solve(accuracy=1e-4, max_unknowns=5000)
    assert 2500 < u.space.n_dofs <= 5000
    assert u.stats.residual <= 1e-10


@pytest.mark.parametrize(("where", "kind"), [("x + y + z == 3", "point"), ("x + z == 2", "line")])
def test_a_point_load_stops_the_refinement(where, kind):
    problem = hybcy.Elasticity(hybcy.Hyb2(hybcy.cube_mesh(3)), young=1e5, poisson=0.3)
    problem.fix("x0")
    problem.force(where, (0, 0, 1))
    with pytest.warns(hybcy.MeshWarning, match=f"a load on a {kind}.* no finite energy"):
        u = problem.solve(accuracy=0.02)
    assert u.space is problem.space


@pytest.mark.filterwarnings("error")
def test_points_that_only_stop_a_rigid_motion_do_not():
    problem = hybcy.Elasticity(hybcy.Hyb2(hybcy.cube_mesh(2, 0)), young=1e5, poisson=0.3)
    problem.pressure(["x0", "x1"], lambda x, y, z: sin(pi * y) ** 2)
    for where, axes in ("x + y + z == 0", "xyz"), ("x == 1 and y + z == 0", "yz"), ("y == 1 and x + z == 0", "z"):
        problem.fix(where, axes=axes)
    u = problem.solve(accuracy=0.04)
    assert len(u.stats.history) > 1
    assert u.peak.cause is None


@pytest.mark.parametrize("arguments", [{"accuracy": 5}, {"accuracy": "1%"}, {"accuracy": 0}, {"max_unknowns": -1}])
def test_wrong_goals_are_refused(arguments):
    with pytest.raises(hybcy.ProblemError, match=next(iter(arguments))):
        hanging(hybcy.Hyb1(hybcy.cube_mesh(2))).solve(**arguments)


@pytest.mark.parametrize("where", ["left", "x <= 0.5", "x == 0.5"])
def test_a_stress_may_jump_at_a_support_inside_the_body(where):
    problem = hybcy.Elasticity(hybcy.Hyb2(two_halves()), young=1e5, poisson=0)
    problem.fix(where)
    problem.force("x == 1", (100, 0, 0))
    u = problem.solve()
    assert u.estimate.relative < 1e-6
    assert u.extremes("stress_xx", "right").min == pytest.approx(100)


def test_a_jump_between_fixed_temperatures_has_no_finite_energy():
    problem = hybcy.Poisson(hybcy.Hyb2(hybcy.cube_mesh(3)))
    problem.fix("z0", 0)
    problem.fix("x0", 10)
    with pytest.warns(hybcy.MeshWarning, match="a jump between two prescribed values.* no finite energy"):
        assert problem.solve(accuracy=0.05).peak.cause == "a jump between two prescribed values"


def test_enhanced_hexes_stay_hexes(plate):
    problem = hanging(hybcy.Hyb1(plate[0](0)), formulation="enhanced")
    u = problem.solve(1e-7, accuracy=0.8 * problem.solve(1e-7).estimate.relative)
    assert len(u.space.mesh.hexes) > len(problem.space.mesh.hexes)
    assert compliance(u) == pytest.approx(plate[1], rel=0.05)


@pytest.mark.parametrize("split", [0, 0.3, 1])
def test_at_the_rim_of_a_clamp(split):
    rising, both_ways = np.linspace(0, 1, 7) ** 2.5, (1 - cos(np.linspace(0, pi, 6))) / 2
    graded = hanging(hybcy.Hyb2(box(rising, both_ways, both_ways))).solve()
    u = hanging(hybcy.Hyb2(hybcy.cube_mesh(2, split=split))).solve()
    assert_fair(u, np.sqrt(1 - compliance(u) / compliance(graded)))
