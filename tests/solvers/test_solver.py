import logging
import signal

import numpy as np
import pytest
from systems import box, copies, elastic, heat, relative_error

import hybcy
from hybcy.solvers import Solver, SolveStats, conjugate_gradients, near_null_vectors, preconditioner
from hybcy.solvers.multigrid.smoother import GaussSeidel

pytestmark = pytest.mark.filterwarnings("error")
both_problems = pytest.mark.parametrize("make", [heat, elastic])
CUBE = hybcy.cube_mesh(7)


@both_problems
@pytest.mark.usefixtures("each_vector_path")
def test_agrees_with_superlu_and_leaves_the_matrix_alone(make, method):
    case = make(CUBE)
    case.fixed[5::17] = True  # single axes, too
    rhs, prescribed, before = case.noise(1), np.where(case.fixed, case.noise(2), np.nan), case.matrix.copy()
    x, stats = case.solver().solve(rhs, prescribed, 1e-11)
    assert stats.method == method
    assert relative_error(x, case.reference(rhs, prescribed)) < 1e-9
    np.testing.assert_array_equal(x[case.fixed], prescribed[case.fixed])
    np.testing.assert_array_equal(case.matrix.data, before.data)


@both_problems
def test_reports_the_true_residual(make, multigrid_only):
    case = make(CUBE)
    x, stats = case.solve(1e-5)
    residual = relative_error((case.matrix @ x)[~case.fixed], case.noise()[~case.fixed])
    assert stats.residual == pytest.approx(residual, rel=1e-6)
    assert 1e-7 < residual <= 1e-5


def test_a_second_solve_reuses_the_hierarchy_and_repeats_exactly(multigrid_only, monkeypatch):
    case = elastic(CUBE)
    solver, arguments = case.solver(), (case.noise(1), case.noise(2), 1e-10)
    first = solver.solve(*arguments)[0]
    monkeypatch.delattr(GaussSeidel, "__init__")
    np.testing.assert_array_equal(solver.solve(*arguments)[0], first)


@pytest.mark.parametrize(("make", "n"), [(heat, 37), (elastic, 12)])
def test_the_thread_count_changes_no_bit(make, n):
    case, answers = make(box((n, n, n))), []
    try:
        for count in (1, 3):
            hybcy.set_threads(count)
            answers.append(case.solve()[0])
    finally:
        hybcy.set_threads()
    np.testing.assert_array_equal(*answers)


@both_problems
@pytest.mark.parametrize("unit", [1e-60, 1e-9, 1e12, 1e60])
def test_units_do_not_matter(make, unit, method):
    expected, usual = make(CUBE).solve()
    x, stats = make(CUBE, unit).solve()
    assert stats.iterations == usual.iterations
    assert relative_error(x * unit, expected) < 1e-9


def test_stiff_rows_do_not_hide_the_others(multigrid_only):
    case = heat(CUBE)
    springs = 1e12 * (case.points[:, 0] == 1)
    case.matrix.setdiag(case.matrix.diagonal() + springs)
    x, _ = case.solver().solve(springs, 0 * springs, 1e-10)
    np.testing.assert_allclose(x, case.points[:, 0], atol=1e-7)


def test_nothing_to_solve():
    case = elastic(CUBE)
    zero = 0 * case.noise()
    x, stats = case.solver().solve(zero, zero, 1e-10)
    assert (x.any(), stats.iterations, stats.residual) == (False, 0, 0)
    case.fixed[:] = True
    np.testing.assert_array_equal(case.solver().solve(zero, case.noise(), 1e-10)[0], case.noise())


@both_problems
def test_a_tolerance_below_round_off_warns_and_gives_the_best_answer(make, method):
    with pytest.warns(hybcy.MeshWarning, match="Round-off limits"):
        _, stats = make(CUBE).solve(1e-30)
    assert stats.residual < 1e-13
    assert stats.iterations < 60


