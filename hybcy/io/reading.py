"""Picks the reader for a file, by its content first and its extension second."""

import os
import re
from pathlib import Path

from hybcy.errors import MeshError
from hybcy.io.content import as_text, load, quote
from hybcy.io.gmsh import read_gmsh
from hybcy.io.medit import read_medit, read_medit_binary
from hybcy.io.meshio_files import meshio_formats, read_with_meshio
from hybcy.mesh.raw import RawMesh


def read_raw(path: str | os.PathLike[str]) -> RawMesh:
    """The cells and groups of a mesh file, as the file gives them."""
    try:
        return _read(Path(path))
    except MeshError as error:
        raise MeshError(f"{os.fspath(path)}: {error}") from error.__cause__


def _read(path: Path) -> RawMesh:
    data = load(path)
    head = as_text(data[:65536])
    if re.search(rb"(?m)^\s*\$MeshFormat", head):
        return read_gmsh(data, path.name)
    if re.search(rb"(?mi)^\s*MeshVersionFormatted", head):
        return read_medit(data, path.name)
    if path.suffix.lower() == ".meshb":
        return read_medit_binary(data, path.name)
    if path.suffix.lower() != ".msh" and (forms := meshio_formats(path)):
        return read_with_meshio(path, forms[0])
    raise MeshError(f"its format is not known; it starts with {quote(head)}")
