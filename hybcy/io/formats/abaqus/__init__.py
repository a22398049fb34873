"""Reads and writes the meshes in the input decks of Abaqus and CalculiX."""
