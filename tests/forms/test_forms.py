import math
import runpy
from pathlib import Path

import numpy as np
import pytest
from hybrids import CONTINUOUS, two_halves
from scipy.sparse import diags_array, eye_array, kron
from scipy.sparse.linalg import cg

import hybcy
from hybcy import assemble_matrix, assemble_vector
from hybcy._runtime import vector_path, vector_paths
from hybcy.forms import integrals

ROOT = Path(__file__).parents[2]
MESHES = {"hybrid": hybcy.cube_mesh(3), "curved": hybcy.read_mesh(ROOT / "tests/stored/mesh-2.msh")}
SPACES = [*CONTINUOUS, hybcy.DHyb12]


def laplace(u, v, x, y, z):
    return (u.grad * v.grad).sum(axis=0)


def hooke(u, v, x, y, z):
    """λ = μ = 0.4, which is E = 1 and ν = 0.25."""
    return 0.4 * (np.trace(u.grad) * np.trace(v.grad) + ((u.grad + u.grad.swapaxes(0, 1)) * v.grad).sum(axis=(0, 1)))


def skew(u, v, x, y, z):
    return (x * u.grad[0] + 2 * u.value) * v.grad[2] + np.sin(y) * u.grad[1] * v.value


def assert_same(found, expected):
    assert abs(found - expected).max() < 1e-13 * abs(expected).max()


@pytest.mark.parametrize("mesh", MESHES)
@pytest.mark.parametrize("space", SPACES)
def test_forms_give_the_built_in_matrices(space, mesh):
    space = space(MESHES[mesh])
    stiffness, mass = hybcy.stiffness_matrix(space), hybcy.mass_matrix(space)
    assert_same(
        assemble_matrix(space, lambda u, v, *x: laplace(u, v, *x) + 3 * u.value * v.value), stiffness + 3 * mass
    )
    assert_same(assemble_matrix(space, hooke, components=3), hybcy.elasticity_matrix(space, young=1, poisson=0.25))
    varying = hybcy.stiffness_matrix(space, lambda x, y, z: 3 + x * y)
    assert_same(assemble_matrix(space, lambda u, v, x, y, z: (3 + x * y) * laplace(u, v, x, y, z)), varying)
    assert_same(assemble_vector(space, lambda v, x, y, z: x * v.value), hybcy.load_vector(space, lambda x, y, z: x))
    assert_same(assemble_vector(space, lambda v, *x: 2 * v.value[1], components=3), hybcy.load_vector(space, (0, 2, 0)))


@pytest.mark.parametrize("space", [hybcy.Hyb1, hybcy.Hyb12])
@pytest.mark.parametrize("where", [None, "x1"])
def test_a_form_is_the_reduced_one_of_the_discontinuous_space(space, where):
    space, options = space(MESHES["hybrid"]), {"degree": 5, "where": where}
    # The rule of a triangle depends on its first corner, so there the integrand must be a polynomial.
    form = skew if where is None else lambda u, v, x, y, z: y * u.value * v.value
    whole, p = assemble_matrix(hybcy.DHyb12(space.mesh), form, **options), space.prolongation()
    assert_same(assemble_matrix(space, form, **options), p.T @ whole @ p)


@pytest.mark.parametrize("space", CONTINUOUS)
def test_rows_are_vs_and_components_are_interleaved(space):
    space = space(MESHES["hybrid"])
    scalar = assemble_matrix(space, lambda u, v, *x: u.grad[1] * v.value)
    assert_same(scalar @ space.dof_points[:, 1], hybcy.load_vector(space, 1.0))
    assert_same(assemble_matrix(space, lambda u, v, *x: u.value * v.grad[1]), scalar.T)
    blocks = assemble_matrix(space, lambda u, v, *x: u.grad[2][1] * v.value[0], components=3)
    assert_same(blocks, kron(scalar, eye_array(3, k=2), "csr"))


def test_runs_threads_and_vector_paths_change_nothing(monkeypatch):
    space = hybcy.Hyb2(hybcy.cube_mesh(6))
    expected = assemble_matrix(space, skew)
    hybcy.set_threads(3)
    try:
        assert (assemble_matrix(space, skew) != expected).nnz == 0
    finally:
        hybcy.set_threads()
    monkeypatch.setattr(integrals, "_NUMBERS_AT_A_TIME", 30_000)
    for path in vector_paths():
        with vector_path(path):
            assert_same(assemble_matrix(space, skew), expected)


