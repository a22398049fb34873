"""The reference lists each public name, and its examples run."""

import doctest
import inspect
import re
import shutil
from functools import cached_property
from pathlib import Path

import pytest

import hybcy

ROOT = Path(__file__).absolute().parents[1]
LISTED = dict(re.findall(r":: hybcy\.(\w+).*(?:\n +:members: (.*))?", (ROOT / "docs/reference.md").read_text("utf-8")))


def test_it_lists_just_what_is_exported():
    assert sorted(LISTED) == sorted(hybcy.__all__)


@pytest.mark.parametrize("name", hybcy.__all__)
def test_each_name_has_an_example_that_runs(name, tmp_path, monkeypatch):
    if name == "mesh_cad":
        pytest.importorskip("gmsh")
    if "plot" in LISTED[name]:
        pytest.importorskip("matplotlib")
    shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("*.vtu", "*.msh"))
    monkeypatch.chdir(tmp_path)
    own = getattr(hybcy, name)
    members = [getattr(own, each, None) for each in LISTED[name].split(", ") if each]
    assert all(each.__doc__ for each in members if hasattr(each, "__get__"))
    for method in [None, *filter(inspect.isroutine, members)]:
        if isinstance(method, cached_property):
            continue
        texts = [inspect.getdoc(each) for each in (own, method) if each]
        assert all(">>>" in text for text in texts), method
        runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
        runner.run(doctest.DocTestParser().get_doctest("\n\n".join(texts), {"hybcy": hybcy}, name, None, 0))
        assert not runner.failures


@pytest.mark.parametrize("name", hybcy.__all__)
def test_each_attribute_has_a_line_of_its_own(name):
    """The site would take all names but the last for its type."""
    attributes = inspect.getdoc(getattr(hybcy, name)).partition("Attributes:\n")[2].partition("\n\n")[0]
    assert not re.findall(r"^    \w+, [\w, ]+:", attributes, re.M)


@pytest.mark.parametrize("name", ["Poisson", "Elasticity", "Displacement", "Temperature", "Mode"])
def test_problems_and_solutions_show_only_what_is_listed(name):
    own = getattr(hybcy, name)
    listed = {member for base in own.__mro__ for member in LISTED.get(base.__name__, "").split(", ")}
    assert {member for member in dir(own) if not member.startswith("_")} <= listed
