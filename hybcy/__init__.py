"""Heat conduction and linear elasticity on hex-dominant meshes."""