@pytest.mark.parametrize("space", SPACES)
def test_the_divergence_theorem_on_a_curved_surface(space):
    space = space(MESHES["curved"])
    outer = assemble_vector(space, lambda v, x, y, z: x * v.normal[0] * v.value, where="boundary").sum()
    assert outer == pytest.approx(hybcy.load_vector(space, 1.0).sum(), rel=1e-12)
    if space.n_dofs != hybcy.DHyb12(space.mesh).n_dofs:
        inner = assemble_matrix(space, lambda u, v, *x: u.grad[0] * v.value + u.value * v.grad[0])
        surface = assemble_matrix(space, lambda u, v, *x: u.value * v.value * v.normal[0], where="boundary", degree=16)
        assert_same(inner, surface)


def test_groups_of_cells_add_up():
    space = hybcy.Hyb2(hybcy.read_mesh(ROOT / "tests/stored/mesh-1.msh"))
    left, right = (assemble_matrix(space, skew, where=name) for name in ("left", "right"))
    whole = assemble_matrix(space, skew)
    assert left.nnz < whole.nnz
    assert_same(left + right, whole)


@pytest.mark.parametrize("other", [hybcy.Hyb2, hybcy.Hyb1])
def test_a_field_gives_its_values_and_gradients(other):
    space = hybcy.Hyb2(MESHES["hybrid"])
    field = (space if other is hybcy.Hyb2 else other(space.mesh)).interpolate(lambda x, y, z: (x, 3 * z, 0 * y))
    found = assemble_vector(
        space, lambda v, x, y, z, w: w.value[0] * w.grad[1][2] * v.value, fields={"w": field}, degree=5
    )
    assert_same(found, assemble_vector(space, lambda v, x, y, z: 3 * x * v.value, degree=5))


def test_a_region_is_not_taken_for_its_surface():
    with pytest.raises(hybcy.ProblemError, match="For a region"):
        assemble_vector(hybcy.Hyb1(hybcy.cube_mesh(2, distortion=0)), lambda v, x, y, z: v.value, where="x <= 0.5")


def test_a_form_may_stack_its_arrays():
    space = hybcy.Hyb1(MESHES["hybrid"])
    stacked = assemble_matrix(
        space, lambda u, v, x, y, z: (np.array([x * u.value, u.value, v.value * 0]) * v.grad).sum(0)
    )
    assert_same(stacked, assemble_matrix(space, lambda u, v, x, y, z: u.value * (x * v.grad[0] + v.grad[1])))


@pytest.mark.parametrize(
    ("form", "message"),
    [
        (lambda u, v, x, y, z: u.value**2 * v.value, "not linear"),
        (lambda u, v, x, y, z: abs(u.value) * abs(v.value), "not linear"),
        (lambda u, v, x, y, z: (u.value + 1) * v.value, "not linear"),
        (lambda u, v, x, y, z: u.value * v.value * v.grad[0], "not linear"),
        (lambda u, v, x, y, z: x * v.value, "not linear"),
        (lambda u, v, x, y, z: (100 * u.value + 5.67e-8 * u.value**4) * v.value, "not linear"),
        (lambda u, v, x, y, z: (2e11 * u.value - 9.81) * v.value, "not linear"),
        (lambda u, v, x, y, z: np.linalg.norm([x, y, z]) * u.value * v.value, "mixes its points"),
        (lambda u, v, x, y, z: np.any([x < 0.5, y < 0.5]) * u.value * v.value, "mixes its points"),
        (lambda u, v, x, y, z: (x - x.min()) * u.value * v.value, "mixes its points"),
        (lambda u, v, x, y, z: u * v, "Write u.value"),
        (lambda u, v, x, y, z: math.sin(x) * u.value * v.value, "NumPy's functions"),
        (lambda u, v, x, y, z: (u.grad @ v.grad).sum(axis=0), "`@`"),
        (lambda u, v, x, y, z: np.dot([1, 2, 3], u.grad) * v.value, "tensordot"),
        (lambda u, v, x, y, z: np.where(x + y + z > 2.9, u.value**3, u.value) * v.value, r"not linear.* at \(0\.9"),
        (lambda u, v, x, y, z: u.grad * v.grad, "one number at each point"),
        (lambda u, v, x, y, z: np.sum(u.grad * v.grad), "one number at each point"),
        (lambda u, v, x, y, z: np.sqrt(x - 0.5) * u.value * v.value, "NaN"),
        (lambda u, v, x, y, z: 1j * u.value * v.value, "real numbers"),
        (lambda u, v, x, y, z: None, "real numbers"),
        (lambda u, v, x, y, z: u.value * v.value * v.normal[0], "outer surface"),
        (lambda u, v: u.value * v.value, r"function of \(u, v, x, y, z\)"),
    ],
)
def test_a_wrong_form_is_named(form, message):
    with pytest.raises(hybcy.ProblemError, match=message):
        assemble_matrix(hybcy.Hyb1(hybcy.cube_mesh(5)), form)


