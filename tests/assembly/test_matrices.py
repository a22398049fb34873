import numpy as np
import pytest
from hybrids import CONTINUOUS, mixed, random_meshes, real, shuffled, two_halves
from hypothesis import given, settings
from scipy import sparse
from scipy.spatial import ConvexHull

import hybcy
from hybcy._runtime import vector_path, vector_paths
from hybcy.assembly import terms

TENSOR = np.array([[3.0, 1, 0.5], [1, 2, -0.3], [0.5, -0.3, 1]])


def matrices(space):
    return [
        hybcy.stiffness_matrix(space),
        hybcy.stiffness_matrix(space, TENSOR),
        hybcy.mass_matrix(space, 2.0),
        hybcy.elasticity_matrix(space, young=7.0, poisson=0.3),
    ]


def assert_same(found, expected):
    assert abs(sparse.csr_array(found) - sparse.csr_array(expected)).max() < 1e-13 * abs(expected.data).max()


def assert_direct_equals_reduced(mesh, curved=True):
    unconstrained = matrices(hybcy.DHyb12(mesh, curved))
    for kind in hybcy.Hyb1, hybcy.Hyb12:
        space = kind(mesh, curved)
        for direct, broken in zip(matrices(space), unconstrained, strict=True):
            p = sparse.kron(space.prolongation(), sparse.eye_array(direct.shape[0] // space.n_dofs), format="csr")
            assert_same(direct, p.T @ broken.tocsr() @ p)


@settings(max_examples=10)
@given(random_meshes)
def test_direct_assembly_equals_the_reduced_matrix(mesh):
    assert_direct_equals_reduced(mesh)


def test_so_it_does_with_straight_tets():
    assert_direct_equals_reduced(mixed(), curved=False)


@pytest.mark.parametrize("name", ["gmsh_cube.msh", "gmsh_blocks.msh", "gmsh411_cylinder.msh", "ultimaille.geogram"])
def test_so_it_does_on_real_meshes(name):
    assert_direct_equals_reduced(real(name))


def test_the_unit_hex_and_tet_have_their_textbook_matrices():
    cube = hybcy.Hyb1(hybcy.cube_mesh(1, split=0))
    steps = np.abs(cube.dof_points[:, None] - cube.dof_points).sum(axis=2).astype(int)
    assert hybcy.stiffness_matrix(cube).toarray() == pytest.approx(np.array([4, 0, -1, -1])[steps] / 12)
    assert hybcy.mass_matrix(cube).toarray() == pytest.approx(np.array([8, 4, 2, 1])[steps] / 216)
    tet = hybcy.Hyb1(hybcy.Mesh(np.eye(4, 3, -1), tets=[[0, 1, 2, 3]]))
    assert hybcy.mass_matrix(tet).toarray() == pytest.approx((1 + np.eye(4)) / 120)


@pytest.mark.parametrize("kind", CONTINUOUS)
def test_linear_fields_have_their_exact_energy(kind):
    space = kind(mixed())
    gradient = np.random.default_rng(0).random((3, 3))
    u = space.dof_points @ gradient.T
    strain = (gradient + gradient.T) / 2
    lame, shear = 0.3 / (1.3 * 0.4), 1 / 2.6
    energy = lame * np.trace(strain) ** 2 + 2 * shear * (strain**2).sum()
    elastic = hybcy.elasticity_matrix(space, young=1, poisson=0.3)
    assert u.ravel() @ elastic @ u.ravel() == pytest.approx(energy, rel=1e-12)
    t, x = u[:, 0], space.dof_points[:, 0]
    assert t @ hybcy.stiffness_matrix(space, TENSOR) @ t == pytest.approx(gradient[0] @ TENSOR @ gradient[0], rel=1e-12)
    assert x @ hybcy.mass_matrix(space) @ x == pytest.approx(1 / 3, rel=1e-12)


@pytest.mark.parametrize("kind", CONTINUOUS)
def test_only_rigid_motions_cost_no_energy(kind):
    space = kind(mixed(2, seed=3))
    assert len(space.mesh.junctions)
    for matrix, n_free in zip(matrices(space), [1, 1, 0, 6], strict=True):
        eigenvalues = np.linalg.eigvalsh(matrix.toarray())
        assert (eigenvalues < 1e-6 * eigenvalues[-1]).sum() == n_free


@pytest.mark.parametrize("kind", CONTINUOUS)
def test_the_formats_are_as_promised(kind):
    stiffness, _, mass, elastic = matrices(kind(mixed()))
    assert type(stiffness) is type(mass) is sparse.csr_array
    assert type(elastic) is sparse.bsr_array
    assert elastic.blocksize == (3, 3)
    for matrix in stiffness, mass, elastic:
        rows = np.repeat(np.arange(len(matrix.indptr) - 1), np.diff(matrix.indptr))
        assert (np.diff(rows * 10**6 + matrix.indices) > 0).all()
        assert_same(matrix.T, matrix)


@pytest.mark.parametrize("path", vector_paths())
@pytest.mark.parametrize("kind", CONTINUOUS)
@pytest.mark.parametrize("make", [mixed, lambda n: hybcy.cube_mesh(n + 5, split=0.05)], ids=["shuffled", "grid"])
def test_any_vector_path_and_thread_count_gives_the_same_matrix(make, kind, path):
    space = kind(make(9 if kind is hybcy.Hyb1 else 6 if make is mixed else 2))

    def assemble(n_threads):
        problem = hybcy.Elasticity(space, young=lambda x, y, z: 1 + x, poisson=0.3, formulation="enhanced")
        hybcy.set_threads(n_threads)
        try:
            return [*matrices(space), problem._discrete.linear_system().operator.whole().matrix]
        finally:
            hybcy.set_threads()

    expected = assemble(1)
    with vector_path(path):
        alone, shared = assemble(1), assemble(3)
    for reference, one, three in zip(expected, alone, shared, strict=True):
        assert np.array_equal(one.indices, reference.indices)
        assert np.array_equal(three.indices, reference.indices)
        assert np.abs(one.data - reference.data).max() < 1e-13 * np.abs(reference.data).max()
        assert one.data.tobytes() == three.data.tobytes()


@pytest.mark.parametrize("path", vector_paths())
@pytest.mark.parametrize("valence", [31, 32, 255, 256, 5000])
def test_a_vertex_may_have_any_valence(path, valence):
    # Points spread evenly on a sphere, each joined to its centre.
    k = np.arange(valence)
    z, angle = 1 - (2 * k + 1) / valence, k * np.pi * (3 - 5**0.5)
    sphere = np.column_stack([np.sqrt(1 - z * z) * np.cos(angle), np.sqrt(1 - z * z) * np.sin(angle), z])
    hull = ConvexHull(sphere)
    mesh = hybcy.Mesh(np.vstack([sphere, [0, 0, 0]]), tets=np.insert(hull.simplices, 3, valence, axis=1))
    with vector_path(path):
        stiffness = hybcy.stiffness_matrix(hybcy.Hyb1(mesh))
    assert np.array_equal(stiffness.indices[stiffness.indptr[valence] :], np.arange(valence + 1))
    x = mesh.points[:, 0]
    assert x @ stiffness @ x == pytest.approx(hull.volume, rel=1e-9)


def test_the_users_numbering_is_kept():
    mesh = hybcy.cube_mesh(3)
    order = np.random.default_rng(0).permutation(len(mesh.points))
    expected = hybcy.stiffness_matrix(hybcy.Hyb1(mesh))[order][:, order]
    assert_same(hybcy.stiffness_matrix(hybcy.Hyb1(shuffled(mesh, seed=0))), expected)


def test_a_mesh_far_from_the_origin_loses_no_digits():
    mesh = hybcy.cube_mesh(4)
    points = np.round(mesh.points * 2**20) / 2**20
    near, far = (hybcy.Hyb1(hybcy.Mesh(points + shift, mesh.hexes, mesh.tets)) for shift in (0, 2**24))
    assert_same(hybcy.stiffness_matrix(far), hybcy.stiffness_matrix(near))


@pytest.mark.parametrize("kind", CONTINUOUS)
def test_materials_by_group_and_by_position_agree(kind):
    space = kind(two_halves())
    x = space.dof_points[:, 0]
    by_group = hybcy.stiffness_matrix(space, {"left": 2.0, "RIGHT": TENSOR})
    assert x @ by_group @ x == pytest.approx(2.5)
    assert_same(hybcy.stiffness_matrix(space, {"left": lambda x, y, z: 2, "right": TENSOR}), by_group)
    assert x @ hybcy.stiffness_matrix(space, lambda x, y, z: (1 + x, 1, 1)) @ x == pytest.approx(1.5, rel=1e-4)
    assert_same(
        hybcy.elasticity_matrix(
            space, young=lambda x, y, z: np.where(x < 0.5, 1, 5), poisson=lambda x, y, z: np.where(x < 0.5, 0.1, 0.4)
        ),
        hybcy.elasticity_matrix(space, young={"left": 1, "right": 5}, poisson={"left": 0.1, "right": 0.4}),
    )


@pytest.mark.parametrize(
    ("conductivity", "message"),
    [
        (0, "must be positive.* but is 0"),
        (np.nan, "not finite"),
        ("steel", "must be a number or a triple or a 3×3 tensor, not 'steel'"),
        ([1, 2], "must be a number"),
        (1j, "must be a number"),
        ([[1, 2, 0], [2, 1, 0], [0, 0, 1]], "positive definite"),
        ([[1, 0.5, 0], [0, 1, 0], [0, 0, 1]], "symmetric"),
        (lambda x, y, z: x - 0.5, r"but is -0\.\d+ at \("),
        (lambda x, y, z: np.where(x > 0.9, np.inf, 1), r"not finite at \(0\.9"),
        (lambda x, y, z: x[:5], r"shape \(5,\)"),
        (lambda x, y, z: None, "not None"),
        ({"left": 1}, r"not given for \d+ cells, .* in 'right'"),
        ({}, "not given for"),
        ({"left": 1, "middle": 2}, "no group 'middle'; its groups are 'left', 'right'"),
        ({"left": 1, "Left": 2, "right": 1}, "overlap"),
        ({"left": 1, "right": -1}, "conductivity of 'right' must be positive"),
    ],
)
def test_an_impossible_conductivity_is_refused(conductivity, message):
    with pytest.raises(hybcy.ProblemError, match=message):
        hybcy.stiffness_matrix(hybcy.Hyb1(two_halves()), conductivity)


@pytest.mark.parametrize(("young", "poisson"), [(-1, 0.3), (1, 0.5), (1, -1), (np.inf, 0.3)])
def test_impossible_elastic_constants_are_refused(young, poisson):
    with pytest.raises(hybcy.ProblemError, match=r"Young's modulus|Poisson's ratio"):
        hybcy.elasticity_matrix(hybcy.Hyb1(hybcy.cube_mesh(1)), young=young, poisson=poisson)


@pytest.mark.parametrize("kind", CONTINUOUS)
def test_load_vectors_integrate(kind):
    space = kind(mixed())
    x = space.dof_points[:, 0]
    assert hybcy.load_vector(space, 2.0) == pytest.approx(2 * hybcy.mass_matrix(space).sum(axis=1), abs=1e-7)
    loads = hybcy.load_vector(space, lambda x, y, z: (1, 0, y)).reshape(-1, 3)
    assert loads.sum(axis=0) == pytest.approx([1, 0, 0.5])
    assert x @ loads == pytest.approx([0.5, 0, 0.25], rel=1e-5)


@pytest.mark.parametrize("path", vector_paths())
@pytest.mark.parametrize("kind", [hybcy.Hyb1, hybcy.Hyb2])
def test_the_factorised_kernels_equal_the_general_one(kind, path, monkeypatch):
    def conductivity(x, y, z):
        return [[2 + x, y / 3, 0.1], [y / 3, 3, z / 2], [0.1, z / 2, 2 + x * y]]

    space = kind(hybcy.cube_mesh(3, distortion=0.25, split=0))
    with vector_path(path):
        factorised = hybcy.stiffness_matrix(space, conductivity)
        monkeypatch.setattr(terms, "_FACTORISED", {})
        general = hybcy.stiffness_matrix(space, conductivity)
    assert 0 < abs(factorised - general).max() < 1e-13


@pytest.mark.parametrize(("kind", "n", "split"), [(hybcy.Hyb1, 40, 0), (hybcy.Hyb1, 16, 0.02), (hybcy.Hyb2, 7, 0.02)])
def test_rows_that_repeat_along_runs_equal_those_found_by_search(kind, n, split):
    """The largest matrix also takes the path for memory that is zeroed already."""
    grid = hybcy.cube_mesh(n, split=split)
    products = []
    for mesh in grid, shuffled(grid):
        space = kind(mesh)
        order = np.lexsort(space.dof_points.round(9).T)
        u = np.empty((space.n_dofs, 3))
        u[order] = np.random.default_rng(0).random(u.shape)
        forces = hybcy.elasticity_matrix(space, young=1, poisson=0.3) @ u.ravel()
        products.append(np.column_stack([forces.reshape(-1, 3), hybcy.stiffness_matrix(space) @ u])[order])
    assert np.abs(products[0] - products[1]).max() < 1e-12
