"""MED, the format of Salome and of code_aster."""

from hybcy.io.formats.med.med_reader import read_med
from hybcy.io.formats.med.med_writer import write_med

__all__ = ["read_med", "write_med"]
