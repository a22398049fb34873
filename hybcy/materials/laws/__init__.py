"""Constitutive laws, one in each file."""
