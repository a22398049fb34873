"""What other codes build on: their own forms in these spaces, and multigrid for the matrices."""

from hybcy.forms.integrals import assemble_matrix, assemble_vector
from hybcy.forms.integrand import Argument
from hybcy.forms.scipy_preconditioner import preconditioner

__all__ = ["Argument", "assemble_matrix", "assemble_vector", "preconditioner"]
