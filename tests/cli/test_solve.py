import json
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import meshio
import numpy as np
import pytest

import hybcy

ROOT = Path(__file__).absolute().parents[2]
DOCUMENTED = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/command-line.md").read_text("utf-8"), re.S)
HEAT = """mesh = "cube.msh"
output = "heat.vtu"
[poisson]
conductivity = 2
[[fix]]
where = "x == 0"
[[fix]]
where = "x < é"
value = 10
"""


def case(text, encoding="utf-8"):
    Path("case.toml").write_text(text, encoding)
    return "case.toml"


@pytest.mark.parametrize("text", DOCUMENTED, ids=range(len(DOCUMENTED)))
def test_documented_cases_give_the_exact_values_in_their_comments(run, text):
    if ".png" in text:
        pytest.importorskip("matplotlib")
    data = run("solve", case(text), "--json").data
    quantity, value = re.search(r"# (\w+) = (.*)", text).groups()
    assert data["probes"][0][quantity] == pytest.approx(json.loads(value), abs=1e-8)
    assert all(Path(name).stat().st_size for name in data["written"])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_group_name_wins_over_a_condition(run, encoding):
    result = run("solve", case(HEAT, encoding))
    assert (result.code, result.err) == (0, "")
    assert re.search(r"-20 at x == 0\n +20 at x < é", result.out)
    written = meshio.read("heat.vtu")
    assert written.point_data["temperature"] == pytest.approx(10 * written.points[:, 0], abs=1e-8)


def test_a_probe_outside_is_null_with_a_warning(run):
    data = run("solve", case(HEAT + "[[probe]]\nat = [2, 0, 0]"), "--json").data
    assert data["probes"][0]["temperature"] is None
    assert "outside" in data["warnings"][0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("conductivity", "conductivty", "did you mean 'conductivity'"),
        ("[[fix]]", "[[fixed]]", "did you mean 'fix'"),
        ("[[fix]]", "[[force]]", "is not for [poisson]"),
        ("value = 10", "space = 'hyb2'", "top of the file"),
        ("value = 10", "value = true", "[[fix]] number 2: value: expected a number"),
        ("value = 10", "value = '1/(x - 1)'", "not finite at (1,"),
        ("value = 10", "value = ten", "line 9"),
        ("x == 0", "left", "its groups are"),
        ("x == 0", "x = 0", "compare with"),
        ("x == 0", "x < -1", "Nothing is selected"),
        ("cube.msh", "absent.msh", "does not exist"),
        ("heat.vtu", "absent/heat.vtu", "the folder absent does not exist"),
        ("[poisson]", "version = 2\n[poisson]", "version 1"),
        ("value = 10", "[picture]\npath = 'a.png'\nquantity = 'stress'", "heat_flux_x"),
    ],
)
def test_a_mistake_gives_one_line_and_spares_the_earlier_output(run, folder, old, new, message):
    if "[picture]" in new:
        pytest.importorskip("matplotlib")
    Path("heat.vtu").write_text("earlier")
    result = run("solve", case(HEAT.replace(old, new, 1)), "--json")
    assert (result.code, result.err.count("\n")) == (1, 1)
    assert message in result.err
    assert message in result.data["error"]
    assert Path("heat.vtu").read_text() == "earlier"
    assert {path.name for path in folder.iterdir()} == {"case.toml", "cube.msh", "heat.vtu"}


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_no_output_overwrites_the_mesh_through_a_link(run, link):
    link("cube.msh", "heat.vtu")
    assert "is an input" in run("solve", case(HEAT)).err


