import pickle
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from hybrids import CONTINUOUS, box, moved, rotation, side_by_side, two_halves

import hybcy
from hybcy.solvers import preconditioner

STEEL = {"young": 200e3, "poisson": 0.3, "density": 8e-9}
WOOD = hybcy.orthotropic((12, 1, 0.6), (0.4, 0.45, 0.5), (0.7, 0.65, 0.05), axes=rotation(2)[:2])


def column(split=0.2, **constants):
    space = hybcy.Hyb2(box(np.linspace(0, 20, 11), [0, 1], [0, 1], split))
    problem = hybcy.Elasticity(space, **STEEL | {"poisson": 0} | constants)
    problem.fix("x == 0")
    return problem


@pytest.mark.parametrize("space", CONTINUOUS)
@pytest.mark.parametrize("is_held", [False, True])
@pytest.mark.parametrize("n", [2, 3])
def test_modes_are_those_of_a_dense_solver_repeated_ones_too(space, is_held, n):
    space = space(hybcy.cube_mesh(n + 2 * (space is not hybcy.Hyb2), distortion=0, split=0))
    problem, free = hybcy.Elasticity(space, **STEEL), np.ones(3 * space.n_dofs, bool)
    if is_held:
        problem.fix("boundary")
        free = (np.abs(space.dof_points - 0.5) < 0.499).all(axis=1).repeat(3)
    stiffness = hybcy.elasticity_matrix(space, young=200e3, poisson=0.3).toarray()[free][:, free]
    mass = scipy.sparse.kron(hybcy.mass_matrix(space, 8e-9), np.eye(3)).toarray()[free][:, free]
    expected = np.sqrt(scipy.linalg.eigvalsh(stiffness, mass)[:17].clip(0)) / (2 * np.pi)
    modes = problem.modes(17)
    assert modes.frequencies == pytest.approx(expected, abs=1e-6 * expected[-1])
    shapes = np.array([mode.values.ravel()[free] for mode in modes])
    assert shapes @ mass @ shapes.T == pytest.approx(np.eye(17), abs=1e-6)
    assert modes.stats.residual < 1e-3


def test_each_of_several_like_bodies_has_its_modes():
    cube = hybcy.cube_mesh(3)
    space = hybcy.Hyb1(side_by_side(*(moved(cube, lambda p, k=k: p + np.array([0, 2 * k, 0])) for k in range(5))))
    problem = hybcy.Elasticity(space, **STEEL)
    problem.fix([f"{k}:x0" for k in range(4)])
    frequencies = problem.modes(14).frequencies
    assert not frequencies[:6].any()
    assert np.ptp(frequencies[6:].reshape(2, 4), axis=1) == pytest.approx([0, 0], abs=1e-7 * frequencies[6])


def test_effective_masses_and_a_file_of_modes(tmp_path):
    problem = column()
    modes = pickle.loads(pickle.dumps(problem.modes(4)))
    assert (problem.mass, *problem.centre_of_gravity) == pytest.approx((20 * 8e-9, 10, 0.5, 0.5))
    assert modes.effective_masses[:2].sum(axis=0) / problem.mass == pytest.approx([0, 0.613, 0.613], abs=0.003)
    modes.write(tmp_path / "modes.vtu")
    written = meshio.read(tmp_path / "modes.vtu")
    assert list(written.point_data) == [f"mode_{k}" for k in (1, 2, 3, 4)]
    assert written.field_data["frequencies"].ravel() == pytest.approx(modes.frequencies)
    assert hybcy.read_mesh(tmp_path / "modes.vtu").volume == pytest.approx(20)


def test_modes_by_multigrid_where_no_factor_fits(monkeypatch):
    def modes():
        problem = hybcy.Elasticity(hybcy.Hyb1(hybcy.cube_mesh(11)), **STEEL)
        problem.fix("x0")
        return problem.modes(2)

    direct = modes()
    monkeypatch.setattr(preconditioner, "_LARGEST_FACTOR", 1)
    iterated = modes()
    assert (direct.stats.method, iterated.stats.method) == ("direct", "multigrid")
    assert iterated.frequencies == pytest.approx(direct.frequencies, rel=1e-8)


def test_a_heated_column_between_walls_buckles_both_ways():
    problem = column(expansion=1e-5)
    problem.slide("x == 20")
    problem.temperature(30, reference=20)
    assert problem.buckling(2).factors == pytest.approx([np.pi**2 / 12 / 20**2 / 1e-4] * 2, rel=0.01)


def test_a_column_buckles_under_its_own_weight_at_any_size_of_the_load():
    for size in 1e-6, 1e16:
        problem = column()
        problem.gravity((-size, 0, 0))
        assert size * problem.buckling(1).factors[0] == pytest.approx(7.837 * 200e3 / 12 / 20**3 / 8e-9, rel=0.01)


