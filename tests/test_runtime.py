import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hybcy


def run(code, folder=None, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, text=True, timeout=60)


@pytest.mark.parametrize("count", [0, -1, 1.5, "2", 10**6])
def test_a_thread_count_must_be_possible(count):
    with pytest.raises(ValueError, match="whole number from 1"):
        hybcy.set_threads(count)


def test_the_environment_sets_the_threads_and_no_extra_is_imported():
    code = "import sys, hybcy; print(hybcy._runtime._threads, {'gmsh', 'matplotlib', 'mpi4py'} & set(sys.modules))"
    assert run(code, OMP_NUM_THREADS="3").stdout == "3 set()\n"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_can_assemble():
    code = """
import os, hybcy
def work(): return hybcy.stiffness_matrix(hybcy.Hyb1(hybcy.cube_mesh(16))).nnz
expected = work()
if os.fork() == 0: os._exit(work() != expected)
print(os.wait()[1])
"""
    assert run(code, OMP_NUM_THREADS="2").stdout == "0\n"


def test_an_unbuilt_checkout_says_what_to_do(tmp_path):
    shutil.copytree(Path(hybcy.__file__).parent, tmp_path / "hybcy", ignore=shutil.ignore_patterns("*.so", "*.pyd"))
    # Without the hooks of an editable install, which would find the compiled modules elsewhere.
    code = "import sys; sys.meta_path[:] = [f for f in sys.meta_path if 'Editable' not in str(f)]; import hybcy"
    assert "pip install -e ." in run(code, tmp_path).stderr


FORKS = """
import multiprocessing, os, signal, hybcy
from hybcy import _runtime
def work(): return hybcy.stiffness_matrix(hybcy.Hyb1(hybcy.cube_mesh(16))).nnz
def child(generations):
    signal.alarm(30)  # a child that hangs must not outlive the test
    first = _runtime.threads()
    hybcy.set_threads(2)
    is_right = (first, work(), _runtime.threads()) == (1, expected, wanted)
    return is_right and (generations == 0 or forked(generations - 1))
def forked(generations):
    if os.fork() == 0: os._exit(not child(generations))
    return os.wait()[1] == 0
expected, wanted = work(), _runtime.threads()
{}
print(forked(1), work() == expected)
with multiprocessing.get_context("fork").Pool(1) as pool: print(pool.apply_async(child, [0]).get(30))
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize(
    "openmp", ["", "import ctypes; ctypes.PyDLL = lambda path: None; wanted = 1"], ids=["5", "old"]
)
def test_forked_children_can_ask_for_threads(openmp):
    process = run(FORKS.format(openmp), OMP_NUM_THREADS="2")
    assert process.stdout == "True True\nTrue\n", process.stderr


def test_names_load_on_first_use_and_bring_no_extra():
    code = """
import sys, hybcy
print("numpy" in sys.modules, set(hybcy.__all__) <= set(dir(hybcy)), hasattr(hybcy, "absent"))
print(hybcy.distributed.world.__name__)
from hybcy import *
print({"gmsh", "matplotlib", "mpi4py"} & set(sys.modules))
"""
    assert run(code).stdout == "False True False\nworld\nset()\n"


def test_type_checkers_see_the_same_names():
    tree = ast.parse(Path(hybcy.__file__).with_name("_public.py").read_bytes())
    homes = {alias.asname: node.module for node in tree.body if type(node) is ast.ImportFrom for alias in node.names}
    for name in hybcy.__all__:
        assert getattr(hybcy, name) is getattr(sys.modules[homes[name]], name)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_any_layer_can_be_the_first_to_load():
    """As it is when a worker unpickles its task."""
    code = """
import importlib, os, pkgutil, hybcy, numpy, scipy.sparse.linalg
for layer in pkgutil.iter_modules(hybcy.__path__):
    if layer.ispkg:
        if os.fork() == 0: os._exit(not importlib.import_module("hybcy." + layer.name))
        assert os.wait()[1] == 0
"""
    process = run(code)
    assert process.returncode == 0, process.stderr