def test_a_missing_extra_is_named(run, monkeypatch):
    for name in [name for name in sys.modules if name.startswith("hybcy.drawing")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "hybcy[plot]" in run("solve", case("picture = 'a.png'\n" + HEAT)).err


def test_no_command_needs_an_extra_that_it_does_not_use():
    stored = ROOT / "tests/stored"
    commands = [["solve", str(stored / "case-1.toml")], ["check", str(stored / "mesh-2.msh")]]
    commands += [["convert", str(stored / "mesh-2.msh"), "plain.vtu"]]
    code = f"""import sys
sys.modules.update(dict.fromkeys(["matplotlib", "gmsh", "h5py", "mpi4py"]))
from hybcy.cli import main
sys.exit(any(main(words) for words in {commands}))"""
    environment = os.environ | {"PYTHONPATH": str(Path(hybcy.__file__).parents[1])}
    subprocess.run([sys.executable, "-c", code], check=True, env=environment)


def test_an_interrupt_is_quiet(run, monkeypatch):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(hybcy.Poisson, "solve", interrupt)
    result = run("solve", case(HEAT))
    assert (result.code, result.err) == (130, "error: interrupted\n")


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    environment = os.environ | {"PYTHONPATH": str(Path(hybcy.__file__).parents[1])}
    command = [sys.executable, "-m", "hybcy", "solve", case(HEAT)]
    process = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, env=environment)
    os.close(writer)
    assert (process.returncode, process.stderr) == (141, b"")


def test_the_bracket_gives_one_answer_from_its_case_and_its_script(run):
    pytest.importorskip("matplotlib")
    shutil.copytree(ROOT / "examples/bracket", "example")
    data = run("solve", "example/bracket.toml", "--json").data
    assert data["warnings"] == []
    assert data["reactions"][0]["total"] == pytest.approx([0, 0, 4000], abs=1e-4)
    runpy.run_path("example/bracket.py")
    by_script, by_case = (meshio.read(f"{place}/bracket.vtu").point_data for place in (".", "example"))
    np.testing.assert_allclose(by_script["displacement"], by_case["displacement"], atol=1e-9)


def test_the_summary_shows_what_was_solved_and_counts_a_place_once(run):
    supports = '[[fix]]\nwhere = "x == 0"\naxes = "yz"\n[[slide]]\nwhere = ["x < 0.01"]\n'
    text = f'mesh = "cube.msh"\n[elasticity]\nyoung = 1e5\npoisson = 0\nbody_force = [0, 0, -1]\n{supports}'
    text += '[[force]]\nwhere = "x == 1 and z == 1"\ntotal = [0, 0, -3]'
    data = run("solve", case(text), "--json").data
    (support,), (weight, force) = data["reactions"], data["loads"]
    assert (support["kind"], support["where"], support["area"]) == ("fix in yz and slide", "x == 0", pytest.approx(1))
    assert [*support["total"], *support["at"]] == pytest.approx([0, 0, 4, 0.875, 0.5, 0.5], abs=1e-8)
    assert (weight["kind"], weight["where"], weight["at"]) == ("body force", None, pytest.approx([0.5] * 3))
    assert (force["where"], force["area"], force["at"]) == ("x == 1 and z == 1", None, pytest.approx([1, 0.5, 1]))
    assert data["balance"]["loads"] == pytest.approx([0, 0, -4])
    assert data["balance"]["misfit"] < 1e-9
    assert "Balance       loads (0, 0, -4), reactions (0, 0, 4)" in run("solve", "case.toml").out


def test_a_formula_that_jumps_gives_one_sides_flux_on_the_border(run):
    text = HEAT.replace("conductivity = 2", 'conductivity = "1 if x < 0.5 else 30"')
    text += "".join(f"[[probe]]\nat = [0.5, {y}, 0.3]\n" for y in (0.1, 0.4, 0.6, 0.9))
    for probe in run("solve", case(text), "--json").data["probes"]:
        assert probe["heat_flux"] == pytest.approx([-10 / (0.5 + 0.5 / 30), 0, 0], abs=1e-7)


CANTILEVER = """mesh = "cube.msh"
output = "bent.vtu"
[elasticity]
young = 1e5
poisson = 0.3
[[fix]]
where = "x == 0"
[[force]]
where = "x == 1"
total = [0, 0, -1]
[[extremes]]
where = "aluminium"
"""


def test_a_large_error_is_stated_with_its_cure_unless_that_is_turned_off(run):
    result = run("solve", case(CANTILEVER))
    assert re.search(r"Accuracy +the error is about \d\d% in energy: displacements are off by about", result.out)
    assert 'Set space = "hyb2"' in result.err
    assert "error" in meshio.read("bent.vtu").cell_data
    data = run("solve", case("estimate = false\n" + CANTILEVER), "--json").data
    assert (data["estimate"], data["warnings"]) == (None, [])
    assert "error" not in meshio.read("bent.vtu").cell_data


