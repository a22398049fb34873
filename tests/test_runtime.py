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
