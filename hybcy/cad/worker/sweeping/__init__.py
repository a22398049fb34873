"""Lays swept hexes into a body. All lengths here are in units of the cell size."""
