"""A write that runs out of room names the file and the cause, and changes nothing."""

import subprocess
import sys
from importlib.util import find_spec

import pytest

import hybcy
from hybcy.cli.output_files import Files
from hybcy.io.formats.vtk.pvd_writer import write_series

EXTENSIONS = ["msh", "vtu", "inp", "bdf", "med", "xdmf", "cgns", "h5m", "hmf", "e", "vtk", "meshb", "node", "vol.gz"]
#: A process of its own, since the limit would hit pytest's files too, and HDF5 may crash.
SCRIPT = """
import resource, sys, warnings
from pathlib import Path
import hybcy

def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir()}

warnings.simplefilter("ignore")
mesh = hybcy.cube_mesh(4, split=1)
most = resource.getrlimit(resource.RLIMIT_FSIZE)[1]
for name in sys.argv[1:]:
    mesh.write(name)
    before = contents()
    size = max(map(len, before.values()))
    for limit in 0, size // 2, size - 5:
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, most))
        try:
            mesh.write(name)
        except hybcy.Error as error:
            print(error, contents() == before)
        resource.setrlimit(resource.RLIMIT_FSIZE, (most, most))
    for written in before:
        Path(written).unlink()
"""


def test_a_write_without_room(tmp_path):
    names = [f"a.{extension}" for extension in EXTENSIONS if extension != "e" or find_spec("netCDF4")]
    run = subprocess.run([sys.executable, "-B", "-c", SCRIPT, *names], cwd=tmp_path, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    assert run.stdout.splitlines() == [f"cannot write {name}: File too large True" for name in names for _ in range(3)]


@pytest.mark.filterwarnings("ignore:.*groups are lost")
@pytest.mark.parametrize("split", [0, 0.5, 1])
def test_xdmf_holds_the_mesh_exactly(tmp_path, split):
    mesh = hybcy.cube_mesh(2, split=split)
    mesh.write(tmp_path / "a & b.xdmf")
    back = hybcy.read_mesh(tmp_path / "a & b.xdmf", repair=False)
    assert all((getattr(back, part) == getattr(mesh, part)).all() for part in ("points", "hexes", "tets"))


def test_a_series_names_the_piece_that_is_in_the_way(tmp_path):
    series = hybcy.Poisson(hybcy.Hyb1(hybcy.cube_mesh(1)), capacity=1).evolve(1, [1, 2, 3])
    path, obstacle = tmp_path / "a.pvd", tmp_path / "a_0001.vtu"
    obstacle.mkdir()
    with pytest.raises(hybcy.Error, match=r"a_0001\.vtu: it is a folder"):
        series.write(path)
    with pytest.raises(hybcy.Error, match=r"a_0001\.vtu: it is a folder"):
        Files([], [path]).write({path: series.write, tmp_path / "b.vtu": series[0].write})
    assert list(tmp_path.iterdir()) == [obstacle]


def test_a_command_names_a_failed_piece_by_its_final_path(tmp_path):
    def fail(piece):
        raise hybcy.Error(f"cannot write {piece}: no room")

    path = tmp_path / "a.pvd"
    with pytest.raises(hybcy.Error) as caught:
        Files([], [path]).write({path: lambda draft: write_series(draft, [0.0], [fail])})
    assert str(caught.value) == f"cannot write {tmp_path / 'a_0000.vtu'}: no room"
