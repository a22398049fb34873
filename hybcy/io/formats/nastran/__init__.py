"""Reads and writes Nastran bulk data."""
