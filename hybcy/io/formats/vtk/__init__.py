"""Reads and writes VTK's grids: ``.vtu`` (XML) and ``.vtk`` (legacy)."""

from hybcy.io.formats.vtk.legacy import read_legacy_vtk
from hybcy.io.formats.vtk.xml_grid import read_vtu

__all__ = ["read_legacy_vtk", "read_vtu"]