@pytest.mark.parametrize("space", SPACES)
def test_the_unknowns_at_a_place(space):
    space = space(MESHES["hybrid"])
    assert space.dofs("x0").tolist() == np.flatnonzero(abs(space.dof_points[:, 0]) < 1e-12).tolist()


@pytest.mark.parametrize("is_cut", [True, False])
@pytest.mark.parametrize(("space", "n", "width"), [(hybcy.Hyb1, 26, 1), (hybcy.Hyb2, 12, 1), (hybcy.Hyb2, 9, 3)])
def test_scipys_cg_needs_as_few_iterations_as_solve(space, n, width, is_cut):
    space = space(hybcy.cube_mesh(n))
    if width == 1:
        problem, matrix, load = hybcy.Poisson(space, source=1), hybcy.stiffness_matrix(space), 1.0
    else:
        constants, load = {"young": 1e3, "poisson": 0.3}, (0, 0, 1)
        problem, matrix = (
            hybcy.Elasticity(space, **constants, body_force=load),
            hybcy.elasticity_matrix(space, **constants),
        )
    problem.fix("x0")
    expected, fixed, steps = problem.solve(1e-8), space.dofs("x0"), []
    is_free = ~np.isin(np.arange(space.n_dofs), fixed).repeat(width)
    kept, mask = is_free if is_cut else slice(None), diags_array(1.0 * is_free)
    matrix = (mask @ matrix @ mask + diags_array(1.0 * ~is_free)).tocsr()[kept][:, kept]
    inverse = hybcy.preconditioner(matrix, space, fixed)
    x, failed = cg(
        matrix, (hybcy.load_vector(space, load) * is_free)[kept], rtol=1e-8, M=inverse, callback=steps.append
    )
    assert (failed, expected.stats.method) == (0, "multigrid")
    assert len(steps) <= expected.stats.iterations
    np.testing.assert_allclose(x, expected.values.ravel()[kept], atol=1e-7 * abs(x).max())


def test_the_preconditioner_takes_complex_vectors():
    space = hybcy.Hyb1(MESHES["hybrid"])
    matrix, x = hybcy.mass_matrix(space), space.dof_points @ [1, 2j, 0]
    assert_same(hybcy.preconditioner(matrix, space) @ (matrix @ x), x)