@both_problems
@pytest.mark.parametrize("balanced", [False, True])
def test_a_loose_body_is_refused(make, balanced, method):
    case = make(copies(box((5, 5, 5)), 2))
    case.fixed &= case.points[:, 1] < 1.5
    rhs = case.matrix @ case.noise() if balanced else case.noise()
    with pytest.raises(hybcy.SolverError, match="singular"):
        case.solver().solve(rhs, 0 * rhs, 1e-10)


def test_a_hinge_is_refused(method):
    case = elastic(CUBE)
    case.fixed &= case.points[:, 1] == 0
    with pytest.raises(hybcy.SolverError, match="singular"):
        case.solve()


@both_problems
@pytest.mark.parametrize(("factor", "message"), [(-1.0, "not positive definite"), (np.nan, "NaN")])
def test_a_bad_matrix_is_refused(make, factor, message, method):
    case = make(CUBE)
    case.matrix.data *= factor
    with pytest.raises(hybcy.SolverError, match=message):
        case.solve()


def test_no_convergence_is_an_error(multigrid_only, monkeypatch):
    monkeypatch.setattr(conjugate_gradients, "MOST_ITERATIONS", 3)
    with pytest.raises(hybcy.SolverError, match=r"did not converge.* after 3 iterations"):
        heat(CUBE).solve()


def test_a_factor_takes_over_from_a_cycle_that_is_not_definite(multigrid_only, monkeypatch):
    monkeypatch.setattr(GaussSeidel, "finish", lambda self, rhs, x: -x)
    with pytest.raises(hybcy.SolverError, match="singular"):
        elastic(CUBE).solve()
    monkeypatch.setattr(preconditioner, "_LARGEST_FACTOR", 10**7)
    stats = elastic(CUBE).solve()[1]
    assert (stats.method, stats.residual <= 1e-10) == ("direct", True)


def test_a_factor_takes_over_from_many_solves():
    case = elastic(hybcy.cube_mesh(12))
    solver = case.solver()
    methods = [solver.solve(case.noise(seed), 0 * case.noise(), 1e-10)[1].method for seed in range(12)]
    assert (methods[0], methods[1], methods[-1]) == ("multigrid", "multigrid", "direct")


def test_wrong_shapes_are_refused():
    case = elastic(CUBE)
    with pytest.raises(ValueError, match="for fixed"):
        Solver(case.matrix, case.fixed[1:], case.near_null)
    with pytest.raises(ValueError, match="vector of shape"):
        case.solver().solve(np.ones(3), np.ones(3), 1e-5)


def test_logs_each_iteration(multigrid_only, caplog):
    with caplog.at_level(logging.DEBUG, "hybcy.solver"):
        _, stats = heat(CUBE).solve()
    steps = [record for record in caplog.records if hasattr(record, "iteration")]
    assert [step.iteration for step in steps] == list(range(1, stats.iterations + 1))
    assert steps[-1].residual == pytest.approx(stats.residual, rel=0.01)


def test_ctrl_c_stops_a_solve_and_spoils_nothing(multigrid_only, monkeypatch):
    case = heat(CUBE)
    solver, arguments = case.solver(), (case.noise(), 0 * case.noise(), 1e-10)
    with monkeypatch.context() as patch:
        patch.setattr(
            conjugate_gradients._log, "debug", lambda *_, extra=None: extra and signal.raise_signal(signal.SIGINT)
        )
        previous = signal.signal(signal.SIGINT, signal.default_int_handler)
        with pytest.raises(KeyboardInterrupt):
            solver.solve(*arguments)
        signal.signal(signal.SIGINT, previous)
    np.testing.assert_array_equal(solver.solve(*arguments)[0], case.solve()[0])


def test_rigid_body_modes_cost_no_energy_far_from_the_origin():
    modes = near_null_vectors(1e3 * CUBE.points + 1e6, 3)
    assert np.abs(elastic(CUBE).matrix @ modes).max() < 1e-12
    assert np.linalg.cond(modes) < 3


def test_stats_print_well():
    stats = SolveStats("multigrid", 12, 3.21e-11, {"setup": 0.25, "solve": 1.5})
    assert repr(stats) == "<SolveStats: multigrid, 12 iterations, residual 3.2e-11; setup 0.25 s, solve 1.5 s>"
