"""Functions from a problem to a result. Adaptivity and MPI wrap the static analysis from outside."""
