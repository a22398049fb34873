"""Reads and writes the remaining formats through meshio, which may print, exit or raise anything."""

import io
import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from hybcy.errors import MeshError
from hybcy.io.formats.meshio_mesh import raw_from_meshio, raw_to_meshio
from hybcy.io.parsing.hdf5_netcdf import library_errors, missing_package
from hybcy.io.raw import RawMesh

_log = logging.getLogger(__name__)

_SURFACE_FORMATS = {"obj", "off", "ply", "stl", "svg", "wkt"}
#: These are written to memory first, as the HDF5 library may crash the program if one of its own writes fails.
_HDF5_FORMATS = {"cgns", "h5m", "hmf"}
#: meshio's readers that may loop for ever on a truncated file, and whether they read bytes or text.
_READ_PAST_THE_END = {"ansys": bytes, "mdpa": bytes, "permas": str, "su2": str, "tecplot": str}


def meshio_formats(path: Path) -> list[str]:
    """The formats that meshio knows by this extension."""
    import meshio

    known, name = meshio.extension_to_filetypes, path.name.lower()
    return [form for extension in known if name.endswith(extension) for form in known[extension]]


@contextmanager
def _capture_meshio(action: str) -> Iterator[io.StringIO]:
    """Capture what meshio prints, and turn each of its failures into a `MeshError`."""
    printed = io.StringIO()
    try:
        with redirect_stdout(printed), redirect_stderr(printed), warnings.catch_warnings(action="ignore"):
            yield printed
    except ImportError as error:
        raise missing_package(error) from error
    except SystemExit:
        raise MeshError(f"meshio cannot {action}: {_one_line(printed)}") from None
    except Exception as error:
        raise MeshError(f"meshio cannot {action} ({type(error).__name__}: {str(error)[:200]})") from error
    if printed.getvalue():
        _log.info("meshio: %s", _one_line(printed))


def _one_line(printed: io.StringIO) -> str:
    return " ".join(printed.getvalue().split())[:400]


class _EndingFile(io.FileIO):
    """A file that raises `EOFError` if a reader keeps reading past its end."""

    _empty_reads = 0

    def readinto(self, buffer: Any) -> int | None:
        size = super().readinto(buffer)
        self._empty_reads = 0 if size else self._empty_reads + 1
        if self._empty_reads > 100:
            raise EOFError("the file is cut short")
        return size


def _require_tetgen_headers(path: Path) -> None:
    """Check that both files have a header, for which meshio would otherwise search for ever."""
    for half in path.with_suffix(".node"), path.with_suffix(".ele"):
        if not half.is_file() or not re.search(rb"(?m)^[ \t]*\d", half.read_bytes()):
            raise MeshError(f"{half.name} is missing or holds no counts")


def _require_meshio_layout(path: Path) -> None:
    with library_errors("CGNS"):
        import h5py

        with h5py.File(path) as file:
            if "Base/Zone1/GridElements" not in file:
                raise MeshError("CGNS is not read, but for the files that meshio writes; save the mesh as .msh or .med")


def read_with_meshio(path: Path, form: str) -> RawMesh:
    import meshio

    if form in _SURFACE_FORMATS:
        raise MeshError(f"this is a surface mesh: the format {form} holds no volume cells")
    if form == "cgns":
        _require_meshio_layout(path)
    if form == "tetgen":
        _require_tetgen_headers(path)
    with _capture_meshio(f"read it as {form}") as printed, ExitStack() as stack:
        source: Path | IO[Any] = path
        if form in _READ_PAST_THE_END and path.suffix != ".gz":
            source = stack.enter_context(io.BufferedReader(_EndingFile(path)))
            if _READ_PAST_THE_END[form] is str:
                source = stack.enter_context(io.TextIOWrapper(source, "utf-8-sig", "replace"))
        mesh = meshio.read(source, form)
    if "cannot handle" in _one_line(printed):
        raise MeshError(f"cells would be lost. meshio says: {_one_line(printed)}")
    return raw_from_meshio(mesh, path.name)


def write_with_meshio(path: Path, form: str, raw: RawMesh) -> None:
    import meshio

    mesh = raw_to_meshio(replace(raw, groups={}))
    buffer = io.BytesIO() if form in _HDF5_FORMATS else None
    try:
        with _capture_meshio(f"write it as {form}"):
            meshio.write(buffer or path, mesh, form)
    except MeshError:
        _require_room(path.parent, 2**16 + raw.points.nbytes + sum(block.data.nbytes for block in mesh.cells))
        raise
    if buffer:
        path.write_bytes(buffer.getbuffer())
    else:
        _require_room(path.parent, 1)


def _require_room(folder: Path, size: int) -> None:
    """Raise the system's own error if a file that meshio wrote cannot grow by `size` bytes.

    NumPy may drop the end of a file in silence when the disk is full, and netCDF does not name that cause.
    """
    for path in folder.iterdir():
        with path.open("ab") as file:
            end = file.tell()
            file.write(bytes(size))
            file.truncate(end)
