"""The discretisation error of a solution, in the energy norm."""