def test_an_accuracy_is_reached_and_the_peak_is_explained(run):
    text = 'space = "hyb2"\naccuracy = 0.045\n' + CANTILEVER
    data = run("solve", case(text), "--json").data
    assert data["estimate"]["relative"] < 0.045 < data["solver"]["history"][0]["error"]
    assert data["unknowns"] == data["solver"]["history"][-1]["unknowns"]
    assert data["places"][0]["extremes"]["von_mises"]["max"] < data["peak"]["away"] < data["peak"]["value"]
    assert "this peak is at the rim of a fixed face, and will grow" in run("solve", "case.toml").out


BLOCK = """mesh = "cube.msh"
space = "hyb2"
[elasticity]
young = 4
poisson = 0
density = 1
expansion = 1e-3
[[elasticity.slide]]
where = ["x == 0", "y == 0", "z == 0"]
"""
WARMING = """[poisson]
capacity = 2
source = "4 * t"
[evolve]
initial = 20
times = { end = 3, count = 3 }
[[probe]]
at = [1, 1, 1]
"""


def test_modes_and_buckling(run):
    data = run("solve", case("modes = 3\noutput = 'modes.vtu'\n" + BLOCK), "--json").data
    assert data["frequencies"] == pytest.approx([0.5] * 3, rel=1e-3)
    assert np.sum(data["effective_masses"]) == pytest.approx(3 * 8 / np.pi**2, rel=1e-3)
    assert "mode_3" in meshio.read("modes.vtu").point_data
    assert "Factors" in run("solve", case(BLOCK + "[buckling]\n[gravity]\nvector = [0, 0, -1]")).out
    assert "cannot refine" in run("solve", case("modes = 3\naccuracy = 0.1\n" + BLOCK)).err


def test_heat_in_time_and_then_its_stress(run):
    data = run("solve", case('mesh = "cube.msh"\noutput = "warm.pvd"\n' + WARMING), "--json").data
    assert [each["probes"][0] for each in data["history"]] == pytest.approx([20, 21, 24, 29], rel=1e-4)
    assert Path("warm_0003.vtu").exists()
    assert "needs a table [temperature]" in run("solve", case(BLOCK + WARMING)).err
    data = run("solve", case(BLOCK + WARMING + "[temperature]\nreference = 19"), "--json").data
    assert data["probes"][0]["displacement"] == pytest.approx([0.01] * 3, rel=1e-3)
    assert data["heat"]["extremes"]["temperature"]["max"] == pytest.approx(29, rel=1e-4)


def test_a_source_and_a_start_by_group(run):
    text = """mesh = "cube.msh"
[poisson]
conductivity = 10
capacity = { steel = 3, aluminium = 1 }
source = { steel = "40 if 7 < t < 7.1 else 0", aluminium = 0 }
[evolve]
initial = { steel = 10, aluminium = "2 * 25" }
times = [5, 100]
"""
    history = run("solve", case(text), "--json").data["history"]
    assert [each["max"] for each in history] == pytest.approx([20, 21], rel=1e-4)


@pytest.mark.parametrize("table", ["elasticity.orthotropic", "elasticity.stiffness.steel.orthotropic"])
def test_an_orthotropic_material(run, table):
    material = "young = [1, 2, 4]\npoisson = [0, 0, 0]\nshear = [1, 1, 1]\naxes = [[0, 1, 0], [0, 0, 1]]\n"
    text = f'mesh = "cube.msh"\n[{table}]\n{material}' + f"[{table.replace('steel', 'aluminium')}]\n{material}" * (
        "steel" in table
    )
    text += '[[fix]]\nwhere = "x == 0"\n[[force]]\nwhere = "x == 1"\ntotal = [0.04, 0, 0]'
    assert run("solve", case(text), "--json").data["extremes"]["displacement"]["max"] == pytest.approx(0.01)
