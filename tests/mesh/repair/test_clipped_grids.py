"""Grids that VTK has clipped by a plane, in single precision."""

import itertools

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from mesh_checks import assert_valid

import hybcy

pytestmark = pytest.mark.filterwarnings("error", "ignore:The ends of some very short edges")
CELLS = 4


def clip(path, origin, normal):
    vtk = pytest.importorskip("vtk")
    grid, plane, clipper = vtk.vtkImageData(), vtk.vtkPlane(), vtk.vtkTableBasedClipDataSet()
    grid.SetDimensions([CELLS + 1] * 3)
    plane.SetOrigin(origin)
    plane.SetNormal(normal)
    clipper.SetInputData(grid)
    clipper.SetClipFunction(plane)
    clipper.SetOutputPointsPrecision(vtk.vtkAlgorithm.SINGLE_PRECISION)
    writer = vtk.vtkXMLUnstructuredGridWriter()
    writer.SetInputConnection(clipper.GetOutputPort())
    writer.SetFileName(str(path))
    writer.Write()


def volume_beyond(origin, normal):
    """The part of the cube beyond a plane, by inclusion and exclusion of the simplices at its corners."""
    corners = np.array(list(itertools.product((0, 1), repeat=3)))
    heights = ((CELLS * corners - origin) @ normal).clip(0)
    return -((-1) ** corners.sum(axis=1)) @ heights**3 / (6 * np.prod(normal))


def plane_of(seed):
    """A plane that narrowly misses a vertex, many vertices, or a whole layer of faces."""
    random = np.random.default_rng(seed)
    origin = random.integers(1, CELLS, 3) + random.normal(size=3) * 10 ** random.uniform(-6, -1)
    tilted = np.eye(3)[random.integers(3)] + random.normal(size=3) * 10 ** random.uniform(-4, -2)
    return origin, [random.normal(size=3), random.choice([-3.0, -2, -1, 1, 2, 3], 3), tilted][seed % 3]


@settings(max_examples=4)
@given(st.integers(0, 2**16))
@example(33)
@example(36)
@example(122)
@example(128)
def test_a_clipped_grid_has_the_volume_of_the_clipped_cube(tmp_path_factory, seed):
    clip(path := tmp_path_factory.mktemp("clip") / "a.vtu", *plane_of(seed))
    mesh = hybcy.read_mesh(path)
    assert_valid(mesh)
    assert mesh.volume == pytest.approx(volume_beyond(*plane_of(seed)), rel=1e-4)
