"""Mesh files, to and from plain cell blocks and groups. docs/formats.md describes each format."""

from hybcy.io.formats.meshio_mesh import raw_from_meshio, raw_to_meshio
from hybcy.io.reading import read_raw
from hybcy.io.writing import write_raw

__all__ = ["raw_from_meshio", "raw_to_meshio", "read_raw", "write_raw"]
