from pathlib import Path
from types import SimpleNamespace

import pytest

from hybcy.cli.commands import solve_case
from hybcy.cli.console import Console

try:
    import gmsh  # noqa: F401
except (ImportError, OSError):
    pytest.skip("the extra 'cad' cannot be imported", allow_module_level=True)

ROD = 'SetFactory("OpenCASCADE");\nCylinder(1) = {0, 0, 0, 0, 0, 3, 1};\n'
HEAT = '[poisson]\nsource = 1\n[[fix]]\nwhere = "face_2"\n'


def test_mesh_chooses_a_size_and_lists_the_faces(run):
    Path("rod.geo").write_text(ROD)
    done = run("mesh", "rod.geo", "rod.msh", "--cells", "tets", "--sizes", "face_2=0.1", "--json")
    assert f"size {done.data['size']:g}, chosen from the part" in done.err
    assert done.data["faces"]["face_1"]["radius"] == pytest.approx(1, rel=1e-4)
    assert "normal (0, 0, 1)" in run("check", "rod.msh").out


def test_a_case_meshes_its_part(run):
    Path("rod.geo").write_text(ROD)
    Path("case.toml").write_text('mesh = "rod.geo"\nsize = 0.7\ncells = "tets"\nsizes = { face_2 = 0.5 }\n' + HEAT)
    assert "cells curved, but Hyb1 leaves the surface faceted" in run("solve", "case.toml").out


def test_a_mesh_file_takes_no_size(run):
    Path("case.toml").write_text('mesh = "cube.msh"\nsize = 0.7\n' + HEAT)
    assert "'size' is for a CAD file" in run("solve", "case.toml").err


def test_only_the_first_rank_meshes(monkeypatch):
    monkeypatch.setattr(solve_case, "mesh_cad", pytest.fail)
    comm = SimpleNamespace(rank=1, allgather=lambda value: [None, value], bcast=lambda value: "the first rank's")
    case = SimpleNamespace(mesh=Path("rod.geo"), meshing={})
    assert solve_case._mesh_of(case, None, Console(as_json=False), comm) == "the first rank's"
