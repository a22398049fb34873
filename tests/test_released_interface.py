"""What a release has promised. Entries may be added here, and none may be changed or removed."""

import ast
import inspect
import json
import re
import shutil
from functools import reduce
from pathlib import Path

import pytest

import hybcy
import hybcy.distributed
from hybcy.cli import main

STORED = Path(__file__).parent / "stored"

EXPORTS = """DHyb12 Elasticity Error Field Hyb1 Hyb2 Hyb12 Mesh MeshError MeshWarning Poisson ProblemError SolverError
cube_mesh elasticity_matrix load_vector mass_matrix mesh_cad read_mesh set_threads stiffness_matrix"""

CALLS = """
hybcy.Mesh(points, hexes=None, tets=None, *, wedges=None, pyramids=None, repair=True)
hybcy.Mesh.from_meshio(mesh, *, repair=True)
hybcy.read_mesh(path, *, repair=True)
hybcy.mesh_cad(path, size, *, time_limit=120.0)
hybcy.cube_mesh(n, distortion=0.1, split=0.2, seed=0)
hybcy.Hyb1(mesh, curved=True)
hybcy.Hyb12(mesh, curved=True)
hybcy.Hyb2(mesh, curved=True)
hybcy.DHyb12(mesh, curved=True)
hybcy.stiffness_matrix(space, conductivity=1.0)
hybcy.mass_matrix(space, density=1.0)
hybcy.elasticity_matrix(space, *, young, poisson)
hybcy.load_vector(space, value)
hybcy.set_threads(n=None)
hybcy.Field(space, values)
hybcy.Poisson(space, *, conductivity=1.0, source=0.0)
hybcy.Elasticity(space, *, young, poisson, body_force=None, formulation="standard")
hybcy.distributed.world()
hybcy.distributed.together(comm)
mesh.write(path)
mesh.to_meshio()
mesh.split_hexes(share, seed=0)
mesh.plot(path=None)
mesh.report.as_dict()
mesh.junctions.ET(vertex)
mesh.junctions.ETD(vertex)
mesh.junctions.ETH(vertex)
space.prolongation()
space.interpolate(value)
field.__call__(points)
field.gradient(points)
field.error(exact)
field.gradient_error(exact_gradient)
field.distance(other)
field.write(path)
field.plot(path=None)
heat.fix(where, value=0.0)
heat.flux(where, value)
heat.convection(where, coefficient, ambient)
heat.clear_loads()
heat.solve(tolerance=1e-10, *, comm=None)
solid.fix(where, value=0.0, axes="xyz")
solid.traction(where, value)
solid.pressure(where, value)
solid.force(where, total)
solid.clear_loads()
solid.solve(tolerance=1e-10, *, comm=None)
temperature.reaction(where)
temperature.flux(points)
displacement.reaction(where)
displacement.stress(points)
displacement.von_mises(points)
"""

PICTURES = {
    "mesh": "plot_mesh(*, groups=False, view='iso', cut=None, edges=True, title=None, width=1400)",
    "fields": "plot_field(*, quantity=None, scale=None, limits=None, view='iso', cut=None, edges=True, title=None, "
    "width=1400, marker=True)",
}

REPORT = "n_vertices n_hexes n_tets n_junctions volume hex_share junction_warp quad_warp worst_cells defects repairs"
GROUP = "cells quads triangles edges vertices"
ATTRIBUTES = {
    "mesh": "points hexes tets volume groups boundary junctions report",
    "mesh.boundary": GROUP,
    "mesh.junctions": "quads edges tet_edges edge_quad is_hex_edge",
    "mesh.report": REPORT,
    "space": "mesh n_dofs dof_points curved",
    "field": "space values",
    "heat": "space",
    "temperature.stats": "method iterations residual seconds",
}

FLAGS = {
    "solve": "CASE --mpi --json",
    "check": "MESH --offenders --picture --no-repair --json",
    "convert": "IN OUT --no-repair --json",
    "mesh": "CAD OUT --size --time-limit --picture --json",
}

