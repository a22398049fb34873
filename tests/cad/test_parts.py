"""The mesh has the solid, the size and the names that the file and the user gave."""

from pathlib import Path

import meshio
import numpy as np
import pytest

import hybcy
from hybcy.cad.file_preparation import prepare_file

try:
    import gmsh
except (ImportError, OSError):
    pytest.skip("the extra 'cad' cannot be imported", allow_module_level=True)

pytestmark = pytest.mark.filterwarnings("error::hybcy.MeshWarning")

BOX = 'SetFactory("OpenCASCADE");\nBox(1) = {0, 0, 0, 6, 6, 6};\n'
CUT = "BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};\n"
SQUARE = """Point(1) = {0, 0, 0}; a[] = Extrude{6, 0, 0}{Point{1}; Layers{3};};
b[] = Extrude{0, 6, 0}{Curve{a[1]}; Layers{2}; Recombine;};
"""


def scripted(text, size):
    Path("part.geo").write_text(text)
    return hybcy.mesh_cad("part.geo", size)


def export_mesh(text, name):
    Path("source.geo").write_text(text)
    gmsh.initialize(interruptible=False)
    gmsh.open("source.geo")
    gmsh.write(name)
    gmsh.finalize()
    return Path(name)


def stl_of_boxes(*boxes):
    """Each box is a corner and its sides."""
    cube = hybcy.cube_mesh(1, distortion=0, split=1)
    points = np.vstack([corner + cube.points * sides for corner, sides in boxes])
    triangles = np.vstack([cube.boundary.triangles + k * len(cube.points) for k in range(len(boxes))])
    meshio.write_points_cells("part.stl", points, [("triangle", triangles)])
    return Path("part.stl")


def surface_edges(mesh):
    """The length and the middle of each."""
    ends = [mesh.points[[faces, np.roll(faces, 1, axis=1)]] for faces in (mesh.boundary.quads, mesh.boundary.triangles)]
    a, b = np.hstack([each.reshape(2, -1, 3) for each in ends])
    return np.linalg.norm(a - b, axis=1), (a + b) / 2


def assert_size(mesh, size):
    assert np.median(surface_edges(mesh)[0]) == pytest.approx(size, rel=0.25)


@pytest.mark.parametrize("name", ["part.step", "part.brep"])
def test_a_void_stays_empty_and_the_size_holds(name):
    mesh = hybcy.mesh_cad(export_mesh(BOX + "Box(2) = {2, 2, 2, 1, 1, 1};\n" + CUT, name), 2)
    assert mesh.volume == pytest.approx(215)
    assert len(mesh.hexes)
    assert surface_edges(mesh)[0].max() > 1.9


def test_the_wall_of_a_round_void_keeps_its_name():
    groups = 'Physical Surface("wall") = Surface In BoundingBox{0.5, 0.5, 0.5, 5.5, 5.5, 5.5};\n'
    mesh = scripted(BOX + "Cylinder(2) = {3, 3, 1.2, 0, 0, 3.6, 1.8};\n" + CUT + groups, 0.78)
    assert len(mesh.hexes)
    assert mesh.volume == pytest.approx(216 - np.pi * 1.8**2 * 3.6, rel=1e-3)
    inner = [
        (np.abs(mesh.points[faces] - 3) < 2.9).all(axis=(1, 2))
        for faces in (mesh.boundary.quads, mesh.boundary.triangles)
    ]
    assert len(mesh.groups["wall"]) == sum(map(np.count_nonzero, inner))


def test_an_inclusion_is_meshed_once():
    with pytest.warns(hybcy.MeshWarning, match="each overlap is meshed once"):
        mesh = scripted(BOX + "Box(2) = {2, 2, 2, 2, 2, 2};\n", 1)
    assert mesh.volume == pytest.approx(216)
    assert len(mesh.hexes)
    assert mesh.report.repairs["overlaps of solids, meshed once"] == 1


def test_stl_shells_are_solids_and_voids_in_turn():
    mesh = hybcy.mesh_cad(stl_of_boxes((0, 8), (2, 4), (3, 2), (10, 2)), 2)
    assert mesh.volume == pytest.approx(512 - 64 + 8 + 8)
    assert {name for name in mesh.groups if "solid" in name} == {"solid_1", "solid_2", "solid_3"}
    assert len(mesh.hexes)


@pytest.mark.parametrize("other", [([1, 0, 0], 4), ([-1, 1, 1], [6, 1, 2])])
def test_stl_shells_that_overlap_are_refused(other):
    with pytest.raises(hybcy.MeshError, match="shells cut or touch"):
        hybcy.mesh_cad(stl_of_boxes((0, 4), other), 2)


