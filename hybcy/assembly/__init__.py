"""Integrals over a space: matrices and load vectors."""

from hybcy.assembly.load_vectors import load_vector
from hybcy.assembly.matrices import elasticity_matrix, mass_matrix, stiffness_matrix

__all__ = ["elasticity_matrix", "load_vector", "mass_matrix", "stiffness_matrix"]