#: The reference of fa1b0f9: a line for each call, and one for the attributes of each class.
SECOND_RELEASE = (STORED / "interface-fa1b0f9.txt").read_text("utf-8").splitlines()
SECOND_FLAGS = {
    "solve": "--space --output --no-estimate",
    "check": "--groups --view",
    "mesh": "--cells --sizes --groups --view",
}
SECOND_JSON = {
    "": "estimate mass links peak places loads balance",
    "mesh": "n_curved eased_distance eased_share",
    "solver": "history",
    "estimate": "relative method",
    "mass": "total centre",
    "extremes": "principal_stresses",
    "peak": "value at cause away away_at distance",
    "balance": "loads reactions misfit",
    "seconds": "estimate",
}


@pytest.fixture(scope="module")
def objects():
    mesh = hybcy.cube_mesh(2)
    space = hybcy.Hyb1(mesh)
    heat, solid = hybcy.Poisson(space), hybcy.Elasticity(space, young=1, poisson=0)
    heat.fix("x0")
    solid.fix("x0")
    results = {"field": space.interpolate(1), "temperature": heat.solve(), "displacement": solid.solve()}
    return {"hybcy": hybcy, "mesh": mesh, "space": space, "heat": heat, "solid": solid} | results


def find(objects, path):
    first, *rest = path.split(".")
    return reduce(getattr, rest, objects[first])


def assert_takes(function, call, *, whole=True):
    """Each released argument has its place, its name and its default, and each new one has a default."""
    released = ast.parse(f"def f({call.partition('(')[2]}: ...").body[0].args
    now = {name: each for name, each in inspect.signature(function).parameters.items() if name != "self"}
    defaults = [None] * (len(released.args) - len(released.defaults)) + released.defaults + released.kw_defaults
    assert not released.kwarg or any(each.kind is each.VAR_KEYWORD for each in now.values())
    old = {
        argument.arg: default for argument, default in zip(released.args + released.kwonlyargs, defaults, strict=True)
    }
    positional = [name for name, each in now.items() if each.kind is each.POSITIONAL_OR_KEYWORD]
    assert positional[: len(released.args)] == [argument.arg for argument in released.args]
    for name, default in old.items():
        assert name in now
        assert default is None or now[name].default == ast.literal_eval(default)
    new = [each for name, each in now.items() if name not in old and whole]
    assert all(each.default is not each.empty or each.kind is each.VAR_KEYWORD for each in new)


def test_the_exports():
    assert set(EXPORTS.split()) <= {name for name in hybcy.__all__ if hasattr(hybcy, name)}
    for error in hybcy.MeshError, hybcy.ProblemError:
        assert issubclass(error, hybcy.Error)
        assert issubclass(error, ValueError)
    assert hybcy.SolverError.__mro__[1:3] == (hybcy.Error, RuntimeError)
    assert issubclass(hybcy.MeshWarning, UserWarning)


@pytest.mark.parametrize("call", CALLS.strip().splitlines())
def test_arguments_and_defaults(objects, call):
    assert_takes(find(objects, call.partition("(")[0]), call)


@pytest.mark.parametrize("layer", PICTURES)
def test_the_options_of_pictures(layer):
    pytest.importorskip("matplotlib")
    module = pytest.importorskip(f"hybcy.{layer}.pictures")
    assert_takes(getattr(module, PICTURES[layer].partition("(")[0]), PICTURES[layer], whole=False)


@pytest.mark.parametrize("owner", ATTRIBUTES)
def test_attributes(objects, owner):
    assert [name for name in ATTRIBUTES[owner].split() if not hasattr(find(objects, owner), name)] == []


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    usage = re.findall(r"[\w-]+", capsys.readouterr().out.partition("\n\n")[0])
    assert {*FLAGS[command].split(), *SECOND_FLAGS.get(command, "").split()} <= set(usage)


@pytest.fixture
def as_json(tmp_path, monkeypatch, capsys):
    def as_json(*arguments):
        main([*arguments, "--json"])
        return json.loads(capsys.readouterr().out)

    shutil.copy(STORED / "mesh-1.msh", tmp_path)
    monkeypatch.chdir(tmp_path)
    return as_json


def assert_has(table, keys):
    assert set(keys.split()) <= table.keys()