def test_coarse_stl_triangles_give_way_to_the_size():
    path = stl_of_boxes((0, [20, 3, 3]))
    path.write_text(path.read_text(), "utf-16")
    assert_size(hybcy.mesh_cad(path, 1), 1)


@pytest.mark.parametrize(
    "settings",
    [
        "Mesh.MeshSizeFactor = 3; Mesh.MeshSizeMin = 4; Mesh.RecombineAll = 1;",
        "MeshSize{:} = 0.6; Mesh.MeshSizeMax = 0.7; Mesh.SubdivisionAlgorithm = 2; Mesh.ElementOrder = 2;",
    ],
)
def test_the_size_overrules_a_scripts_general_settings(settings):
    mesh = scripted(BOX + settings + "\n", 1.5)
    assert_size(mesh, 1.5)
    assert len(mesh.hexes)


@pytest.mark.parametrize("rest", ["", "MeshSize{:} = 0.8;"])
def test_refinement_at_a_point_survives(rest):
    lengths, middles = surface_edges(scripted(BOX + rest + "MeshSize{2} = 0.2;\n", 2))
    distances = np.linalg.norm(middles, axis=1)
    assert lengths[distances.argmin()] < 0.35
    assert np.median(lengths[distances > 8]) > 1.5


def test_what_cannot_be_followed_is_reported():
    field = 'Field[1] = MathEval; Field[1].F = "1.5"; Background Field = 1; Mesh.ScalingFactor = 0.001;\n'
    with pytest.warns(hybcy.MeshWarning, match="ScalingFactor"), pytest.warns(match="does not follow the size 6"):
        assert scripted(BOX + field, 6).volume == pytest.approx(216)


def test_a_structured_extrusion_survives():
    mesh = scripted(SQUARE + "Extrude{0, 0, 40}{Surface{b[1]}; Layers{4}; Recombine;}\n", 2)
    assert (len(mesh.hexes), len(mesh.tets)) == (24, 0)


def test_a_structured_solid_survives_beside_a_free_one():
    layers = "c[] = Extrude{0, 0, 4}{Surface{b[1]}; Layers{4}; Recombine;};\n"
    mesh = scripted(SQUARE + layers + "Extrude{0, 0, 6}{Surface{c[0]};}\n", 2)
    assert len(mesh.groups["solid_1"]) == 24
    assert mesh.volume == pytest.approx(360)


def test_one_name_serves_a_face_and_a_solid():
    groups = 'Physical Surface("lid") = {6}; Physical Volume("lid") = {2};\n'
    with pytest.warns(hybcy.MeshWarning, match="bonded"):
        lid = scripted(BOX + "Box(2) = {0, 0, 6, 6, 6, 2};\n" + groups, 2).groups["lid"]
    assert 0 < len(lid.cells) < len(lid)


def test_a_script_that_saves_and_exits_still_finds_its_files():
    Path("in").mkdir()
    step = export_mesh(BOX, "in/box.step")
    step.write_text(step.read_text(), "utf-8-sig")
    export_mesh(BOX + "Translate{9, 0, 0}{Volume{1};}\n", "in/far.brep")
    Path("in/first.geo").write_text('SetFactory("OpenCASCADE"); Merge "box.step";\n', "utf-16")
    script = 'Include "in/first.geo"; // Exit;\nv() = ShapeFromFile(StrCat("in/", "far.brep"));\n'
    mesh = scripted(
        script + 'Physical Volume("Exit;") = {1, v()}; Save "out.msh"; Exit;\nBox(9) = {0, 9, 0, 1, 1, 1};\n', 3
    )
    assert mesh.volume == pytest.approx(432)
    assert "Exit;" in mesh.groups
    assert "solids bonded to others" not in mesh.report.repairs
    assert not Path("out.msh").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "utf-32-le"])
@pytest.mark.parametrize("name", ["part.step", "part.brep"])
def test_text_is_brought_to_one_encoding(name, encoding):
    text = export_mesh(BOX, name).read_text()
    assert prepare_file(Path(name), Path()) == Path(name)
    Path(name).write_text(text, encoding)
    assert prepare_file(Path(name), Path()).read_text().strip() == text.strip()


def test_a_step_file_in_metres_with_a_mark_and_a_loose_face():
    path = export_mesh(BOX + "Rectangle(20) = {9, 0, 0, 1, 1};\n", "part.step")
    path.write_text(path.read_text().replace(".MILLI.", "$"), "utf-8-sig")
    with pytest.warns(hybcy.MeshWarning, match="bound no solid"):
        assert hybcy.mesh_cad(path, 2000).volume == pytest.approx(216e9)


def test_a_last_line_without_its_end_is_read_whole():
    mesh = scripted(BOX + "Box(2) = {9, 0, 0, 3, 3, 3}; Dilate{{9, 0, 0}, 2}{Volume{2};}", 3)
    assert mesh.volume == pytest.approx(432)
