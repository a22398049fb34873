"""Cell maps with their Jacobians and inverses, and the geometry of faces and surfaces. Knows no physics."""
