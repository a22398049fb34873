"""Meshes of CAD parts, through Gmsh. docs/cad.md describes how."""

from hybcy.cad.meshing import mesh_cad

__all__ = ["mesh_cad"]
