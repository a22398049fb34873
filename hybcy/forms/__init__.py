"""Assembly of a user's own weak forms, and a multigrid preconditioner for the resulting matrices."""
