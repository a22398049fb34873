import os
import re
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import meshio
import numpy as np
import pytest

import hybcy
from hybcy.errors import held_warnings, warn

try:
    import gmsh
except (ImportError, OSError):
    pytest.skip("the extra 'cad' cannot be imported", allow_module_level=True)

TWO_BOXES = 'SetFactory("OpenCASCADE");\nBox(1) = {0, 0, 0, 1, 1, 1};\nBox(2) = {1, 0, 0, 1, 1, 1};\n'


def heat_through(mesh, hot):
    problem = hybcy.Poisson(hybcy.Hyb1(mesh))
    problem.fix(lambda x, y, z: x < 1e-6)
    problem.fix(hot, 1)
    return problem.solve().reaction(hot)


def test_an_assembly_is_bonded_and_named():
    gmsh.initialize(interruptible=False)
    gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
    gmsh.model.occ.addBox(1, 0, 0, 1, 1, 1)
    gmsh.model.occ.synchronize()
    gmsh.write("boxes.step")
    gmsh.finalize()
    with pytest.warns(hybcy.MeshWarning, match="bonded, as if welded: solid_1, solid_2"):
        mesh = hybcy.mesh_cad("boxes.step", 0.34)
    assert set(mesh.groups) == {"solid_1", "solid_2", *(f"face_{n}" for n in range(1, 12))}
    assert len(mesh.hexes)
    assert mesh.report.repairs["solids bonded to others"] == 2
    assert heat_through(mesh, lambda x, y, z: x > 2 - 1e-6) == pytest.approx(0.5)


def test_physical_groups_survive_the_bonding():
    Path("boxes.geo").write_text(TWO_BOXES + 'Physical Surface("end") = {8};\nPhysical Volume("a") = {1};\n')
    mesh = hybcy.mesh_cad("boxes.geo", 0.34)
    assert set(mesh.groups) == {"end", "a"}
    assert heat_through(mesh, "end") == pytest.approx(0.5)


def test_stl():
    cube = hybcy.cube_mesh(2, distortion=0, split=1)
    meshio.write_points_cells("cube.stl", cube.points, [("triangle", cube.boundary.triangles)])
    mesh = hybcy.mesh_cad("cube.stl", 0.34)
    assert mesh.volume == pytest.approx(1)
    assert len(mesh.groups) == 7


@pytest.mark.parametrize(
    ("script", "options", "message"),
    [
        ("Point(1) = {0, 0, 0};\n", {}, "no solid"),
        ("Box(;\n", {}, "syntax error"),
        (TWO_BOXES, {"size": 1e-4}, "part's unit"),
        (TWO_BOXES, {"size": 0.02, "time_limit": 10}, "about 1,.00,000 tets.*time limit is 10 s"),
        (TWO_BOXES, {"sizes": {"lid": 0.1}}, "No group matches 'lid'"),
        (TWO_BOXES, {"sizes": {"face_1": 0}}, "size of 'face_1' must be a positive"),
        (TWO_BOXES, {"cells": "hexes"}, "'hex-dominant' or 'tets'"),
        (TWO_BOXES, {"size": np.nan}, "positive number"),
        (TWO_BOXES + "Sleep 100;\n", {"time_limit": 0.1}, "time limit of 0.1 s"),
    ],
)
def test_refusals(script, options, message):
    Path("part.geo").write_text(script)
    with pytest.raises(hybcy.MeshError, match=message):
        hybcy.mesh_cad("part.geo", **{"size": 0.5} | options)


def test_holding_warnings_leaves_other_threads_alone(recwarn):
    thread = threading.Thread(target=warn, args=["theirs"])
    with held_warnings() as held:
        warn("ours")
        thread.start()
        thread.join()
    assert held == ["ours"]
    assert [str(each.message) for each in recwarn] == ["theirs"]


ROD = 'SetFactory("OpenCASCADE");\nCylinder(1) = {0, 0, 0, 0, 0, 3, 1};\n'


def test_the_surface_follows_the_part():
    Path("rod.geo").write_text(ROD)
    mesh = hybcy.mesh_cad("rod.geo", 0.45)
    assert len(mesh.hexes)
    assert mesh.volume == pytest.approx(3 * np.pi, rel=2e-3)
    assert [face.kind for face in mesh.faces.values()] == ["cylinder", "plane", "plane"]
    assert mesh.faces["face_1"].radius == pytest.approx(1, rel=1e-3)


