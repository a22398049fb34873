"""Tells the likely cause when a well-supported problem cannot be solved."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from hybcy.errors import SolverError
from hybcy.mesh import Mesh
from hybcy.mesh.face_rows import mean_thickness
from hybcy.solvers.eigensolver import NotConverged
from hybcy.solvers.sparse.masked import SingularError

#: A ratio of length to thickness. Bending is softer than stretching by its fourth power, which leaves few digits.
SLENDER = 300


@contextmanager
def explain_failure(mesh: Mesh) -> Iterator[None]:
    try:
        yield
    except SolverError as error:
        if not isinstance(error, NotConverged):
            _add_cause(error, mesh)
        raise


def measure_slenderness(mesh: Mesh) -> float:
    return float(np.linalg.norm(np.ptp(mesh.points, axis=0)) / mean_thickness(mesh))


def _add_cause(error: SolverError, mesh: Mesh) -> None:
    if (slenderness := measure_slenderness(mesh)) > SLENDER:
        symptom = "" if isinstance(error, SingularError) else f". {str(error).partition('. ')[0]}"
        error.args = (
            f"The part is too thin to be solved as a solid: it is about {float(f'{slenderness:.1g}'):,.0f} times as "
            "long as thick, taking 2 × volume / area as its thickness, and round-off swamps its stiffness. Solve a "
            f"shorter piece, or use a code with shells or beams{symptom}",
        )
    elif isinstance(error, SingularError):
        error.args = (
            "The supports hold every body, but the matrix is singular to working precision. Look for very thin "
            "features, very flat cells, or materials or films whose constants differ by many powers of ten",
        )