@pytest.mark.parametrize("command", [["check", "mesh-1.msh"], ["convert", "mesh-1.msh", "mesh.vtu"]])
def test_the_json_of_a_mesh(as_json, command):
    data = as_json(*command)
    assert_has(data, "mesh bounds groups written warnings")
    assert_has(data["mesh"], REPORT)
    assert_has(data["mesh"]["quad_warp"], "mean largest above_5_degrees")
    assert_has(data["mesh"]["worst_cells"][0], "shape index scaled_jacobian centre")
    assert_has(data["groups"]["x0"], GROUP)
    assert_has(as_json(command[0], "absent.msh", *command[2:]), "error warnings")


@pytest.mark.parametrize(
    ("physics", "extremes", "probed"),
    [
        ("[poisson]", "temperature heat_flux", "temperature heat_flux"),
        ("[elasticity]\nyoung = 1\npoisson = 0", "displacement von_mises", "displacement stress von_mises"),
    ],
)
def test_the_json_and_the_defaults_of_a_case(as_json, physics, extremes, probed):
    Path("case.toml").write_text(f'mesh = "mesh-1.msh"\n{physics}\n[[fix]]\nwhere = "x0"\n[[probe]]\nat = [0, 0, 0]')
    data = as_json("solve", "case.toml")
    assert_has(data, "problem space unknowns mesh solver seconds extremes reactions probes written warnings")
    assert (data["space"], data["written"], data["probes"][0]["name"]) == ("hyb1", [], "1")
    assert_has(data["solver"], ATTRIBUTES["temperature.stats"])
    assert_has(data["seconds"], "read solve write")
    for name in extremes.split():
        assert_has(data["extremes"][name], "min min_at max max_at")
    assert_has(data["reactions"][0], "where total")
    assert_has(data["probes"][0], f"name at {probed}")


@pytest.mark.parametrize("call", [line for line in SECOND_RELEASE if "(" in line])
def test_the_calls_of_the_second_release(call):
    name = call.partition("(")[0]
    assert name.partition(".")[0] in hybcy.__all__
    assert_takes(reduce(getattr, name.split("."), hybcy), call)


@pytest.fixture(scope="module")
def instances():
    mesh = hybcy.cube_mesh(2)
    space = hybcy.Hyb1(mesh)
    heat, solid = hybcy.Poisson(space, source=1, capacity=1), hybcy.Elasticity(space, young=1e3, poisson=0, density=1)
    heat.fix("x0")
    solid.fix("x0")
    solid.force("x1", (-1, 0, 0))
    u, warm, arguments = solid.solve(), heat.solve(accuracy=0.9), []
    hybcy.assemble_vector(space, lambda v, x, y, z: arguments.append(v) or v.value)
    return [
        *(mesh, mesh.boundary, mesh.report, mesh.faces["x0"], mesh.junctions, space, heat, solid),
        *(u, u.distance(u), u.extremes(), u.estimate, u.peak, u.stats, warm.stats.history[0]),
        *(solid.modes(1), solid.buckling(), heat.evolve(0, [1], 0.1), hybcy.MeshError("a fault"), *arguments),
        hybcy.read_deck(STORED.parents[1] / "examples/cantilever/cantilever.inp"),
    ]


@pytest.mark.parametrize("line", [line for line in SECOND_RELEASE if "(" not in line])
def test_the_attributes_of_the_second_release(instances, line):
    owner, names = line.split(": ")
    instance = next(each for each in instances if isinstance(each, getattr(hybcy, owner)))
    assert [name for name in names.split() if name not in dir(instance)] == []


def test_the_json_of_the_second_release(as_json):
    Path("case.toml").write_text(
        'mesh = "mesh-1.msh"\n[elasticity]\nyoung = 1e3\npoisson = 0\ndensity = 1\n'
        '[[fix]]\nwhere = "x0"\n[[force]]\nwhere = "x == 1"\ntotal = [-1, 0, 0]'
    )
    data = as_json("solve", "case.toml")
    for table, keys in SECOND_JSON.items():
        assert_has(data[table] if table else data, keys)
    for entry in data["reactions"][0], data["loads"][0]:
        assert_has(entry, "kind where area total at moment")
