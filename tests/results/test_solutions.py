"""A solution is right on its own side of a border, accurate beside any offset, and never changes."""

import copy
import functools
import pickle
import runpy
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hybrids import CONTINUOUS, box, moved, rotation, two_halves

import hybcy

CUBE = hybcy.cube_mesh(3)
POINTS = np.random.default_rng(0).random((20, 3))
ON_THE_BORDER = POINTS * (0, 1, 1) + (0.5, 0, 0)
pytestmark = pytest.mark.filterwarnings("error")


def rod(space=None, **constants):
    problem = hybcy.Poisson(space or hybcy.Hyb1(CUBE), **constants)
    problem.fix("x == 0")
    return problem


@pytest.mark.parametrize("kind", CONTINUOUS)
@pytest.mark.parametrize(
    "constant",
    [
        lambda x, y, z: np.where(x < 0.5, 1e3, 3e4),
        lambda x, y, z: np.where(x <= 0.5, 1e3, 3e4),
        {"left": 1e3, "right": lambda x, y, z: 3e4},
    ],
)
def test_a_point_on_a_border_has_one_sides_value(kind, constant):
    heat = rod(kind(two_halves()), conductivity=constant)
    heat.flux("x == 1", 1)
    assert np.allclose(heat.solve().flux(ON_THE_BORDER), [-1, 0, 0])
    solid = hybcy.Elasticity(heat.space, young=constant, poisson=0, formulation="enhanced")
    solid.fix("x == 0")
    solid.pressure("x == 1", -1)
    assert solid.solve().von_mises(ON_THE_BORDER) == pytest.approx(1)


def test_a_smooth_material_is_taken_at_the_point_itself():
    solution = rod(conductivity=lambda x, y, z: np.exp(3 * x), source=1).solve()
    points = CUBE.points
    assert solution.flux(points) == pytest.approx(-np.exp(3 * points[:, :1]) * solution.gradient(points), rel=1e-12)


@pytest.mark.parametrize("kind", CONTINUOUS)
@pytest.mark.parametrize(
    "young",
    [
        {"left": lambda x, y, z: 1 + z, "right": lambda x, y, z: 100 + z},
        lambda x, y, z: np.where(x < 0.5, 1, 100) + z,
    ],
)
def test_nodal_stress_jumps_between_two_functions(kind, young):
    problem = hybcy.Elasticity(kind(two_halves()), young=young, poisson=0)
    problem.fix("boundary", lambda x, y, z: (0, y / 100, 0))
    nodal, _, arrays = problem.solve()._nodal
    on_border = np.isclose(nodal.points[:, 0], 0.5)
    found = 100 * arrays["von_mises"][on_border] - nodal.points[on_border, 2]
    assert found == pytest.approx(np.where(found < 50, 1, 100), abs=0.02)
    assert 0.4 < np.mean(found < 50) < 0.6


class Material:
    value = 1.0

    def __init__(self):
        self.own = np.ones(1)

    def __call__(self, x, y, z):
        return self.own[0]

    def method(self, x, y, z):
        return self.own[0]


def changing(kind, monkeypatch, tmp_path):
    """A function that gives 1, and a way to make it give 5."""
    number, array, instance = 1.0, np.ones(1), Material()
    (tmp_path / "settings.py").write_text("E = 1.0\ndef inner(): return E\ndef young(x, y, z): return inner()")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "settings", raising=False)
    import settings

    def change():
        nonlocal number
        number = array[0] = instance.own[0] = settings.E = 5.0

    functions = {
        "closure": lambda x, y, z: number,
        "array": lambda x, y, z: array[0],
        "default": lambda x, y, z, kept=array: kept[0],
        "global": settings.young,
        "module": lambda x, y, z: settings.E,
        "object": instance,
        "method": instance.method,
        "partial": functools.partial(lambda kept, x, y, z: kept[0], array),
        "vectorised": np.vectorize(lambda x, y, z: number),
        "constant": array.reshape(()),
    }
    return functions[kind], change


@pytest.mark.parametrize(
    "kind", ["closure", "array", "default", "global", "module", "object", "method", "partial", "vectorised", "constant"]
)
def test_a_value_counts_as_it_was_when_it_was_given(kind, monkeypatch, tmp_path):
    function, change = changing(kind, monkeypatch, tmp_path)
    early, late = (rod(hybcy.Hyb2(hybcy.cube_mesh(2, 0)), conductivity=function, source=function) for _ in range(2))
    late.flux("x == 1", function)
    early.flux("x == 1", function)
    before = early.solve()
    change()
    for solution in before, early.solve(), late.solve(), pickle.loads(pickle.dumps(before)):
        assert solution.error(lambda x, y, z: 2 * x - x * x / 2) < 1e-9
        assert solution.flux(POINTS)[:, 0] == pytest.approx(POINTS[:, 0] - 2)


def test_a_change_that_no_snapshot_can_hold_is_reported(monkeypatch):
    solution = rod(conductivity=lambda x, y, z: Material.value, source=1).solve()
    monkeypatch.setattr(Material, "value", 5.0)
    with pytest.warns(hybcy.MeshWarning, match="no longer gives the values"):
        solution.flux(POINTS)


