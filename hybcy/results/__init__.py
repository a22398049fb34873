"""Solutions, and all that is computed from them: stresses, reactions, peaks and error estimates."""
