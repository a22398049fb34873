"""Files that a release has written must open in every later one. Add to this folder; never rewrite it."""

import json
import math
from pathlib import Path

import pytest

import hybcy
from hybcy.cli import main

HERE = Path(__file__).parent
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("name", ["mesh-1.msh", "mesh-1.vtu", "result-1.vtu"])
def test_meshes_and_results_open_whole(name):
    mesh = hybcy.read_mesh(HERE / name, repair=False)
    assert (len(mesh.points), len(mesh.hexes), len(mesh.tets), len(mesh.junctions)) == (27, 7, 6, 3)
    assert mesh.volume == pytest.approx(1)
    assert len(mesh.groups["left"].cells) + len(mesh.groups["right"].cells) == 13
    assert len(mesh.groups["x0"].quads) + len(mesh.groups["x0"].triangles) / 2 == 4


def test_a_case_gives_its_answer(capsys):
    assert main(["solve", str(HERE / "case-1.toml"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["probes"][0]["displacement"] == pytest.approx([5, 0, 0], abs=1e-8)


@pytest.mark.parametrize(
    "name", ["mesh-2.msh", "mesh-2.vtu", "result-2.vtu", "mesh-fa1b0f9.msh", "mesh-fa1b0f9.vtu", "result-fa1b0f9.vtu"]
)
def test_curved_meshes_and_results_keep_their_surface(name):
    """A quarter of a tube with radii 1 and 2. With straight edges it would have a tenth less volume."""
    mesh = hybcy.read_mesh(HERE / name, repair=False)
    assert (len(mesh.points), len(mesh.hexes), len(mesh.tets)) == (27, 7, 6)
    assert mesh.volume == pytest.approx(3 * math.pi / 4, rel=2e-3)
    assert len(mesh.groups["x0"].quads) + len(mesh.groups["x0"].triangles) / 2 == 4


@pytest.mark.parametrize("extension", ["inp", "bdf", "med", "e"])
def test_other_formats_open_whole(extension):
    if extension in ("med", "e"):
        pytest.importorskip("h5py" if extension == "med" else "netCDF4")
    mesh, expected = (hybcy.read_mesh(HERE / f"mesh-1.{each}", repair=False) for each in (extension, "msh"))
    assert (mesh.hexes.tolist(), mesh.tets.tolist()) == (expected.hexes.tolist(), expected.tets.tolist())
    assert mesh.points == pytest.approx(expected.points)
    assert extension != "inp" or sorted(map(str, mesh.groups.items())) == sorted(map(str, expected.groups.items()))
