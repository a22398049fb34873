"""Reads Nastran bulk data."""

from hybcy.io.nastran.model import read_nastran

__all__ = ["read_nastran"]
