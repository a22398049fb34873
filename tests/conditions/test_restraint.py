import numpy as np
import pytest
from hybrids import CONTINUOUS, mixed
from hypothesis import given
from hypothesis import strategies as st

import hybcy
from hybcy.reference.quadrature import CORNERS

pytestmark = pytest.mark.filterwarnings("ignore::hybcy.MeshWarning")


def voxels(*origins):
    points, hexes = np.unique(np.vstack([CORNERS["hex"] + origin for origin in origins]), axis=0, return_inverse=True)
    return hybcy.Mesh(points, hexes.reshape(-1, 8))


def elastic(mesh, kind=hybcy.Hyb1):
    return hybcy.Elasticity(kind(mesh), young=1, poisson=0.3, body_force=(1, 2, 3))


@pytest.mark.parametrize(
    ("supports", "motion"),
    [
        ([], "move and rotate in every direction"),
        ([(lambda x, y, z: z == 0, "z")], "move along x and y, and to rotate about the line along z"),
        ([(lambda x, y, z: z == 0, "xz")], r"move along y\."),
        ([(lambda x, y, z: (x == 1) & (z == 0), "xyz")], r"rotate about the line along y through \(1, 0\.5, 0\)"),
        ([(lambda x, y, z: x + y + z == 3, "xyz")], r"rotate about the point \(1, 1, 1\)"),
        ([(lambda x, y, z: (x + y + z) % 3 == 0, "xyz")], r"line along \(-?0\.5774, -?0\.5774, -?0\.5774\)"),
    ],
)
def test_the_free_motion_is_named(supports, motion):
    problem = elastic(mixed(3))
    for where, axes in supports:
        problem.fix(where, axes=axes)
    with pytest.raises(hybcy.ProblemError, match="The body is free to .*" + motion):
        problem.solve()


@pytest.mark.parametrize("kind", CONTINUOUS)
@pytest.mark.parametrize(
    ("origin", "motion"),
    [
        ((3, 0, 0), r"around \(3\.5, 0\.5, 0\.5\).* every direction"),
        ((1, 1, 0), r"around \(1\.5, 1\.5, 0\.5\).* the line along z through \(1, 1, 0\.5\)"),
        ((1, 1, 1), r"about the point \(1, 1, 1\)"),
    ],
)
def test_a_second_body_is_named(kind, origin, motion):
    problem = elastic(voxels((0, 0, 0), origin), kind)
    problem.fix(lambda x, y, z: x == 0)
    with pytest.raises(hybcy.ProblemError, match=motion):
        problem.solve()


def test_four_hinges_are_a_mechanism():
    problem = elastic(voxels((0, 1, 0), (1, 0, 0), (2, 1, 0), (1, 2, 0)))
    problem.fix(lambda x, y, z: x == 0)
    with pytest.raises(hybcy.ProblemError, match="is free to"):
        problem.solve()


def test_three_hinges_are_an_arch():
    problem = elastic(voxels((0, 0, 0), (1, 1, 0)))
    problem.fix(lambda x, y, z: ((x == 0) & (y == 0)) | ((x == 2) & (y == 1)))
    assert problem.solve().reaction(lambda x, y, z: x < 9) == pytest.approx([-2, -4, -6])


@given(st.sets(st.tuples(*[st.integers(0, 2)] * 3), min_size=1, max_size=12))
def test_a_problem_is_refused_exactly_when_its_matrix_is_singular(origins):
    mesh = voxels(*sorted(origins))
    low = mesh.points[:, 2].min()
    problem = elastic(mesh)
    problem.fix(lambda x, y, z: z == low)
    free = np.repeat(mesh.points[:, 2] > low, 3)
    matrix = hybcy.elasticity_matrix(problem.space, young=1, poisson=0.3).toarray()[np.ix_(free, free)]
    if np.linalg.eigvalsh(matrix)[0] < 1e-10:
        with pytest.raises(hybcy.ProblemError, match="is free to"):
            problem.solve()
    else:
        assert problem.solve().stats.residual < 1e-10


def test_each_part_needs_a_temperature():
    problem = hybcy.Poisson(hybcy.Hyb1(voxels((0, 0, 0), (1, 1, 1), (5, 0, 0))))
    problem.fix(lambda x, y, z: x == 0, 1)
    problem.convection(lambda x, y, z: x == 6, 0, 1)
    with pytest.raises(hybcy.ProblemError, match=r"around \(5\.5, 0\.5, 0\.5\).* no fixed temperature"):
        problem.solve()
    problem.convection(lambda x, y, z: x == 6, 2, 1)
    assert problem.solve().error(1) < 1e-10
