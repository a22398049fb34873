import numpy as np
import pytest
from mesh_checks import area, assert_valid
from samples import sample
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import hybcy
from hybcy.io import read_raw

pytestmark = pytest.mark.filterwarnings("ignore:.*second order:hybcy.MeshWarning")

EXACT, NEAR = 1e-9, 3e-3


@pytest.mark.parametrize(
    ("name", "volume", "tolerance", "kept"),
    [
        ("paper_cube_8.vtu", 1, EXACT, 1),
        ("gmsh_cube.msh", 1, EXACT, 0.97),
        ("gmsh_cube.bdf", 1, EXACT, 0.97),
        ("gmsh_cylinder.msh", 1.560, NEAR, 0.97),
        ("gmsh_lame.msh", 2.355, NEAR, 0.97),
        ("gmsh_blocks.msh", 1.880, NEAR, 0.97),
        ("gmsh_bracket.msh", 71_615, NEAR, 0.97),
        ("gmsh_le10.msh", 3.269e9, NEAR, 0.97),
        ("gmsh411_bracket.msh", 71_860, NEAR, 0.9),
        ("gmsh411_cylinder.msh", 1.557, NEAR, 0.9),
        ("vorpaline.meshb", 1.374e6, NEAR, 0.97),
        ("ultimaille.geogram", 195, NEAR, 0.9),
        ("sfepy_beam.mesh", 0.007, EXACT, 0.6),
        ("hanger_hex.mesh", 4507, NEAR, 1),
        pytest.param("hanger_hexdom.msh", 4505, NEAR, 0.9, marks=pytest.mark.slow),
        ("dune_v2.msh", 1.5, EXACT, 1),
        ("nested_cubes.msh", 1, EXACT, 1),
        ("calculix_beam.inp", 8, EXACT, 1),
        ("twisted_beam.inp", 4.117, NEAR, 1),
    ],
)
def test_real_meshes_are_repaired(name, volume, tolerance, kept):
    raw = read_raw(sample(f"meshes/{name}"))
    mesh = hybcy.Mesh.from_raw(raw)
    assert_valid(mesh)
    assert mesh.volume == pytest.approx(volume, rel=tolerance)
    assert len(mesh.hexes) >= kept * len(raw.cells.get("hex", ()))
    for group_name, group in raw.groups.items():
        assert area(mesh, mesh.groups[group_name]) == pytest.approx(area(raw, group), rel=1e-3)

    # An inner face that counted as surface would make a second sheet.
    faces = mesh.boundary.quads, mesh.boundary.triangles
    starts, ends = (np.concatenate([np.roll(block, k, axis=1).ravel() for block in faces]) for k in (0, 1))
    sheets = connected_components(coo_array((np.ones(len(ends)), (starts, ends))), directed=False)[1]
    assert len(np.unique(sheets[starts])) == 1
    assert len(set(zip(starts, ends, strict=True))) == len(starts)


def test_the_tangled_hanger_is_refused():
    with pytest.raises(hybcy.MeshError, match=r"hanger_tangled\.mesh: The mesh is tangled"):
        hybcy.read_mesh(sample("meshes/hanger_tangled.mesh"))


def test_heat_crosses_the_cracks_of_the_beam():
    mesh = hybcy.read_mesh(sample("meshes/sfepy_beam.mesh"))
    along = mesh.points[:, 0]
    problem = hybcy.Poisson(hybcy.Hyb1(mesh))
    problem.fix(lambda x, y, z: x == along.min())
    problem.flux(lambda x, y, z: x == along.max(), 1.0)
    assert problem.solve().values == pytest.approx(along - along.min(), abs=1e-10)
