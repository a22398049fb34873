"""The hex-dominant mesher, on parts whose best mesh an engineer would know."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import hybcy

try:
    import gmsh
except (ImportError, OSError):
    pytest.skip("the extra 'cad' cannot be imported", allow_module_level=True)

from random_parts import check_random_part

pytestmark = pytest.mark.filterwarnings("error::hybcy.MeshWarning")

CUT = "BooleanDifference{Volume{1}; Delete;}{Volume{2}; Delete;}\n"
TURN = "Rotate{{1, 2, 3}, {4, 0, 1}, 0.7}{Volume{:};}\n"
SHOULDER = """Cylinder(1) = {0, 0, -30, 0, 0, 30, 10}; Cylinder(2) = {0, 0, 0, 0, 0, 1, 6};
Torus(3) = {0, 0, 1, 6, 1}; Cylinder(4) = {0, 0, 0, 0, 0, 30, 5};
BooleanDifference(5) = {Volume{2}; Delete;}{Volume{3}; Delete;};
BooleanUnion{Volume{1}; Delete;}{Volume{4, 5}; Delete;}
"""
BENT_SHEET = """Cylinder(1) = {0, 0, 0, 0, 0, 30, 3, Pi / 2}; Cylinder(2) = {0, 0, 0, 0, 0, 30, 2.5};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
Box(4) = {2.5, -40, 0, 0.5, 40, 30}; Box(5) = {-20, 2.5, 0, 20, 0.5, 30};
BooleanUnion{Volume{3}; Delete;}{Volume{4, 5}; Delete;}
"""
PRESS_FIT = f"Box(1) = {{-8, -8, 0, 16, 16, 6}}; Cylinder(2) = {{0, 0, 0, 0, 0, 6, 4}}; {CUT}"
PRESS_FIT += "Cylinder(9) = {0, 0, -3, 0, 0, 12, 4.02};\n"


def meshed(text, size, **options):
    Path("part.geo").write_text(f'SetFactory("OpenCASCADE");\n{text}')
    return hybcy.mesh_cad("part.geo", size, **options)


def edge_lengths(mesh, faces):
    return np.linalg.norm(mesh.points[faces] - mesh.points[np.roll(faces, 1, axis=1)], axis=2)


def test_a_turned_plate_with_a_hole_is_all_hexes_with_a_ring_round_the_hole():
    mesh = meshed("Box(1) = {-10, -6, 0, 30, 12, 2}; Cylinder(2) = {0, 0, 0, 0, 0, 2, 1};" + CUT + TURN, 2)
    assert not len(mesh.tets)
    assert mesh.volume == pytest.approx(720 - 2 * np.pi, rel=1e-5)
    (bore,) = (mesh.groups[name] for name, face in mesh.faces.items() if face.kind == "cylinder")
    assert len(bore.quads) >= 12
    assert np.isin(mesh.hexes, bore.quads).any(axis=1).sum() == len(bore.quads)


@pytest.mark.slow
def test_a_tiny_hole_through_a_thin_plate_is_swept_too():
    assert not len(meshed("Box(1) = {-20, -20, 0, 40, 40, 1}; Cylinder(2) = {0, 0, 0, 0, 0, 1, 0.5};" + CUT, 5).tets)


def test_a_shoulder_is_revolved_and_its_refinement_returns_to_the_fillet():
    mesh = pickle.loads(pickle.dumps(meshed(SHOULDER, 4)))
    assert mesh.report.hex_share > 0.99
    (name,) = (name for name, face in mesh.faces.items() if face.kind == "torus")
    assert not len(mesh.groups[name].triangles)

    def misfit(mesh):
        space = hybcy.Hyb2(mesh)
        x, y, z = space.dof_points[space.dofs(name)].T
        return np.abs(np.hypot(np.hypot(x, y) - 6, z - 1) - 1).max()

    mesh.write("plain.msh")
    assert misfit(hybcy.read_mesh("plain.msh").refine()) > 1e-4
    assert misfit(mesh.refine()) < 1e-5
    at_fillet = np.isin(mesh.hexes, mesh.groups[name].quads[:4]).any(axis=1)
    assert misfit(mesh.refine(np.flatnonzero(at_fillet))) < 1e-5


def test_a_bent_sheet_gets_long_hexes_and_no_cubes_of_its_thickness():
    mesh = meshed(BENT_SHEET + TURN, 4)
    assert not len(mesh.tets)
    assert mesh.volume == pytest.approx(30 * (30 + np.pi * 2.75 / 4), rel=1e-4)
    assert len(mesh.hexes) < mesh.volume / 0.5**3 / 30


@pytest.mark.slow
def test_a_cross_hole_gets_tets_and_imprints_on_nothing_far_from_it():
    mesh = meshed("Cylinder(1) = {0, 0, 0, 0, 0, 60, 5}; Cylinder(2) = {-9, 0, 50, 18, 0, 0, 1};" + CUT, 2)
    assert mesh.report.hex_share > 0.85
    assert mesh.points[mesh.tets][..., 2].min() > 42


@pytest.mark.slow
def test_a_part_with_no_sweep_gets_a_lattice():
    mesh = meshed("Sphere(1) = {0, 0, 0, 1}; Dilate{{0, 0, 0}, {7, 5, 4}}{Volume{1};}" + TURN, 0.8)
    assert mesh.report.hex_share > 0.4
    assert mesh.volume == pytest.approx(4 / 3 * np.pi * 140, rel=2e-3)


@pytest.mark.slow
def test_a_solid_without_hexes_is_named_in_the_report():
    mesh = meshed(
        "Box(1) = {0, 0, 0, 6, 6, 6}; Sphere(2) = {12, 0, 0, 3}; Dilate{{12, 0, 0}, {1, 0.7, 0.3}}{Volume{2};}", 1.5
    )
    assert len(mesh.groups["solid_1"]) == len(mesh.hexes)
    assert any(each.startswith("solid_2 has tets alone: no sweep fits") for each in mesh.report.repairs)


@pytest.mark.slow
def test_sizes_refine_the_hexes_of_a_face():
    mesh = meshed("Box(1) = {0, 0, 0, 12, 6, 6};", 3, sizes={"face_1": 0.5})
    assert not len(mesh.tets)
    assert edge_lengths(mesh, mesh.groups["face_1"].quads).max() < 0.65
    assert edge_lengths(mesh, mesh.boundary.quads).max() > 2


@pytest.mark.slow
def test_what_a_script_prescribes_on_a_curve_or_in_a_face_is_kept():
    text = "Box(1) = {0, 0, 0, 8, 8, 8}; Point(99) = {8, 3.3, 4.1}; Point{99} In Surface{2}; Transfinite Curve{1} = 14;"
    mesh = meshed(text + 'Physical Point("p") = {99};', 1.5)
    assert len(mesh.hexes)
    assert np.count_nonzero(~mesh.points[:, :2].any(axis=1)) == 14
    assert mesh.points[mesh.groups["p"].vertices[0]] == pytest.approx([8, 3.3, 4.1])


@pytest.mark.slow
def test_the_unit_of_length_does_not_change_the_mesh():
    text = "Box(1) = {0, 0, 0, 9, 7, 5}; Cylinder(2) = {0, 1, 1, 9, 4, 2, 1};" + CUT
    small, large = (meshed(text + f"Dilate{{{{0, 0, 0}}, {k}}}{{Volume{{:}};}}", k) for k in (0.01, 1000))
    assert (len(large.hexes), len(large.tets)) == pytest.approx((len(small.hexes), len(small.tets)), rel=0.2)


@pytest.mark.slow
def test_two_runs_give_the_same_mesh():
    text = "Box(1) = {0, 0, 0, 9, 7, 5}; Cylinder(2) = {0, 1, 1, 9, 4, 2, 1};" + CUT
    first, second = meshed(text, 1), meshed(text, 1)
    assert min(len(first.hexes), len(first.tets)) > 0
    for name in "points", "hexes", "tets":
        assert np.array_equal(getattr(first, name), getattr(second, name))


def test_solids_that_are_not_bonded_keep_their_own_surfaces():
    mesh = meshed(PRESS_FIT, 2, bond=False)
    assert mesh.volume == pytest.approx(6 * (256 - 16 * np.pi) + 12 * np.pi * 4.02**2, rel=1e-4)
    radii = [face.radius for face in mesh.refine().faces.values() if face.kind == "cylinder"]
    assert radii == pytest.approx([4, 4.02], abs=1e-4)


@pytest.mark.slow
def test_shared_faces_are_parted_and_keep_their_names():
    text = "Box(1) = {0, 0, 0, 2, 2, 2}; Box(2) = {2, 0, 0, 2, 2, 2}; Coherence;\n"
    mesh = meshed(text + 'Physical Surface("joint") = Surface In BoundingBox{1.9, -1, -1, 2.1, 3, 3};', 1, bond=False)
    assert mesh.faces["joint"].area == pytest.approx(8)
    assert not np.intersect1d(*(mesh.hexes[mesh.groups[f"solid_{n}"].cells] for n in (1, 2))).size


@pytest.mark.parametrize("name", ["part.igs", "part.step"])
@pytest.mark.slow
def test_loose_faces_are_sewn_into_solids_and_voids(name):
    gmsh.initialize(interruptible=False)
    occ = gmsh.model.occ
    solids = [
        (3, occ.addBox(0, 0, 0, 6, 6, 6)),
        (3, occ.addBox(2, 2, 2, 2, 2, 2)),
        (3, occ.addCylinder(9, 0, 0, 0, 0, 4, 2)),
    ]
    for face in occ.getEntities(2):
        occ.copy([face])
    occ.remove(solids, recursive=True)
    occ.synchronize()
    gmsh.write(name)
    gmsh.finalize()
    mesh = hybcy.mesh_cad(name, 2)
    assert mesh.volume == pytest.approx(208 + 16 * np.pi, rel=1e-4)
    assert mesh.report.repairs["solids sewn from loose faces"] == 2


@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 20))])
def test_random_parts(seed):
    assert check_random_part(seed).report.hex_share > 0.3


@pytest.mark.parametrize(
    ("text", "volume"),
    [
        ("Rectangle(1) = {0, 0, 0, 30, 20, 4}; Extrude{0, 0, 2}{Surface{1};}", 2 * (536 + 16 * np.pi)),
        ("Sphere(1) = {0, 0, 0, 10}; Sphere(2) = {0, 0, 0, 8};" + CUT, 4 / 3 * np.pi * 488),
    ],
)
@pytest.mark.slow
def test_a_scripts_arcs_and_poles_are_not_taken_for_transfinite_curves(text, volume):
    mesh = meshed(text, 2)
    assert mesh.report.hex_share > 0.9
    assert mesh.volume == pytest.approx(volume, rel=1e-3)


def export(text, name):
    Path("source.geo").write_text(f'SetFactory("OpenCASCADE");\n{text}\n')
    gmsh.initialize(interruptible=False)
    gmsh.open("source.geo")
    gmsh.write(name)
    gmsh.finalize()
    return name


@pytest.mark.slow
def test_loose_faces_with_poles_are_sewn():
    mesh = hybcy.mesh_cad(export("Box(1) = {0, 0, 0, 9, 9, 9}; Fillet{1}{1:12}{2}", "part.igs"), 3)
    assert mesh.volume == pytest.approx(125 + 6 * 50 + 15 * 4 * np.pi + 32 / 3 * np.pi, rel=1e-3)


@pytest.mark.slow
def test_loose_faces_of_solids_that_abut_are_refused():
    with pytest.raises(hybcy.MeshError, match="more than two of them meet"):
        hybcy.mesh_cad(export("Box(1) = {0, 0, 0, 9, 9, 9}; Box(2) = {9, 0, 0, 9, 9, 9};", "part.igs"), 3)