def test_what_has_no_preconditioner():
    space = hybcy.Hyb1(MESHES["hybrid"])
    stiffness = hybcy.stiffness_matrix(space)
    with pytest.raises(hybcy.SolverError):
        hybcy.preconditioner(stiffness, space)
    with pytest.raises(hybcy.ProblemError, match="symmetric"):
        hybcy.preconditioner(stiffness + assemble_matrix(space, lambda u, v, *x: u.grad[0] * v.value), space)
    with pytest.raises(hybcy.ProblemError, match="give them as `fixed`"):
        hybcy.preconditioner(stiffness[5:, 5:], space)


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/forms/*.py")), ids=lambda path: path.stem)
def test_the_examples_check_themselves(path):
    assert len(path.read_text("utf-8").splitlines()) < 40
    runpy.run_path(str(path))


def test_the_unknowns_at_cells_and_at_faces_add_up():
    space = hybcy.DHyb12(two_halves())
    on_face = space.dofs("x == 1")
    assert np.array_equal(on_face, np.flatnonzero(np.isclose(space.dof_points[:, 0], 1)))
    assert np.array_equal(space.dofs(["left", "x == 1"]), np.union1d(space.dofs("left"), on_face))


@pytest.mark.parametrize("space", CONTINUOUS)
def test_with_a_field_a_symmetric_form_stays_symmetric(space):
    def form(u, v, x, y, z, w):
        return w.value * (u.grad[0] + 5 * u.value) * (v.grad[0] + 5 * v.value)

    space = space(MESHES["hybrid"])
    matrix = assemble_matrix(space, form, fields={"w": space.interpolate(1)})
    assert_same(matrix, matrix.T)


@pytest.mark.parametrize("space", CONTINUOUS)
def test_a_jacobian_is_the_derivative_of_its_residual(space):
    def strain(w, x):
        return np.multiply.outer(np.eye(3), np.ones_like(x)) + w.grad

    def residual(values):
        def form(v, x, y, z, w):
            return w.value[0] * ((strain(w, x) * v.grad).sum((0, 1)) + w.grad[1][2] * v.value[1])

        return assemble_vector(space, form, components=3, fields={"w": hybcy.Field(space, values)})

    def jacobian(u, v, x, y, z, w):
        of_grad = ((u.value[0] * strain(w, x) + w.value[0] * u.grad) * v.grad).sum((0, 1))
        return of_grad + (u.value[0] * w.grad[1][2] + w.value[0] * u.grad[1][2]) * v.value[1]

    space = space(hybcy.cube_mesh(2))
    at, step = np.random.default_rng(0).normal(size=(2, space.n_dofs, 3))
    matrix = assemble_matrix(space, jacobian, components=3, fields={"w": hybcy.Field(space, at)})
    assert_same(matrix @ step.ravel(), (residual(at + step) - residual(at - step)) / 2)  # it is quadratic


@pytest.mark.filterwarnings("ignore:Parts of the mesh touch")
@pytest.mark.parametrize("space", CONTINUOUS)
def test_where_two_bodies_touch_each_face_has_its_own_field(space):
    cube = hybcy.cube_mesh(1, split=0).to_raw()
    face = cube.groups["x1"].quads, cube.groups["x0"].quads + 8
    cube.points = np.vstack([cube.points, np.add(cube.points, (1, 0, 0))])
    cube.cells = {"hex": np.vstack([cube.cells["hex"], cube.cells["hex"] + 8])}
    cube.groups = {"a": hybcy.Group(quads=face[0]), "b": hybcy.Group(quads=face[1])}
    mesh = hybcy.Mesh.from_raw(cube)
    fields = {"w": hybcy.Field(hybcy.Hyb1(mesh), np.repeat([10, 20], 8) * mesh.points[:, 0])}
    for where, level in ("a", 10), ("b", 20):
        loads = assemble_vector(
            space(mesh), lambda v, *x, w: (w.value + w.grad[0]) * v.value, where=where, fields=fields
        )
        assert loads.sum() == pytest.approx(2 * level, 1e-9)


def test_an_inner_surface_has_values_alone():
    raw = hybcy.cube_mesh(2, distortion=0, split=0).to_raw()
    raw.groups = {"middle": hybcy.Group(quads=raw.groups["x0"].quads + 1)}
    space = hybcy.Hyb2(hybcy.Mesh.from_raw(raw))
    assert assemble_vector(space, lambda v, x, y, z: x * v.value, where="middle").sum() == pytest.approx(0.5)
    with pytest.raises(hybcy.ProblemError, match="two sides"):
        assemble_vector(space, lambda v, x, y, z: v.grad[0], where="middle")
    with pytest.raises(hybcy.ProblemError, match=r"'x == 0\.5' is no surface"):
        assemble_vector(space, lambda v, x, y, z: v.value, where=["x == 0.5", "x == 1"])
    with pytest.warns(hybcy.MeshWarning, match=r"leaves out 'x == y == 0'"):
        hybcy.Poisson(space).flux(["x == y == 0", "x == 1"], 1)


@pytest.mark.parametrize(
    ("where", "message"),
    [("z == 0 and y < 0.2", "cuts through faces"), (lambda x, y, z: x - y / 3 == 0.3, "round-off")],
)
def test_a_place_that_is_partly_lost_gives_its_warning(where, message):
    cube = hybcy.cube_mesh(4)
    space = hybcy.Hyb1(hybcy.Mesh(cube.points * 0.3 + 0.1 * cube.points[:, [1]] * [1, 0, 0], cube.hexes, cube.tets))
    with pytest.warns(hybcy.MeshWarning, match=message):
        space.dofs(where)
    with pytest.warns(hybcy.MeshWarning, match=message):
        assemble_vector(space, lambda v, x, y, z: v.value, where=where)
