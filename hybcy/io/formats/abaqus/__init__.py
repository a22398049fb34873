"""Reads and writes the meshes in the input decks of Abaqus and CalculiX."""

from hybcy.io.formats.abaqus.inp_writer import write_abaqus
from hybcy.io.formats.abaqus.instances import read_abaqus

__all__ = ["read_abaqus", "write_abaqus"]