def test_a_function_may_use_a_name_that_is_defined_later_or_cannot_be_copied(tmp_path):
    (tmp_path / "script.py").write_text(
        "import threading\n"
        "lock = threading.Lock()\n"
        "problem = rod(source=lambda x, y, z: later, conductivity=lambda x, y, z: 1 + lock.locked())\n"
        "later = 2\n"
        "heat = problem.solve().reaction('x0')"
    )
    assert runpy.run_path(tmp_path / "script.py", {"rod": rod})["heat"] == pytest.approx(-2)


@pytest.mark.parametrize("kind", CONTINUOUS)
def test_a_solution_and_its_problem_survive_pickling(kind):
    problem = hybcy.Elasticity(kind(CUBE), young=lambda x, y, z: 1e3 * (1 + x), poisson=0.3, formulation="enhanced")
    problem.fix(lambda x, y, z: x == 0)
    problem.slide("y == 0")
    problem.traction("x1", lambda x, y, z: (y, 0, 1))
    solution = problem.solve()
    expected = solution.stress(POINTS), solution.reaction("x0"), solution._nodal.arrays["stress"]
    for twin in pickle.loads(pickle.dumps(solution)), pickle.loads(pickle.dumps(problem)).solve(), copy.copy(solution):
        found = twin.stress(POINTS), twin.reaction("x0"), twin._nodal.arrays["stress"]
        assert all(map(np.array_equal, found, expected))
        assert not twin.values.flags.writeable


def test_threads_may_share_a_problem():
    problem = rod(hybcy.Hyb2(hybcy.cube_mesh(8)), source=1)
    with ThreadPoolExecutor(4) as pool:
        solutions = list(pool.map(lambda _: problem.solve(), range(8)))
    assert solutions[0].stats.method == "multigrid"
    assert all(np.array_equal(each.values, problem.solve().values) for each in solutions)


def test_a_film_of_a_new_load_case_replaces_the_old_one_on_its_faces():
    problem = hybcy.Poisson(hybcy.Hyb1(hybcy.cube_mesh(4, distortion=0)))
    problem.convection(["x0", "x1"], 1, 0)
    problem.solve()
    for coefficient in 5, 0.5:
        problem.clear_loads()
        problem.convection("x == 1 and y <= 0.5", coefficient, 4)
        problem.convection("x == 1 and y >= 0.5", coefficient / 2, 4)
        problem.convection("x == 1 and y >= 0.5", coefficient / 2, 4)
        flow = 4 / (2 + 1 / coefficient)
        assert problem.solve().error(lambda x, y, z, flow=flow: flow * (1 + x)) < 1e-9


@pytest.mark.parametrize("kind", CONTINUOUS)
@pytest.mark.parametrize("by_film", [False, True])
def test_an_offset_in_temperature_costs_no_accuracy(kind, by_film):
    cube = hybcy.cube_mesh(7 if kind is hybcy.Hyb2 else 12)
    count = len(cube.points)
    cells = [np.vstack([block, block + count]) for block in (cube.hexes, cube.tets)]
    problem = hybcy.Poisson(kind(hybcy.Mesh(np.vstack([cube.points, cube.points + np.array([0, 2, 0])]), *cells)))

    def offset(x, y, z):
        return np.where(y < 1.5, 1000, -300)

    if by_film:
        problem.convection("x == 0", 1, offset)
    else:
        problem.fix("x == 0", offset)
    problem.flux("x == 1", 1e-4)
    solution, points = problem.solve(1e-6), problem.space.dof_points.T
    assert solution.stats.method == "multigrid"
    assert solution.values - offset(*points) == pytest.approx(1e-4 * (points[0] + by_film), abs=1e-9)


def test_a_rigid_motion_costs_no_accuracy():
    turn = rotation(0)
    space = hybcy.Hyb2(moved(hybcy.cube_mesh(6), lambda points: points @ turn.T))

    def rigid(*xyz):
        return (1000 * turn[:, 0] + np.cross(0.05 * turn[:, 1], np.transpose(xyz))).T

    problem = hybcy.Elasticity(space, young=1, poisson=0)
    problem.fix("x0", rigid)
    problem.slide("y0")
    problem.pressure("x1", -1e-4)
    solution = problem.solve(1e-6)
    stretch = 1e-4 * space.dof_points @ np.outer(turn[:, 0], turn[:, 0])
    assert solution.stats.method == "multigrid"
    assert solution.values - rigid(*space.dof_points.T).T == pytest.approx(stretch, abs=1e-9)


def cantilever(length, young, load):
    space = hybcy.Hyb2(box(np.linspace(0, length, 41), [0, 10, 20], [0, 1]))
    problem = hybcy.Elasticity(space, young=young, poisson=0)
    problem.fix("x == 0")
    problem.force(f"x == {length}", load)
    return problem


def test_a_strip_that_is_too_thin_says_so():
    with pytest.raises(hybcy.SolverError, match=r"too thin.* 5,000 times as long as thick"):
        cantilever(5000, 210e3, (0, 0, 1e-6)).solve()


@pytest.mark.parametrize(
    ("young", "load", "words"), [(210, (2000, 0, 0), "strains reach 47.6%"), (210e3, (0, 0, 20), "rotations reach 16")]
)
def test_a_large_deformation_is_reported(young, load, words):
    with pytest.warns(hybcy.MeshWarning, match=f"too large for linear theory: {words}.*210e3"):
        cantilever(100, young, load).solve(1e-6)
    cantilever(100, 1000 * young, load).solve(1e-6)
