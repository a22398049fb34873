"""Reads the blocked archives of ANSYS Mechanical APDL: .cdb files, and Workbench's input."""
