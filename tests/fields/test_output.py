import meshio
import numpy as np
import pytest
from hybrids import CONTINUOUS, mixed, two_halves

import hybcy


@pytest.mark.parametrize(
    ("kind", "types"),
    [
        (hybcy.Hyb1, {"hexahedron", "tetra", "tetra10"}),
        (hybcy.Hyb12, {"hexahedron", "tetra", "tetra10"}),
        (hybcy.Hyb2, {"hexahedron27", "tetra10"}),
    ],
)
def test_the_file_holds_the_field_on_the_curved_cells(tmp_path, kind, types):
    space = kind(mixed())
    field = hybcy.Field(space, np.random.default_rng(0).random((space.n_dofs, 3)))
    field.write(tmp_path / "u.vtu")
    written = meshio.read(tmp_path / "u.vtu")
    assert {"tetra10"} < set(written.cells_dict) <= types
    assert sum(len(block) for block in written.cells) == len(space.mesh.hexes) + len(space.mesh.tets)
    assert np.array_equal(written.points[: len(space.mesh.points)], space.mesh.points)
    assert np.abs(written.point_data["u"] - field(written.points)).max() < 1e-10
    centres = space.mesh.points[space.mesh.junctions.quads].mean(axis=1)
    assert np.linalg.norm(written.points - centres[:, None], axis=2).min(axis=1).max() < 1e-14


def test_a_discontinuous_field_keeps_its_jumps(tmp_path):
    space = hybcy.DHyb12(mixed(2))
    hybcy.Field(space, np.arange(space.n_dofs)).write(tmp_path / "u.vtu")
    assert np.sort(meshio.read(tmp_path / "u.vtu").point_data["u"]) == pytest.approx(np.arange(space.n_dofs))


@pytest.mark.parametrize("kind", CONTINUOUS)
@pytest.mark.parametrize("young", [{"left": 1, "right": 10}, lambda x, y, z: np.where(x < 0.5, 1, 10)])
def test_stress_is_not_averaged_across_materials(tmp_path, kind, young):
    mesh = two_halves()
    problem = hybcy.Elasticity(kind(mesh), young=young, poisson=0)
    problem.fix(mesh.boundary, lambda x, y, z: (0, y, 0))
    problem.solve().write(tmp_path / "u.vtu")
    written = meshio.read(tmp_path / "u.vtu")
    for block in written.cells:
        expected = np.where(written.points[block.data, 0].mean(axis=1) < 0.5, 1, 10)[:, None]
        assert np.abs(written.point_data["von_mises"][block.data] - expected).max() < 1e-7
        assert np.abs(written.point_data["stress"][block.data, 1] - expected).max() < 1e-7

    again = hybcy.read_mesh(tmp_path / "u.vtu", repair=False)
    assert np.array_equal(again.points, mesh.points)
    assert len(again.boundary) == len(mesh.boundary)
    centres = np.concatenate([again.points[cells, 0].mean(axis=1) for cells in (again.hexes, again.tets)])
    assert np.array_equal(again.groups["left"].cells, np.flatnonzero(centres < 0.5))


def test_heat_flux_is_written(tmp_path):
    mesh = mixed()
    problem = hybcy.Poisson(hybcy.Hyb1(mesh), conductivity=2)
    problem.fix(mesh.boundary, lambda x, y, z: z)
    problem.solve().write(tmp_path / "t.vtu")
    written = meshio.read(tmp_path / "t.vtu")
    assert np.allclose(written.point_data["temperature"], written.points[:, 2])
    assert np.allclose(written.point_data["heat_flux"], [0, 0, -2])


def test_another_extension_is_refused(tmp_path):
    with pytest.raises(hybcy.Error, match=r"must end in \.vtu"):
        hybcy.Hyb1(hybcy.cube_mesh(1)).interpolate(1).write(tmp_path / "u.msh")
    assert not list(tmp_path.iterdir())
