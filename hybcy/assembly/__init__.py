"""Integrals over a space: matrices and load vectors."""
