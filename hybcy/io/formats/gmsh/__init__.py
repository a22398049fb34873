"""Gmsh's MSH format."""

from hybcy.io.formats.gmsh.msh_reader import BINARY_HEADER, read_gmsh
from hybcy.io.formats.gmsh.msh_writer import write_gmsh

__all__ = ["BINARY_HEADER", "read_gmsh", "write_gmsh"]
