"""Reads the blocked archives of ANSYS Mechanical APDL: .cdb files, and Workbench's input."""

from hybcy.io.formats.ansys.archive import read_ansys

__all__ = ["read_ansys"]
