"""Elasticity with a 6×6 stiffness, in the order xx, yy, zz, xy, yz, xz and with engineering shears."""

import numpy as np
from numpy.typing import ArrayLike

from hybcy._types import Floats, Mask
from hybcy.errors import ProblemError
from hybcy.geometry.points import Points
from hybcy.materials.laws.law import Elastic
from hybcy.materials.properties import Constant, Kind, Property, is_positive_definite
from hybcy.mesh import Mesh
from hybcy.values import Value, constant

#: For each entry of a tensor, its place among the six.
VOIGT = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2]])
_ROWS, _COLUMNS = np.array([0, 1, 2, 0, 1, 0]), np.array([0, 1, 2, 1, 2, 2])
_TO_STRAINS = np.eye(6)[VOIGT.ravel()]


def _evaluate_stiffness(value: Value, positions: Floats, name: str, sizes: tuple[int, ...]) -> Floats:
    """A function gives ``[row, column, point]``."""
    flat = positions.reshape(3, -1)
    given = value(*flat.copy()) if callable(value) else value
    try:
        matrices = np.asarray(given, float)
    except (TypeError, ValueError):
        matrices = np.empty(0)
    if matrices.shape not in ((6, 6), (6, 6, flat.shape[1])) or not np.isfinite(matrices).all():
        raise ProblemError(f"{name} must be six rows of six finite numbers, such as `orthotropic` gives")
    return np.broadcast_to(matrices.reshape(36, -1), (36, flat.shape[1])).reshape(36, *positions.shape[1:])


STIFFNESS = Kind(
    "The stiffness", "symmetric and positive definite", is_positive_definite, (36,), evaluate=_evaluate_stiffness
)


class Anisotropic(Elastic):
    """The stress is σ = C ε. The constants are the 36 entries of C."""

    def __init__(self, stiffness: Constant, mesh: Mesh) -> None:
        super().__init__(Property(STIFFNESS, stiffness, mesh))

    def constants(self, points: Points) -> Floats:
        return self.properties[0].at(points)

    def contracts(self, points: Points) -> Mask:
        """Only an isotropic material with ν = 0 has none in any direction."""
        constants = self.constants(points)
        misfits = constants / constants[..., :1] - np.diag([1, 1, 1, 0.5, 0.5, 0.5]).ravel()
        return np.abs(misfits).max(axis=(1, 2)) > 1e-9

    @staticmethod
    def response(constants: Floats, gradients: Floats) -> Floats:
        return (_strains(gradients) @ constants.reshape(*constants.shape[:2], 6, 6))[:, :, 0, VOIGT]

    @staticmethod
    def energy_roots(constants: Floats, gradients: Floats) -> Floats:
        return (_strains(gradients) @ np.linalg.cholesky(constants.reshape(*constants.shape[:2], 6, 6)))[:, :, 0]


def _strains(gradients: Floats) -> Floats:
    return (gradients.reshape(-1, 9) @ _TO_STRAINS).reshape(*gradients.shape[:2], 1, 6)


def orthotropic(young: ArrayLike, poisson: ArrayLike, shear: ArrayLike, axes: ArrayLike | None = None) -> Floats:
    """The 6×6 stiffness of a material with three planes of symmetry, such as wood or a layer of fibres.

    Args:
        young: E1, E2 and E3.
        poisson: ν12, ν13 and ν23, where νij is the contraction along j under a pull along i.
        shear: G12, G13 and G23.
        axes: The material's directions 1 and 2, by default x and y. The second need only lie in their plane.

    Raises:
        ProblemError: If the constants make no stable material.

    Examples:
        >>> print(hybcy.orthotropic((9, 2, 1), (0, 0, 0), (4, 5, 6)).diagonal().round(9))
        [9. 2. 1. 4. 6. 5.]
    """
    moduli = constant(young, "The Young's moduli", (3,))
    ratios = constant(poisson, "The Poisson's ratios", (3,))
    shears = constant(shear, "The shear moduli", (3,))
    if min(*moduli, *shears) <= 0:
        raise ProblemError(f"The moduli of an orthotropic material must be positive, not {young!r} and {shear!r}")
    compliance = np.diag(1 / np.append(moduli, shears[[0, 2, 1]]))
    compliance[[0, 0, 1], [1, 2, 2]] = compliance[[1, 2, 2], [0, 0, 1]] = -ratios / moduli[[0, 0, 1]]
    if np.linalg.eigvalsh(compliance)[0] <= 1e-14 * compliance.max():
        raise ProblemError(
            f"The Poisson's ratios {poisson!r} make a stiffness that is not positive definite. They are ν12, ν13 and "
            "ν23, and each νij must be well below √(Ei / Ej)"
        )
    return rotate_stiffness(np.linalg.inv(compliance).astype(float), np.eye(3) if axes is None else frame_of(axes))


def frame_of(axes: ArrayLike) -> Floats:
    """Three unit rows, from the first and from another in the plane of the second."""
    try:
        first, second = np.asarray(axes, float).reshape(2, 3)
    except (TypeError, ValueError):
        first = second = np.zeros(3)
    third = np.cross(first, second)
    if not np.linalg.norm(third) > 1e-9 * np.linalg.norm(first) * np.linalg.norm(second):
        raise ProblemError(f"The axes must be two directions that are not parallel, not {axes!r}")
    frame = np.array([first, np.cross(third, first), third])
    return frame / np.linalg.norm(frame, axis=1, keepdims=True)


def rotate_stiffness(stiffness: Floats, frames: Floats) -> Floats:
    """A stiffness in x, y and z, from one in the axes that are the rows of each of the ``(..., 3, 3)`` frames."""
    rows, columns = frames[..., _ROWS, :], frames[..., _COLUMNS, :]
    products = (rows[..., :, None] * columns[..., None, :]).reshape(*frames.shape[:-2], 6, 9)
    to_local = np.array([1, 1, 1, 2, 2, 2])[:, None] * products @ (_TO_STRAINS / _TO_STRAINS.sum(axis=0))
    result = to_local.mT @ stiffness @ to_local
    return (result + result.mT) / 2
