"""Says when a model lies beyond linear theory, or beyond double precision."""

import numpy as np

from hybcy._types import Floats
from hybcy.assembly.samples import spread_through
from hybcy.errors import SolverError, warn
from hybcy.mesh import Mesh
from hybcy.mesh.face_rows import mean_thickness
from hybcy.solvers.sparse.masked import SingularError
from hybcy.spaces import Space

#: Beyond these, the terms that linear theory drops are some percent of those that it keeps.
_LARGE_STRAIN, _LARGE_ROTATION = 0.05, 0.1
_SAMPLED_CELLS = 2000
#: Bending is softer than stretching by the fourth power of this, which leaves few of a double's digits.
_SLENDER = 300


def warn_of_large_deformation(space: Space, displacement: Floats) -> None:
    """The worst hundredth of the cells is passed over, as a point load or a sharp corner always strains a few."""
    samples = spread_through(space.layout, _SAMPLED_CELLS)
    gradients = np.concatenate([each.gradients(displacement)[:, 0] for each in samples])
    strains = np.abs(gradients + gradients.mT) / 2
    spins = gradients - gradients.mT
    strain = np.quantile(strains.max(axis=(1, 2)), 0.99)
    rotation = np.quantile(np.linalg.norm(spins, axis=(1, 2)) / 8**0.5, 0.99)
    found = [f"strains reach {100 * strain:.3g}%"] * bool(strain > _LARGE_STRAIN)
    found += [f"rotations reach {np.degrees(rotation):.3g}°"] * bool(rotation > _LARGE_ROTATION)
    if found:
        warn(
            f"The deformation is too large for linear theory: {' and '.join(found)}. Check the units of the loads and "
            "of Young's modulus: that of steel is 210e3 with N and mm, and 210e9 with N and m"
        )


def explain(error: SolverError, mesh: Mesh) -> None:
    """Give its likely cause to the error of a solve whose supports are known to hold every body."""
    slenderness = np.linalg.norm(np.ptp(mesh.points, axis=0)) / mean_thickness(mesh)
    if slenderness > _SLENDER:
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
