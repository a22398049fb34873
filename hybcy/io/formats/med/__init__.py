"""MED, the format of Salome and of code_aster."""
