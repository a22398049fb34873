import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hybcy
from hybcy.cad.closed_surfaces import are_inside
from hybcy.geometry._triangle_tree import TriangleTree
from hybcy.geometry.spline_shapes import SplineShape


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.integers(0, 10**6), st.integers(1, 40))
def test_the_nearest_triangle_is_that_of_a_dense_sampling(seed, count):
    random = np.random.default_rng(seed)
    corners, points, labels = random.normal(size=(count, 3, 3)), random.normal(size=(5, 3)), np.arange(count) % 2
    corners[::3, 2] = corners[::3, 1]
    weights = np.array([[i, j, 60 - i - j] for i in range(61) for j in range(61 - i)]) / 60
    sampled = np.linalg.norm((weights @ corners)[None] - points[:, None, None], axis=3).min(axis=2)
    tree = TriangleTree(corners, labels)
    for wanted, expected in (None, sampled), (np.zeros(5, int), sampled[:, ::2]):
        rows, distances = tree.nearest(points, wanted)
        assert (distances <= expected.min(axis=1) + 1e-12).all()
        assert distances == pytest.approx(sampled[np.arange(5), rows], abs=0.08)
    assert (tree.nearest(points + 100, reach=1)[0] == -1).all()


def test_points_are_inside_a_cube_where_their_coordinates_say_so():
    cube = hybcy.cube_mesh(4, split=1)
    points = np.random.default_rng(0).uniform(-0.5, 1.5, (2000, 3))
    found = are_inside(points, TriangleTree(cube.points[cube.boundary.triangles]))
    assert np.array_equal(found, (np.abs(points - 0.5) < 0.5).all(axis=1))


def test_a_spline_projects_onto_its_sphere_also_at_the_seam_and_the_poles():
    def sphere(shares):
        u, v = (shares * [2 * np.pi, np.pi]).T
        return np.column_stack([np.cos(u) * np.sin(v), np.sin(u) * np.sin(v), np.cos(v)])

    exact = sphere(np.array([[0, 0.3], [0.999, 0.5], [0.4, 0], [0.7, 0.995], [0.31, 0.62]]))
    assert SplineShape.through(sphere, 2, 1e-7).project(1.01 * exact) == pytest.approx(exact, abs=1e-4)
