"""Conditions and modes on parts that are far wider than their cells are thick."""

import pickle

import numpy as np
import pytest
from hybrids import moved, rotation
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import hybcy
from hybcy.geometry.thin_cells import formula_on_mesh
from hybcy.mesh.selection.places import select

pytestmark = pytest.mark.filterwarnings("error")


def grid(x, y, z, place=lambda points: points):
    numbers = np.arange(len(x) * len(y) * len(z)).reshape(len(x), len(y), len(z))
    corners = [numbers[i, j, k] for k in (0, 1) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]
    points = np.stack(np.meshgrid(x, y, z, indexing="ij"), axis=-1).reshape(-1, 3)
    return hybcy.Mesh(place(points.astype(float)), numbers[:-1, :-1, :-1].reshape(-1, 1) + corners), points


def assert_selects(mesh, where, expected):
    assert select(mesh, where).vertices().tolist() == np.flatnonzero(expected).tolist()


WIDE = np.linspace(0, 1e4, 4)


@pytest.mark.parametrize("thickness", [1e-2, 1e-4])
@pytest.mark.parametrize("split", [0, 1])
def test_heat_crosses_a_coating(thickness, split):
    problem = hybcy.Poisson(hybcy.Hyb1(grid(WIDE, WIDE, [0, thickness])[0].split_hexes(split)))
    problem.fix("z == 0", 0)
    problem.flux(f"z == {thickness}", 3)
    assert problem.solve().values.max() == pytest.approx(3 * thickness)


def test_each_kind_of_comparison_on_a_coated_block():
    mesh, points = grid(WIDE, WIDE, [-2000, 0, 0.001, 0.003])
    x, _, z = points.T
    assert_selects(mesh, "z == 0.003", z == 0.003)
    assert_selects(mesh, "z > 0.0029", z == 0.003)
    assert_selects(mesh, "0 <= z < 0.0001", z == 0)
    assert_selects(mesh, "abs(z - 0.002) == 0.001", z > 0)
    assert_selects(mesh, "x == 3333.33 and z != 0", (x == WIDE[1]) & (z != 0))
    formula = pickle.loads(pickle.dumps(formula_on_mesh("1 if z > 0.002 else 0", mesh.points, mesh.hexes, mesh.tets)))
    assert formula(np.full(2, 1500.0), np.full(2, 1500.0), np.array([0.0015, 0.0025])).tolist() == [0, 1]


@given(st.integers(0, 2**16), st.sampled_from([1e-3, 1, 1e3]))
def test_a_turned_layer_in_single_precision(seed, unit):
    turn = Rotation.random(random_state=seed).as_matrix()
    mesh, points = grid(WIDE, WIDE, [0, 0.01], lambda points: (unit * points @ turn).astype("f4"))
    for axis, level in (2, 0), (2, 0.01), (0, WIDE[1]):
        a, b, c = turn[axis]
        assert_selects(mesh, f"{a}*x + {b}*y + {c}*z == {unit * level}", points[:, axis] == level)


def test_the_sides_of_a_coating_on_a_pipe():
    def bend(points):
        radius, angle, z = points.T
        return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), z])

    mesh, points = grid([90, 100, 100.005], np.linspace(0, 0.5, 6), WIDE, bend)
    for radius in 100, 100.005:
        assert_selects(mesh, f"hypot(x, y) == {radius}", points[:, 0] == radius)


def test_tiny_cells_leave_the_tolerance_elsewhere_as_it_is():
    graded = np.array([0, 1e-8, 1e-6, 1e-4, 1e-2, 1 / 3, 1])
    mesh, points = grid(graded, graded, graded, np.vectorize(lambda value: float(f"{value:.6g}")))
    assert_selects(mesh, "x == 1/3", points[:, 0] == 1 / 3)
    assert_selects(mesh, "x == 0", points[:, 0] == 0)


def free_sheet(thickness):
    mesh, _ = grid(*[np.linspace(0, 1, 7)] * 2, [0, thickness])
    return hybcy.Elasticity(hybcy.Hyb2(mesh), young=1, poisson=0.3, density=1)


def test_a_free_sheet_has_the_frequency_of_a_plate():
    with pytest.warns(hybcy.MeshWarning, match="Round-off limits the accuracy"):
        frequencies = free_sheet(3e-4).modes(7).frequencies
    assert not frequencies[:6].any()
    assert 2 * np.pi * frequencies[6] * np.sqrt(12 * 0.91) / 3e-4 == pytest.approx(13.468, rel=0.01)  # Leissa


@pytest.mark.parametrize("thickness", [5e-5, 1e-6])
def test_a_free_sheet_that_round_off_swamps_is_refused(thickness):
    with pytest.raises(hybcy.SolverError, match=r"too thin.* free to move"):
        free_sheet(thickness).modes(7)


def test_a_problem_counts_each_component_as_an_unknown():
    space = hybcy.Hyb1(grid([0, 1], [0, 1], [0, 1])[0])
    assert "with 24 unknowns" in str(hybcy.Elasticity(space, young=1, poisson=0))
    assert "with 8 unknowns" in str(hybcy.Poisson(space))


@pytest.mark.parametrize("turn", [np.eye(3), rotation(2)])
@pytest.mark.parametrize("thickness", [1e-6, 1e-7])
def test_a_sheet_is_held_by_its_edge_face_but_not_by_a_line(turn, thickness):
    sheet = moved(hybcy.cube_mesh(1, split=0), lambda points: points * (1, 1, thickness) @ turn.T)
    clamped, hinged = (hybcy.Elasticity(hybcy.Hyb2(sheet), young=1, poisson=0.3) for _ in range(2))
    clamped.fix("x0")
    hinged.fix(lambda *xyz: (np.abs(turn.T[::2] @ xyz) < thickness / 10).all(axis=0))
    for problem in clamped, hinged:
        problem.force("x1", turn[:, 2])
    with pytest.raises(hybcy.SolverError, match="too thin"):
        clamped.solve()
    with pytest.raises(hybcy.ProblemError, match="free to rotate about the line"):
        hinged.solve()