@pytest.mark.parametrize("poisson", [0, 0.3])
def test_a_load_that_only_stretches_is_named(poisson):
    problem = column(poisson=poisson)
    with pytest.raises(hybcy.ProblemError, match="no stress"):
        problem.buckling(1)
    problem.force("x == 20", (1, 0, 0))
    with pytest.raises(hybcy.ProblemError, match="only stretch"):
        problem.buckling(1)


@pytest.mark.parametrize("space", CONTINUOUS)
@pytest.mark.parametrize("formulation", ["standard", "enhanced"])
def test_free_expansion_has_no_stress_and_a_held_one_all(space, formulation):
    expansion = np.array([[2, 1, 0], [1, 3, 0], [0, 0, -1]]) * 1e-5
    problem = hybcy.Elasticity(space(hybcy.cube_mesh(3)), stiffness=WOOD, expansion=expansion, formulation=formulation)
    problem.temperature(5)
    problem.temperature(120, 20)
    problem.fix("x0", lambda *x: 100 * expansion @ x)
    u = problem.solve(1e-12)
    assert u.extremes().max < 1e-10
    assert u.estimate.relative < 1e-5
    problem.fix("boundary")
    stress = problem.solve().stress([[0.3, 0.4, 0.5]])[0]
    assert stress[[0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]] == pytest.approx(-WOOD @ [2e-3, 3e-3, -1e-3, 2e-3, 0, 0])
    problem.clear_loads()
    assert problem.solve().extremes().max == 0


def test_enhanced_hexes_bend_freely_under_a_linear_temperature():
    mesh = box(np.linspace(0, 10, 6), [0, 1], [0, 1])
    problem = hybcy.Elasticity(hybcy.Hyb1(mesh), **STEEL, expansion=1e-5, formulation="enhanced")
    problem.temperature(lambda x, y, z: 10 * z)
    problem.fix("x == 0", lambda x, y, z: (0, 1e-4 * y * z, 5e-5 * (z * z - y * y)))
    u = problem.solve()
    assert u([[10, 0, 0]])[0, 2] == pytest.approx(-5e-3)
    assert u.extremes().max < 1e-6


def test_a_heat_solution_serves_on_another_mesh_that_covers_the_part(tmp_path):
    heat = hybcy.Poisson(hybcy.Hyb1(hybcy.cube_mesh(5)))
    heat.fix("boundary", lambda x, y, z: 100 * x)
    problem = hybcy.Elasticity(hybcy.Hyb2(hybcy.cube_mesh(3, 0)), young=1e5, poisson=0, expansion=[1e-5, 0, 0])
    problem.fix("x0")
    problem.temperature(heat.solve())
    u = problem.solve()
    assert u([[1, 0.5, 0.5]])[0, 0] == pytest.approx(5e-4)
    u.write(tmp_path / "u.vtu")
    assert meshio.read(tmp_path / "u.vtu").point_data["temperature"].max() == pytest.approx(100)
    with pytest.raises(hybcy.ProblemError, match="does not cover"):
        column(expansion=1).temperature(u.temperature)


@pytest.mark.parametrize("space", CONTINUOUS)
@pytest.mark.parametrize("formulation", ["standard", "enhanced"])
def test_an_isotropic_stiffness_matrix_changes_nothing(space, formulation):
    def stiffness(young):
        return hybcy.orthotropic([young] * 3, [0.25] * 3, [young / 2.5] * 3, rotation(young)[:2])

    def solved(**constants):
        problem = hybcy.Elasticity(space(two_halves(2)), body_force=(1, 2, 3), formulation=formulation, **constants)
        problem.fix("x == 0")
        return problem.solve()

    plain = solved(young={"left": 100, "right": 300}, poisson=0.25)
    by_function = solved(stiffness=lambda x, y, z: stiffness(100)[..., None] * np.where(x < 0.5, 1, 3))
    for u in solved(stiffness={"left": stiffness(100), "right": stiffness(300)}), by_function:
        assert u.values == pytest.approx(
            plain.values, abs=1e-4 * np.abs(plain.values).max() * (u is by_function) + 1e-10
        )
        assert u.extremes().max == pytest.approx(plain.extremes().max, rel=1e-3)


def test_orthotropic_constants_mean_what_they_say():
    compliance = np.linalg.inv(hybcy.orthotropic((10, 20, 30), (0.1, 0.2, 0.3), (4, 5, 6), [(0, 1, 0), (0, 5, 2)]))
    assert 1 / compliance.diagonal() == pytest.approx([30, 10, 20, 5, 4, 6])
    assert compliance[[1, 1, 2], [2, 0, 0]] == pytest.approx([-0.1 / 10, -0.2 / 10, -0.3 / 20])


def rod(**constants):
    return hybcy.Poisson(hybcy.Hyb2(box(np.linspace(0, 1, 5), [0, 0.2], [0, 0.2], 0.5)), **{"capacity": 2} | constants)


