"""Puts swept hexes into Gmsh's model, and fills the rest of the curves, faces and solids round them."""