def test_each_kind_of_face_is_recognised_and_sizes_refine():
    others = "Sphere(2) = {4, 0, 0, 1}; Cone(3) = {8, 0, 0, 1, 1, 1, 1, 0.5}; Torus(4) = {14, 0, 0, 2, 0.7};\n"
    Path("all.geo").write_text(ROD + others)
    mesh = hybcy.mesh_cad("all.geo", 0.5, cells="tets", sizes={"FACE_2*": 0.15})
    assert not len(mesh.hexes)
    curved = {face.kind: face for face in mesh.faces.values() if face.kind != "plane"}
    assert list(curved) == ["cylinder", "sphere", "cone", "torus"]
    assert curved["sphere"].area == pytest.approx(4 * np.pi, rel=1e-3)
    assert curved["cone"].axis == pytest.approx([3**-0.5] * 3, abs=1e-3)
    assert curved["torus"].radius == pytest.approx(0.7, rel=1e-3)
    assert len(mesh.groups["face_2"]) > 4 * len(mesh.groups["face_3"])


def test_a_solid_keeps_its_name_in_a_step_file():
    gmsh.initialize(interruptible=False)
    gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
    gmsh.model.occ.synchronize()
    gmsh.write("box.step")
    gmsh.finalize()
    text = Path("box.step").read_text()
    Path("box.step").write_text(re.sub(r"'Open CASCADE STEP translator[^']*'", "'Lid'", text))
    groups = hybcy.mesh_cad("box.step", 1, cells="tets").groups
    assert np.array_equal(groups["Lid"].cells, groups["solid_1"].cells)
    Path("box.step").write_text(re.sub(r"'Open CASCADE STEP translator[^']*'", "'solid_2'", text))
    with pytest.warns(hybcy.MeshWarning, match="calls 'solid_2' is solid_1 here"):
        hybcy.mesh_cad("box.step", 1, cells="tets")


def pipe(outer, inner, length):
    cylinders = "".join(f"Cylinder({k}) = {{0, 0, 0, 0, 0, {length}, {r}}};\n" for k, r in enumerate([outer, inner], 1))
    cut = "BooleanDifference{Volume{1}; Delete;}{Volume{2}; Delete;}\n"
    Path("pipe.geo").write_text(f'SetFactory("OpenCASCADE");\n{cylinders}{cut}')
    return "pipe.geo"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("outer", "inner", "length", "size"), [(10.5, 10, 100, 6), (50, 49, 500, 20)])
@pytest.mark.slow
def test_a_thin_pipe_carries_the_load_on_its_true_section(outer, inner, length, size):
    mesh = hybcy.mesh_cad(pipe(outer, inner, length), size, cells="tets")
    problem = hybcy.Elasticity(hybcy.Hyb2(mesh), young=2e5, poisson=0)
    problem.fix("z == 0")
    problem.pressure(f"z == {length}", 1)
    assert problem.solve(1e-8).reaction("z == 0")[2] == pytest.approx(np.pi * (outer**2 - inner**2), rel=0.01)


def test_a_face_that_misses_its_area_is_named(monkeypatch):
    monkeypatch.setattr("hybcy.cad.attempts._EDGES_PER_CIRCLE", [0])
    with pytest.warns(hybcy.MeshWarning, match=r"misses the area of some faces.* face_\d by \d+%"):
        hybcy.mesh_cad(pipe(10.5, 10, 100), 6, cells="tets")


def test_a_size_at_a_point_is_met():
    Path("box.geo").write_text('SetFactory("OpenCASCADE");\nBox(1) = {0, 0, 0, 1, 1, 1};\nPhysical Point("p") = {7};\n')
    mesh = hybcy.mesh_cad("box.geo", 0.5, cells="tets", sizes={"p": 0.02})
    assert np.sort(np.linalg.norm(mesh.points - mesh.points[mesh.groups["p"].vertices], axis=1))[1] < 0.03


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
@pytest.mark.slow
def test_nothing_is_left_when_the_caller_ends(ending):
    # The script's own child holds the pipe open for as long as it lives.
    os.mkfifo("alive")
    Path("scratch").mkdir()
    Path("part.geo").write_text(f'SystemCall "sleep 60 > {Path("alive").absolute()}";\n')
    call = "import signal as s, hybcy; s.signal(s.SIGINT, s.default_int_handler); hybcy.mesh_cad('part.geo')"
    environment = os.environ | {"TMPDIR": str(Path("scratch").absolute())}
    caller = subprocess.Popen([sys.executable, "-c", call], env=environment, stderr=subprocess.DEVNULL)
    with Path("alive").open() as pipe:
        start = time.monotonic()
        caller.send_signal(getattr(signal, ending))
        pipe.read()
    caller.wait()
    assert time.monotonic() - start < 50
    assert not list(Path("scratch").iterdir())
