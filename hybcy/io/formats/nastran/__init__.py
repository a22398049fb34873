"""Reads Nastran bulk data."""

from hybcy.io.formats.nastran.bdf_writer import write_nastran
from hybcy.io.formats.nastran.bulk import read_nastran

__all__ = ["read_nastran", "write_nastran"]
