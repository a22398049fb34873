"""Reads and writes the remaining formats through meshio, which may print, exit or raise anything."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path

from hybcy.errors import MeshError, warn
from hybcy.io.meshio_mesh import raw_from_meshio, raw_to_meshio
from hybcy.mesh.raw import RawMesh

_log = logging.getLogger(__name__)

_EXTRAS = {"h5py": "hdf5", "netCDF4": "exodus"}


def meshio_formats(path: Path) -> list[str]:
    """The formats that meshio knows by this extension."""
    import meshio

    known, name = meshio.extension_to_filetypes, path.name.lower()
    return [form for extension in known if name.endswith(extension) for form in known[extension]]


@contextmanager
def _contained(action: str) -> Iterator[io.StringIO]:
    """Keeps what meshio prints, and turns each way in which it fails into a `MeshError`."""
    printed = io.StringIO()
    try:
        with redirect_stdout(printed), redirect_stderr(printed), warnings.catch_warnings(action="ignore"):
            yield printed
    except ImportError as error:
        advice = f"hybcy[{_EXTRAS[error.name]}]" if error.name in _EXTRAS else error.name
        raise MeshError(f"this format needs the package {error.name}: pip install '{advice}'") from error
    except SystemExit:
        raise MeshError(f"meshio cannot {action}: {_one_line(printed)}") from None
    except Exception as error:
        raise MeshError(f"meshio cannot {action} ({type(error).__name__}: {str(error)[:200]})") from error
    if printed.getvalue():
        _log.info("meshio: %s", _one_line(printed))


def _one_line(printed: io.StringIO) -> str:
    return " ".join(printed.getvalue().split())[:400]


def read_with_meshio(path: Path, form: str) -> RawMesh:
    import meshio

    with _contained(f"read it as {form}") as printed:
        mesh = meshio.read(path, form)
    if "cannot handle" in _one_line(printed):
        raise MeshError(f"cells would be lost. meshio says: {_one_line(printed)}")
    return raw_from_meshio(mesh, path.name)
