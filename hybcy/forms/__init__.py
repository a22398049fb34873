"""Assembly of a user's own weak forms, and a multigrid preconditioner for the resulting matrices."""

from hybcy.forms.integrals import assemble_matrix, assemble_vector
from hybcy.forms.integrand import Argument
from hybcy.forms.scipy_preconditioner import preconditioner

__all__ = ["Argument", "assemble_matrix", "assemble_vector", "preconditioner"]
