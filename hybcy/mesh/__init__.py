"""The mesh, its places and its report. Knows no unknowns."""

from hybcy.io.groups import Group
from hybcy.mesh.mesh import Mesh

__all__ = ["Group", "Mesh"]
