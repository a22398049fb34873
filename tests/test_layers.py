"""Imports run one way. The layers are read from the manual, so its table is true."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).absolute().parents[1]
PACKAGE = ROOT / "hybcy"
TABLE = (ROOT / "docs/development.md").read_text("utf-8").split("## Layers")[1].split("\n## ")[0]
LAYERS = [name for row in re.findall(r"^\| (`.*?) \|", TABLE, re.M) for name in re.findall(r"`(\w+)", row)]
SOURCES = sorted(path for path in PACKAGE.rglob("*") if path.suffix in (".py", ".pyx", ".pxd", ".pyi"))
#: For `space.interpolate`.
EXCEPTIONS = {("hybcy.spaces.space", "hybcy.fields")}
#: What a layer must not know, although it lies below.
STRANGERS = {
    "drawing": {"reference"},
    "elements": {"io", "drawing"},
    "physics": {"solvers", "distributed"},
    "problems": {"distributed"},
    "solvers": {"reference", "io", "topology", "geometry", "mesh", "spaces", "materials", "assembly", "fields"},
    "distributed": {"reference", "io", "topology", "geometry", "mesh", "spaces", "materials", "assembly", "fields"},
}


def module_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


MODULES = set(map(module_of, SOURCES))


def resolved(module, names):
    return {f"{module}.{name}" if f"{module}.{name}" in MODULES else module for name in names}


def imports_in(text, is_python):
    """The package's modules that some source imports: in any statement, or by name through `load_kernels`."""
    if not is_python:
        return set(re.findall(r"^\s*(?:from|c?import) (hybcy[\w.]*)", text, re.M))
    found = set()
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, "a relative import hides its layer"
            found |= resolved(node.module, [alias.name for alias in node.names])
        elif isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.Constant) and node.value in MODULES and re.search(r"\._\w+$", node.value):
            found.add(node.value)
    return {name for name in found if name.partition(".")[0] == "hybcy"}


def layer_of(module):
    return [*module.split("."), "__init__"][1]


def offences(module, imported):
    own = layer_of(module)
    return sorted(
        name
        for name in imported
        if (LAYERS.index(layer_of(name)) > LAYERS.index(own) or layer_of(name) in STRANGERS.get(own, ()))
        and (module, name) not in EXCEPTIONS
    )


def test_the_manual_lists_each_layer_once():
    assert sorted(LAYERS) == sorted(set(map(layer_of, MODULES)))


def test_no_import_runs_against_the_layers():
    found = {
        path.relative_to(ROOT).as_posix(): wrong
        for path in SOURCES
        if (wrong := offences(module_of(path), imports_in(path.read_text("utf-8"), path.suffix in (".py", ".pyi"))))
    }
    assert found == {}


@pytest.mark.parametrize(
    ("text", "is_python"),
    [
        ("def lazy():\n    from hybcy.mesh import Mesh", True),
        ("if TYPE_CHECKING:\n    import hybcy.spaces.space", True),
        ("from hybcy import Mesh", True),
        ("load_kernels('hybcy.solvers.sparse._products')", True),
        ("from hybcy.geometry._jacobians cimport Tet", False),
    ],
)
def test_every_kind_of_import_is_seen(text, is_python):
    assert offences("hybcy.io.formats.vtk.vtu_writer", imports_in(text, is_python))


def circle_in(graph):
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def import_graph():
    graph = {module: set() for module in MODULES}
    for path in SOURCES:
        module = module_of(path)
        imported = imports_in(path.read_text("utf-8"), path.suffix in (".py", ".pyi"))
        graph[module] |= {name for name in imported if name != module and (module, name) not in EXCEPTIONS}
    return graph


def test_the_files_form_no_circle():
    """Imports inside functions and imports for types count too."""
    assert circle_in(import_graph()) is None


def test_a_circle_would_be_seen():
    graph = import_graph()
    graph["hybcy.mesh.mesh_data"] |= imports_in("if TYPE_CHECKING:\n    from hybcy.mesh.mesh import Mesh", True)
    assert "hybcy.mesh.mesh_data" in circle_in(graph)
