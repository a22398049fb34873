"""Picks the reader for a file, by its content first and its extension second."""

import os
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from hybcy.errors import MeshError
from hybcy.io.formats.abaqus.instances import read_abaqus
from hybcy.io.formats.ansys.cdb_reader import read_ansys
from hybcy.io.formats.exodus import read_exodus
from hybcy.io.formats.geogram import read_geogram
from hybcy.io.formats.gmsh.msh_reader import BINARY_HEADER, read_gmsh
from hybcy.io.formats.ideas import read_ideas
from hybcy.io.formats.med.med_reader import read_med
from hybcy.io.formats.medit import read_medit, read_medit_binary
from hybcy.io.formats.meshio_files import meshio_formats, read_with_meshio
from hybcy.io.formats.nastran.bdf_reader import read_nastran
from hybcy.io.formats.unsupported import refuse_by_content, refuse_by_extension
from hybcy.io.formats.vtk.legacy_reader import read_legacy_vtk
from hybcy.io.formats.vtk.vtu_reader import read_vtu
from hybcy.io.parsing.file_content import as_text, load, load_if_starts_with, quote
from hybcy.io.raw import RawMesh

_READERS: dict[str, Callable[[bytes, str], RawMesh]] = {
    "gmsh": read_gmsh,
    "medit": read_medit,
    "meshb": read_medit_binary,
    "geogram": read_geogram,
    "vtk": read_legacy_vtk,
    "vtu": read_vtu,
    "exodus": read_exodus,
    "med": read_med,
    "ideas": read_ideas,
    "ansys archive": read_ansys,
}
#: These readers take the path, to find the files that a deck includes.
_READERS_OF_PATHS = {"abaqus": read_abaqus, "nastran": read_nastran}
#: What the start of a file looks like. The surest signs come first.
_SIGNATURES = {
    "geogram": rb"\AHEAD(?s:.{12})GEOGRAM",
    "meshb": rb"\A(?:\x01\0\0\0[\x01-\x04]\0\0\0|\0\0\0\x01\0\0\0[\x01-\x04])",
    "vtk": rb"\A\s*# *vtk DataFile",
    "vtu": rb"\A\s*(?:<[?!][^>]*>\s*)*<VTKFile",
    "exodus": rb"\ACDF[\x01\x02\x05]",
    "ideas": rb"\A\s*-1[ \t]*\n *\d+[ \t]*$",
    "gmsh": rb"^[ \t]*\$MeshFormat",
    "medit": rb"^[ \t]*MeshVersionFormatted",
    "abaqus": rb"^[ \t]*\*(?:HEADING|NODE|PART|INCLUDE)[ \t]*(?:,|$)",
    "ansys archive": rb"^[ \t]*(?:/PREP7|/COM, ?ANSYS|NBLOCK *,)",
    "nastran": rb"^(?:BEGIN +BULK|CEND\b|GRID\*?(?:[ \t]*,|[ \t]+\d))",
}
#: Formats whose signature may be missing, or lie far into the file.
EXTENSIONS = {".inp": "abaqus", ".bdf": "nastran", ".nas": "nastran", ".fem": "nastran", ".blk": "nastran"}
EXTENSIONS |= {".med": "med", ".rmed": "med", ".unv": "ideas", ".cdb": "ansys archive"}
EXTENSIONS |= dict.fromkeys([".e", ".exo", ".ex2", ".g", ".gen"], "exodus")
#: Extensions that have a reader here, so a file without its signature is not left to meshio.
_EXPECTED_START = {
    ".msh": "a Gmsh file starts with $MeshFormat",
    ".mesh": "a Medit file starts with MeshVersionFormatted",
    ".meshb": "a binary Medit file starts with the number 1 and its version",
    ".geogram": "a geogram file starts with HEAD",
    ".vtu": "a VTU file starts with <VTKFile",
    ".vtk": "a VTK file starts with '# vtk DataFile'",
}


def read_raw(path: str | os.PathLike[str]) -> RawMesh:
    """The cells and groups of a mesh file, as the file gives them.

    Raises:
        MeshError: Names the file, the cause and the place.
    """
    if not isinstance(path, str | os.PathLike):
        raise MeshError(f"expected the path of a mesh file, got {type(path).__name__}")
    try:
        return read_file(Path(path))
    except MeshError as error:
        raise MeshError(f"{os.fspath(path)}: {error}") from error.__cause__
    except MemoryError:
        raise MeshError(f"{os.fspath(path)}: there is not enough memory to read it") from None


@np.errstate(all="ignore")  # absurd numbers become inf or NaN, which the readers then report
def read_file(path: Path) -> RawMesh:
    """As `read_raw`, with errors that do not name the file."""
    if view := load_if_starts_with(path, BINARY_HEADER):  # the one format where loading takes as long as parsing
        return read_gmsh(view, path.name)
    data = load(path)
    if (form := _format_of(path, data)) in _READERS:
        return _READERS[form](data, path.name)
    if form in _READERS_OF_PATHS:
        return _READERS_OF_PATHS[form](data, path)
    return read_with_meshio(path, form)


def _format_of(path: Path, data: bytes) -> str:
    start = data[:65536]
    text = as_text(start)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if not data or data.isspace():
        raise MeshError("the file is empty")
    refuse_by_content(text)
    if suffix in (".k", ".key", ".dyn") and not re.search(rb"(?i)\*ELEMENT *,", data):  # it has *NODE too
        refuse_by_extension(suffix)
    for form, signature in _SIGNATURES.items():
        if re.search(signature, start if form in ("geogram", "meshb", "exodus") else text, re.I | re.M):
            return form
    refuse_by_extension(suffix)
    if suffix in EXTENSIONS:
        return EXTENSIONS[suffix]
    if suffix == ".msh" and text.lstrip().startswith(b"("):
        return "ansys"
    if suffix not in _EXPECTED_START and (formats := meshio_formats(path)):
        return formats[0]
    expected = _EXPECTED_START.get(suffix, f"no mesh format is known by its content or by the extension {suffix!r}")
    raise MeshError(f"line 1: {expected}; this file starts with {quote(text)}")
