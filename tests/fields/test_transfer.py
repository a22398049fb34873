"""A field that is carried to another space stays in its own body."""

import numpy as np
import pytest
from hybrids import box, moved, quarter_tube, side_by_side

import hybcy
from hybcy.fields.transfer import transfer_unknowns

pytestmark = pytest.mark.filterwarnings("ignore:.*(touch|overlap)")


def blocks(n, m, start=1.0):
    first, second = (hybcy.cube_mesh(each, split=0.4) for each in (n, m))
    return first, moved(second, lambda points: points + np.array([start, 0, 0]))


def rings(n, m):
    """Their facets at the radius 2 leave gaps and overlaps."""
    inner, outer = (box([k, k + 0.1, k + 1], np.linspace(0, 1, each + 1), [0, 1]) for k, each in enumerate((n, m)))
    return moved(inner, quarter_tube), moved(outer, quarter_tube)


def by_body(space, n_first, slope=0.0):
    """100 more in the body whose vertices come second."""
    offsets = space.from_vertices @ (100.0 * (np.arange(len(space.mesh.points)) >= n_first))
    return hybcy.Field(space, offsets + slope * space.dof_points[:, 1])


def start_from(field, space):
    return hybcy.Poisson(space, capacity=1).evolve(field, [0])[0]


@pytest.mark.parametrize(("shape", "slope"), [(blocks, 7.0), (rings, 0.0)])
def test_each_body_of_another_mesh_reads_its_own(shape, slope):
    old, new = shape(3, 4), shape(5, 7) if shape is rings else shape(2, 3)
    field = by_body(hybcy.Hyb1(side_by_side(*old)), len(old[0].points), slope)
    space = hybcy.Hyb2(side_by_side(*new))
    assert start_from(field, space).values == pytest.approx(by_body(space, len(new[0].points), slope).values, abs=1e-6)


@pytest.mark.parametrize("start", [1.0, 0.2])
def test_a_refined_mesh_keeps_bodies_apart_even_where_they_overlap(start):
    parts = blocks(1, 2, start)
    mesh = side_by_side(*parts)
    field, space = by_body(hybcy.Hyb2(mesh), len(parts[0].points)), hybcy.Hyb2(mesh.refine())
    assert (hybcy.load_vector(space, 1) @ start_from(field, space).values) == pytest.approx(100)
    vectors = transfer_unknowns(hybcy.Field(field.space, np.outer(field.values, [1, 2, 3])), space)
    assert hybcy.load_vector(space, 1) @ vectors == pytest.approx([100, 200, 300])
    assert np.unique(vectors[:, 0].round(6)).tolist() == [0, 100]


@pytest.mark.parametrize("space", [hybcy.Hyb1, hybcy.Hyb2])
def test_free_bodies_at_two_temperatures_have_no_stress_on_a_refined_mesh(space):
    parts = blocks(1, 2)
    mesh = side_by_side(*parts)
    problem = hybcy.Elasticity(space(mesh.refine()), young=1e5, poisson=0.3, expansion=1e-5)
    problem.slide(["x == 0", "x == 2", "y == 0", "z == 0"])
    problem.temperature(by_body(hybcy.Hyb2(mesh), len(parts[0].points)))
    assert problem.solve().extremes().max < 1e-5


def test_a_bonded_mesh_takes_each_side_from_its_own_body():
    parts = blocks(1, 2)
    field = by_body(hybcy.Hyb1(side_by_side(*parts)), len(parts[0].points))
    space = hybcy.Hyb2(box([0, 0.5, 1, 2], [0, 1], [0, 1]))
    assert hybcy.load_vector(space, 1) @ start_from(field, space).values == pytest.approx(100)
    problem = hybcy.Elasticity(space, young=1e5, poisson=0, expansion=(1e-5, 0, 0))
    problem.fix("x == 0")
    problem.temperature(field)
    u = problem.solve()
    assert u.extremes().max < 1e-5
    assert u([[2, 1, 1]])[0, 0] == pytest.approx(1e-3)


def layers(n, numbers):
    """A core and three sleeves, each with ten times its number at its nodes."""
    radii = [0, 1, 1.003, 1.006, 1.009]
    parts = [moved(box(radii[k : k + 2], np.linspace(0, 1, n + 1), [0, 1]), quarter_tube) for k in numbers]
    return hybcy.Hyb1(side_by_side(*parts)), np.repeat(numbers, 4 * (n + 1)) * 10.0


@pytest.mark.filterwarnings("error:The body")
@pytest.mark.parametrize(("old", "new"), [(9, 2), (2, 9), (12, 5)])
@pytest.mark.parametrize(("given", "kept"), [([0, 1], [0, 1]), ([0, 1, 2, 3], [3, 1, 0, 2]), ([0, 1], [1])])
def test_sleeves_thinner_than_the_sag_of_the_facets_read_their_own(old, new, given, kept):
    space, expected = layers(new, kept)
    assert start_from(hybcy.Field(*layers(old, given)), space).values == pytest.approx(expected, abs=1e-6)


def test_a_sleeve_that_could_be_one_of_several_is_warned_of():
    with pytest.warns(hybcy.MeshWarning, match="like several bodies"):
        start_from(hybcy.Field(*layers(2, [0, 1, 2, 3])), layers(9, [1])[0])
