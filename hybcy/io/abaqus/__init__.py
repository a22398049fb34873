"""Reads the input decks of Abaqus and CalculiX."""

from hybcy.io.abaqus.model import read_abaqus

__all__ = ["read_abaqus"]
