"""Boundary conditions, loads and constraints. Each is a record that gives its own terms on any space."""
