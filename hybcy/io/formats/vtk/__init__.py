"""Reads and writes VTK's grids: ``.vtu`` (XML) and ``.vtk`` (legacy)."""
