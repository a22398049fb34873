"""Files that other tools write, and ours in the tools that they are for."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from decks_written import calculix
from mesh_files import ANSYS, gmsh_session, read
from samples import sample
from scipy.io import netcdf_file

import hybcy
from hybcy.io import read_raw

STORED = Path(__file__).parents[1] / "stored"


def counts(mesh):
    return {name: str(group) for name, group in mesh.groups.items()}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "volume", "groups"),
    [
        ("blocks_and_sets.e", 2, {"steel", "alu", "load", "point_10", "point_20"}),
        ("tetra4.e", 0.5, {"steel", "alu", "load", "a", "b"}),
        ("gmsh_hexes.med", 2, {"steel", "alu part", "left", "right"}),
        ("gmsh_hex27.med", 2, {"steel", "alu part", "left", "right"}),
        ("gmsh_no_groups.med", 1, set()),
        ("one_hex.cdb", 1, {"volume_1"}),
    ],
)
def test_samples(name, volume, groups):
    mesh = hybcy.read_mesh(sample(f"faults/{name}"), repair=False)
    assert (mesh.volume, set(mesh.groups)) == (pytest.approx(volume), groups)


def test_cgns_is_refused_by_name():
    with pytest.raises(hybcy.MeshError, match="CGNS is not read"):
        hybcy.read_mesh(sample("faults/gmsh_tets.cgns"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("extension", ["unv", "med"])
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("shape", ["tet", "wedge", "hex"])
def test_what_gmsh_writes(tmp_path, shape, order, extension):
    with gmsh_session() as gmsh:
        disk = gmsh.model.occ.addDisk(0, 0, 0, 1, 1)
        gmsh.model.occ.extrude([(2, disk)], 0, 0, 1, [2], recombine=shape != "tet")
        gmsh.model.occ.synchronize()
        gmsh.model.addPhysicalGroup(3, [1], name="body")
        gmsh.model.addPhysicalGroup(2, [disk], name="base")
        gmsh.model.addPhysicalGroup(1, [1], name="rim")
        options = {
            "MeshSizeMax": 0.5,
            "RecombineAll": shape == "hex",
            "RecombinationAlgorithm": 3,
            "ElementOrder": order,
        }
        for key, value in (options | {"SecondOrderIncomplete": extension == "unv"}).items():
            gmsh.option.setNumber(f"Mesh.{key}", value)
        gmsh.model.mesh.generate(3)
        for ending in "msh", extension:
            gmsh.write(str(tmp_path / f"a.{ending}"))
    assert list(read_raw(tmp_path / f"a.{extension}").cells) == [shape]
    expected, mesh = (
        hybcy.read_mesh(tmp_path / f"a.{ending}", repair=shape == "wedge") for ending in ("msh", extension)
    )
    assert (mesh.volume, counts(mesh)) == (pytest.approx(expected.volume, rel=1e-12), counts(expected))
    assert mesh.report.repairs == expected.report.repairs
    assert (mesh.volume == pytest.approx(np.pi, rel=1e-3)) == (order == 2)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "kind",
    [
        "Hexahedron",
        "Tetra",
        "Wedge",
        "Pyramid",
        "QuadraticHexahedron",
        "QuadraticTetra",
        "QuadraticWedge",
        "TriQuadraticHexahedron",
    ],
)
def test_the_exodus_that_vtk_writes(tmp_path, kind):
    vtk = pytest.importorskip("vtk")
    cells, writer = vtk.vtkCellTypeSource(), vtk.vtkIOSSWriter()
    cells.SetCellType(getattr(vtk, f"vtk{kind}")().GetCellType())
    cells.SetBlocksDimensions(2, 1, 1)
    writer.SetInputConnection(cells.GetOutputPort())
    writer.SetFileName(str(tmp_path / "a.g"))
    writer.Write()
    mesh = hybcy.read_mesh(tmp_path / "a.g")
    assert (mesh.volume, mesh.report.n_curved) == (pytest.approx(2), 0)


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_64BIT_DATA", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("spelling", ["HEX", "hex8", "HEXAHEDRON"])
def test_each_side_of_an_exodus_hex_in_each_container(tmp_path, kind, spelling):
    netcdf, cube = pytest.importorskip("netCDF4"), hybcy.cube_mesh(1, distortion=0, split=0)
    arrays = {"coord": cube.points.T, "connect1": cube.hexes + 1, "ss_prop1": np.arange(11, 17, dtype="i4")}
    arrays |= {f"{name}_ss{k}": np.int32([value]) for k in range(1, 7) for name, value in (("elem", 1), ("side", k))}
    with netcdf.Dataset(tmp_path / "a.exo", "w", format=kind) as file:
        for name, array in arrays.items():
            sizes = [file.createDimension(f"{name}_{axis}", size) for axis, size in enumerate(array.shape)]
            file.createVariable(name, array.dtype, sizes)[:] = array
        file["connect1"].elem_type = spelling
    mesh = hybcy.read_mesh(tmp_path / "a.exo", repair=False)
    centres = [mesh.points[mesh.groups[f"surface_{k}"].quads[0]].mean(axis=0) * 2 - 1 for k in range(11, 17)]
    assert np.array_equal(centres, [[0, -1, 0], [1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, 0, -1], [0, 0, 1]])


def test_an_exodus_file_with_too_few_element_ids(tmp_path):
    cube = hybcy.cube_mesh(2, split=0)
    arrays = {"coord": cube.points.T, "connect1": cube.hexes + 1, "elem_num_map": np.int32([11, 12])}
    with netcdf_file(tmp_path / "a.exo", "w") as file:
        for name, array in arrays.items():
            axes = [f"{name}_{axis}" for axis in range(array.ndim)]
            for axis, size in zip(axes, array.shape, strict=True):
                file.createDimension(axis, size)
            file.createVariable(name, array.dtype, axes)[:] = array
        file.variables["connect1"].elem_type = "HEX"
    with pytest.warns(hybcy.MeshWarning, match="numbers 2 elements"):
        raw = read_raw(tmp_path / "a.exo")
    assert raw.groups["volume_1"].cells.tolist() == list(range(8))
    assert raw.cell_ids["hex"].tolist() == list(range(1, 9))


def test_a_med_array_cannot_claim_more_than_the_limit(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "a.med", "w") as file:
        file.create_dataset("ENS_MAA/a/NOE/COO", (3 * 10**9,), float, chunks=True)
        file["ENS_MAA/a"].attrs["DIM"] = 3
    with pytest.raises(hybcy.MeshError, match="past the limit"):
        hybcy.read_mesh(tmp_path / "a.med")


def test_the_components_of_an_ansys_archive(tmp_path):
    groups = read(tmp_path, "a.cdb", ANSYS).groups
    assert (groups["ROOF"].cells.tolist(), groups["BASE"].vertices.tolist()) == ([1, 2], [0, 1, 2, 3, 8])


@pytest.mark.parametrize(("name", "text"), [("a.inp", "$ c\n*KEYWORD\n*NODE\n"), ("a.k", "*NODE\n1\n"), ("a.dyn", "x")])
def test_ls_dyna_is_refused_by_name(tmp_path, name, text):
    with pytest.raises(hybcy.MeshError, match="LS-DYNA"):
        read(tmp_path, name, text)


def written(folder, extension, is_curved=False, split=0.3):
    mesh = (
        hybcy.read_mesh(STORED / f"mesh-{1 + is_curved}.msh")
        if is_curved or 0 < split < 1
        else hybcy.cube_mesh(2, split=0)
    )
    mesh = mesh.split_hexes(1) if split == 1 else mesh
    with warnings.catch_warnings(action="ignore"):
        mesh.write(path := folder / f"a.{extension}")
    return mesh, str(path)


@pytest.mark.parametrize(("extension", "is_curved"), [("med", 0), ("med", 1), ("bdf", 0), ("bdf", 1), ("mesh", 0)])
def test_gmsh_opens_ours_the_right_way_out(tmp_path, extension, is_curved):
    mesh, path = written(tmp_path, extension, is_curved)
    with gmsh_session() as gmsh:
        gmsh.open(path)
        tags = np.concatenate(gmsh.model.mesh.getElements(3)[1])
        volumes, least = (gmsh.model.mesh.getElementQualities(tags, name) for name in ("volume", "minSJ"))
        names = {gmsh.model.getPhysicalName(*group) for group in gmsh.model.getPhysicalGroups()}
    assert (len(tags), volumes.sum()) == (13, pytest.approx(mesh.volume, rel=0.02))
    assert least.min() > 0
    assert extension != "med" or names >= set(mesh.groups)


@pytest.mark.parametrize(
    ("extension", "reader"),
    [("e", "vtkExodusIIReader"), ("vtk", "vtkUnstructuredGridReader"), ("vtu", "vtkXMLUnstructuredGridReader")],
)
def test_vtk_opens_ours(tmp_path, extension, reader):
    vtk, (_, path) = pytest.importorskip("vtk"), written(tmp_path, extension)
    source, sizes = getattr(vtk, reader)(), vtk.vtkIntegrateAttributes()
    source.SetFileName(path)
    sizes.SetInputConnection(source.GetOutputPort())
    sizes.Update()
    assert sizes.GetOutput().GetCellData().GetArray("Volume").GetValue(0) == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize(("is_curved", "split"), [(False, 0), (False, 1), (True, 1)])
def test_calculix_solves_on_ours_with_its_groups(tmp_path, is_curved, split):
    mesh, _ = written(tmp_path, "inp", is_curved, split)
    (tmp_path / "job.inp").write_text(
        f"*INCLUDE, INPUT=a.inp\n*ELSET, ELSET=E, GENERATE\n1, {len(mesh.hexes) + len(mesh.tets)}\n*MATERIAL, NAME=M\n"
        "*ELASTIC\n1e3, 0.3\n*SOLID SECTION, ELSET=E, MATERIAL=M\n*STEP\n*STATIC\n*BOUNDARY\nx0, 1, 3\n"
        "*DSLOAD\nx1, P, 1\n*NODE FILE\nU\n*END STEP\n"
    )
    arrays = calculix(tmp_path)
    problem = hybcy.Elasticity((hybcy.Hyb2 if is_curved else hybcy.Hyb1)(mesh), young=1e3, poisson=0.3)
    problem.fix("x0")
    problem.pressure("x1", 1)
    found = [arrays[1, "DISP"][vertex + 1] for vertex in range(len(mesh.points))]
    np.testing.assert_allclose(found, problem.solve().values[: len(found)], atol=0.02 * np.abs(found).max())


@pytest.mark.parametrize("extension", ["inp", "bdf"])
def test_a_junction_is_no_joint_to_other_solvers(tmp_path, extension):
    with pytest.warns(hybcy.MeshWarning) as caught:
        hybcy.read_mesh(STORED / "mesh-1.msh").write(tmp_path / f"a.{extension}")
    assert "at 3 quads a hex meets two tets" in str(caught[0].message)


@pytest.mark.parametrize("extension", ["inp", "med", "bdf"])
def test_a_curved_surface_comes_back(tmp_path, extension):
    mesh, path = written(tmp_path, extension, True)
    back = hybcy.read_mesh(path, repair=False)
    assert back.volume == pytest.approx(mesh.volume, rel=1e-4)
    assert extension == "bdf" or counts(back) == counts(mesh)


@pytest.mark.parametrize(("extension", "usual"), [("blk", "bdf"), ("rmed", "med")])
def test_each_extension_of_a_format_is_written(tmp_path, extension, usual):
    ours, expected = (Path(written(tmp_path, each, split=0)[1]) for each in (extension, usual))
    assert counts(read_raw(ours)) == counts(read_raw(expected))


def test_a_property_names_only_the_groups_that_hold_all_its_cells(tmp_path):
    groups = {"volume_7": hybcy.Group(cells=np.arange(8)), "corner": hybcy.Group(cells=np.arange(2))}
    raw = hybcy.cube_mesh(2, split=0).to_raw()
    raw.groups = groups
    with pytest.warns(hybcy.MeshWarning, match="corner"):
        hybcy.Mesh.from_raw(raw).write(tmp_path / "a.bdf")
    assert "corner" not in (tmp_path / "a.bdf").read_text()
    assert len(hybcy.read_mesh(tmp_path / "a.bdf").groups["volume_7"]) == 8
