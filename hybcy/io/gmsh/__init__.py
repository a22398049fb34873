"""Gmsh's MSH format."""

from hybcy.io.gmsh.reader import BINARY_HEADER, read_gmsh
from hybcy.io.gmsh.writer import write_gmsh

__all__ = ["BINARY_HEADER", "read_gmsh", "write_gmsh"]