def test_the_error_in_time_falls_at_second_order():
    problem, steps, errors = rod(source=lambda x, y, z, t: 6 * np.cos(3 * t) * x * x - 2 * np.sin(3 * t)), [], []
    problem.flux("x == 1", lambda x, y, z, t: 2 * np.sin(3 * t))
    for tolerance in 1e-4, 1e-6:
        series = problem.evolve(0, [2], tolerance)
        steps.append(series.steps)
        errors.append(series[0].error(lambda x, y, z: np.sin(6) * x * x))
    assert errors[0] < 0.01
    assert np.log(errors[0] / errors[1]) / np.log(steps[1] / steps[0]) > 1.8


@pytest.mark.parametrize("kind", ["fix", "flux", "film"])
def test_a_load_that_is_switched_on_is_followed(kind):
    def run(start):
        problem = rod()

        def on(x, y, z, t):
            return 5.0 * (t > start)

        problem.convection("x == 0", on, 1) if kind == "film" else getattr(problem, kind)("x == 0", on)
        return problem.evolve(0, [start + 0.5])[0]([[0.8, 0.1, 0.1]])

    assert run(0.3) == pytest.approx(run(0), rel=0.005)


def test_long_steps_reach_the_steady_state_without_ringing_and_heat_is_kept(tmp_path):
    problem = rod()
    problem.flux("x == 1", 3)
    problem.convection("x == 0", 2, 300)
    series = problem.evolve(300, [0, 0.1, 1e6])
    assert series[0].values == pytest.approx(300)
    assert series[-1].values == pytest.approx(problem.solve().values, abs=1e-6)
    assert series.steps < 200
    assert series[1]._state.resultants.balance()["misfit"] < 1e-3
    series.write(tmp_path / "rod & heat.pvd")
    pieces = list(ElementTree.parse(tmp_path / "rod & heat.pvd").iter("DataSet"))
    assert [float(each.get("timestep")) for each in pieces] == [0, 0.1, 1e6]
    assert meshio.read(tmp_path / pieces[2].get("file")).point_data["temperature"].max() == pytest.approx(304.5)


def timed_source():
    problem = rod(source=lambda x, y, z, t: t)
    problem.fix("x == 0")
    return problem


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: column(density=None).modes(1), "needs 'density'"),
        (lambda: column(density=None).gravity((0, 0, 1)), "needs 'density'"),
        (lambda: column(density=-1), "density must be positive"),
        (lambda: column().temperature(5), "needs 'expansion'"),
        (lambda: column().modes(10**4), "only 540 free unknowns"),
        (lambda: column().modes(0), "whole number"),
        (lambda: column().modes(1, accuracy=0.1), "cannot refine"),
        (lambda: column().buckling(1, comm=object()), "cannot run on MPI"),
        (lambda: column().spin(1, axis=(0, 0, 0)), "must be a direction"),
        (lambda: column(stiffness=WOOD), "not both"),
        (lambda: column(young=None), "needs 'young'"),
        (lambda: column(young=None, poisson=None, stiffness=-WOOD), "positive definite"),
        (lambda: column(young=None, poisson=None, stiffness=np.eye(3)), "six rows of six"),
        (lambda: hybcy.orthotropic((1, 10, 10), (0.45, 0.45, 0.3), (1, 1, 1)), "not positive definite"),
        (lambda: hybcy.orthotropic((1, 1, 1), (0, 0, 0), (1, 1, 1), [(1, 0, 0), (2, 0, 0)]), "not parallel"),
        (lambda: rod(capacity=None).evolve(0, [1]), "'capacity'"),
        (lambda: rod().evolve(0, [2, 1]), "1 follows 2"),
        (lambda: rod().evolve(0, [-1]), "none can be -1"),
        (lambda: rod().evolve(0, []), "one or more"),
        (lambda: timed_source().solve(), "depends on the time"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(hybcy.ProblemError, match=message):
        mistake()


def test_a_rigid_end_is_a_lever_in_buckling():
    problem = column()
    problem.rigid("x >= 10")
    problem.force("x == 20", (-1, 0, 0))
    assert problem.buckling().factors[0] == pytest.approx(0.86033**2 * 200e3 / 12 / 10**2, rel=0.01)  # kL tan kL = 1


def test_buckling_warns_that_a_remote_point_is_no_lever():
    problem = column()
    problem.force("x == 20", (-1, 0, 0), at=(40, 0.5, 0.5))
    with pytest.warns(UserWarning, match="no lever"):
        problem.buckling()


def test_a_default_time_serves_a_steady_solve_and_gives_way_in_evolve():
    problem = hybcy.Poisson(hybcy.Hyb1(hybcy.cube_mesh(2)), capacity=1, source=lambda x, y, z, t=0: t + 0 * x)
    assert problem.evolve(0, [2])[-1].values == pytest.approx(2, rel=1e-3)
    problem.fix("x == 0", lambda x, y, z, t=5: t + 0 * x)
    assert problem.solve().values == pytest.approx(5)
