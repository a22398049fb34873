"""Refinement for a peak, and the errors that extremes state."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from hybrids import box, curved, quarter_tube

import hybcy
from hybcy.cli import main

pytestmark = pytest.mark.filterwarnings("error::hybcy.MeshWarning")

CUT = "BooleanDifference{Volume{1}; Delete;}{Volume{2}; Delete;}\n"


def pulled_octant(text, size, poisson):
    pytest.importorskip("gmsh")
    Path("part.geo").write_text(f'SetFactory("OpenCASCADE");\n{text}{CUT}')
    problem = hybcy.Elasticity(hybcy.Hyb2(hybcy.mesh_cad("part.geo", size)), young=2e5, poisson=poisson)
    for axis in "xyz":
        problem.fix(f"{axis} == 0", axes=axis)
    problem.traction("x == 40", (1, 0, 0))
    return problem


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("text", "size", "poisson", "exact"),
    [
        ("Box(1) = {0, 0, 0, 40, 40, 1}; Cylinder(2) = {0, 0, 0, 0, 0, 1, 1};", 5, 0, 3.003),  # Kirsch, and Howland
        ("Box(1) = {0, 0, 0, 40, 20, 20}; Sphere(2) = {0, 0, 0, 1};", None, 0.3, 22.5 / 11),  # Southwell and Gough
    ],
)
def test_a_concentration_is_found_to_the_accuracy_and_its_error_is_told(text, size, poisson, exact):
    problem = pulled_octant(text, size, poisson)
    first, last = problem.solve(), problem.solve(accuracy=0.02, of="stress_xx")
    misses = [abs(each.extremes("stress_xx").max / exact - 1) for each in (first, last)]
    assert misses[1] < 0.02
    for miss, solution, most in zip(misses, (first, last), (0.2, 0.02), strict=True):
        assert miss / 2 < solution.extremes("stress_xx").error < most
    assert len(last.space.mesh.tets) == 0 or len(first.space.mesh.tets)


def pressed_tube():
    problem = hybcy.Elasticity(hybcy.Hyb2(curved(hybcy.cube_mesh(4, 0, split=0), quarter_tube)), young=1e5, poisson=0.3)
    problem.fix("y0", axes="y")
    problem.fix("y1", axes="x")
    problem.fix("z == 0", axes="z")
    problem.pressure("x1", 1)
    return problem


def test_a_free_surface_has_no_traction_and_all_outputs_agree():
    solution = pressed_tube().solve()
    stress = solution.stress([[1, 0, 0.5]])[0]
    assert stress[1, 1] == pytest.approx(-8 / 3, rel=0.03)  # Lamé
    assert abs(stress[0, 0]) < 0.01 * abs(stress[1, 1])
    assert solution.von_mises([solution.peak.at])[0] == pytest.approx(solution.peak.value, rel=1e-9)


def test_a_singular_peak_has_no_finite_error_but_the_value_away_from_it_has():
    problem = hybcy.Elasticity(
        hybcy.Hyb2(box(*(np.linspace(0, a, 3 * a + 1) for a in (4, 1, 1)))), young=1e5, poisson=0.4
    )
    problem.fix("x == 0")
    problem.traction("x == 4", (1, 0, 0))
    solution = problem.solve(accuracy=0.03, of="von_mises")
    assert solution.peak.cause == "the rim of a fixed face"
    assert solution.peak.error < 0.03
    assert solution.extremes().error == np.inf
    assert not len(solution.space.mesh.tets)
    assert pickle.loads(pickle.dumps(solution.peak)).error == solution.peak.error
    assert "error=" in str(solution.peak)


def test_a_plain_field_states_no_error():
    assert hybcy.Hyb1(hybcy.cube_mesh(1)).interpolate(1).extremes().error is None


@pytest.mark.parametrize("options", [{"of": "von_mises"}, {"accuracy": 0.1, "where": "x == 0"}])
def test_a_goal_needs_all_its_parts(options):
    with pytest.raises(hybcy.ProblemError, match="needs the one before it"):
        pressed_tube().solve(**options)


@pytest.mark.parametrize("seed", range(8))
def test_halving_sheets_keeps_the_mesh_its_groups_and_linear_fields(seed):
    random = np.random.default_rng(seed)
    mesh = curved(hybcy.cube_mesh(4, 0, split=0.03 * (seed % 3)), quarter_tube)
    across = random.random((len(mesh.hexes), 3)) < 0.02
    counts = np.append(3 * across.any(axis=1), np.zeros(len(mesh.tets), int))
    finer = mesh.bisected(counts, across)
    assert len(finer.hexes) + len(finer.tets) > len(mesh.hexes) + len(mesh.tets)
    assert len(finer.tets) == 0 or len(mesh.tets)
    assert finer.volume == pytest.approx(mesh.volume, rel=1e-4)
    assert [face.area for face in finer.faces.values()] == pytest.approx(
        [each.area for each in mesh.faces.values()], rel=1e-3
    )
    problem = hybcy.Poisson(hybcy.Hyb2(finer))
    problem.fix("boundary", lambda x, y, z: x - 2 * y + z)
    assert problem.solve(1e-12).gradient_error((1, -2, 1)) < 1e-8


def test_a_case_file_names_the_quantity_and_its_place(capsys):
    curved(hybcy.cube_mesh(2, 0, split=0), quarter_tube).write("tube.msh")
    tables = [f'[[fix]]\nwhere = "{name}"\naxes = "{axis}"' for name, axis in (("y0", "y"), ("y1", "x"), ("z0", "z"))]
    Path("case.toml").write_text(
        'mesh = "tube.msh"\nspace = "hyb2"\naccuracy = 0.02\nof = "stress_yy"\nwhere = "x0"\n'
        '[elasticity]\nyoung = 1e5\npoisson = 0.3\n[[pressure]]\nwhere = "x1"\nvalue = 1\n' + "\n".join(tables)
    )
    assert main(["solve", "case.toml", "--json"]) == 0
    data = json.loads(capsys.readouterr().out)
    assert data["solver"]["history"][-1]["error"] < 0.02 < data["solver"]["history"][0]["error"]
    assert data["peak"]["value"] == pytest.approx(8 / 3, rel=2 * data["peak"]["error"])
