import pickle

import numpy as np
import pytest
from hybrids import CONTINUOUS, mixed, real

import hybcy


def test_unknowns_of_the_papers_cube():
    counts = [kind(real("paper_cube_8.vtu")).n_dofs for kind in [*CONTINUOUS, hybcy.DHyb12]]
    assert counts == [729, 1006, 4913, 8 * 410 + 10 * 612]


@pytest.mark.parametrize(("split", "counts"), [(0, [27, 27, 125]), (1, [27, 125, 125])])
def test_plain_meshes_give_the_lagrange_spaces(split, counts):
    assert [kind(hybcy.cube_mesh(2, split=split)).n_dofs for kind in CONTINUOUS] == counts


@pytest.mark.parametrize("kind", CONTINUOUS)
def test_unknowns_are_values_at_their_points_with_the_vertices_first(kind):
    space = kind(mixed())
    assert np.array_equal(space.dof_points[: len(space.mesh.points)], space.mesh.points)
    values = np.random.default_rng(0).random(space.n_dofs)
    assert hybcy.Field(space, values)(space.dof_points) == pytest.approx(values, abs=1e-10)


@pytest.mark.parametrize("kind", [hybcy.Hyb1, hybcy.Hyb12])
@pytest.mark.parametrize("curved", [True, False])
def test_prolongation_gives_the_same_function(kind, curved):
    mesh = mixed()
    space, broken = kind(mesh, curved), hybcy.DHyb12(mesh, curved)
    values, points = np.random.default_rng(0).random(space.n_dofs), np.random.default_rng(1).random((300, 3))
    prolonged = hybcy.Field(broken, space.prolongation() @ values)
    assert prolonged(points) == pytest.approx(hybcy.Field(space, values)(points), abs=1e-11, nan_ok=True)
    assert broken.interpolate(lambda x, y, z: x - y).error(lambda x, y, z: x - y) < 1e-14


def test_hyb2_holds_quadratics_where_no_tet_is_curved():
    def quadratic(x, y, z):
        return 1 + x * y - 2 * z * z + x * z

    assert hybcy.Hyb2(hybcy.cube_mesh(3, distortion=0, split=0.5)).interpolate(quadratic).error(quadratic) < 1e-14


def test_a_space_survives_pickling():
    space = hybcy.Hyb2(mixed(3))
    copy = pickle.loads(pickle.dumps(space))
    assert (hybcy.stiffness_matrix(copy) != hybcy.stiffness_matrix(space)).nnz == 0
    assert copy.interpolate(1.0)._nodal.arrays["u"] == pytest.approx(1)


def test_a_space_needs_a_mesh():
    with pytest.raises(TypeError, match=r"needs a hybcy\.Mesh, not str"):
        hybcy.Hyb1("part.msh")
    with pytest.raises(TypeError, match=r"Hyb1\(mesh\), not Mesh"):
        hybcy.stiffness_matrix(hybcy.cube_mesh(1))
