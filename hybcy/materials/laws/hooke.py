"""Hooke's law for an isotropic material."""

import numpy as np

from hybcy._types import Floats, Mask
from hybcy.geometry.points import Points
from hybcy.materials.laws.law import Elastic
from hybcy.materials.properties import POISSON, YOUNG, Constant, Property
from hybcy.mesh import Mesh

#: Orthonormal strains, by the nine entries of a gradient: the dilation, and five that keep the volume.
_STRAIN_MODES = np.zeros((9, 6))
_STRAIN_MODES[::4, :3] = np.array([[1, 1, 1], [1, -1, 1], [1, 0, -2]]) / np.sqrt([3, 2, 6])
_STRAIN_MODES[[1, 3, 5, 7, 2, 6], [3, 3, 4, 4, 5, 5]] = np.sqrt(0.5)


class Hooke(Elastic):
    """The stress is σ = λ tr ε I + 2 μ ε. The constants are Lamé's λ and μ."""

    def __init__(self, young: Constant, poisson: Constant, mesh: Mesh) -> None:
        super().__init__(Property(YOUNG, young, mesh), Property(POISSON, poisson, mesh))

    def constants(self, points: Points) -> Floats:
        young, poisson = (each.at(points) for each in self.properties)
        shear = young / (2 * (1 + poisson))
        return np.concatenate([2 * shear * poisson / (1 - 2 * poisson), shear], axis=2)

    def contracts(self, points: Points) -> Mask:
        return np.any(self.constants(points)[..., 0], axis=1)

    @staticmethod
    def response(constants: Floats, gradients: Floats) -> Floats:
        lame, shear = np.moveaxis(constants, 2, 0)[..., None, None]
        dilation = np.trace(gradients, axis1=2, axis2=3)[..., None, None]
        return lame * dilation * np.eye(3) + shear * (gradients + gradients.swapaxes(2, 3))

    @staticmethod
    def energy_roots(constants: Floats, gradients: Floats) -> Floats:
        roots = (gradients.reshape(-1, 9) @ _STRAIN_MODES).reshape(*gradients.shape[:2], 6)
        roots *= np.sqrt(constants @ [[3, 0, 0, 0, 0, 0], [2, 2, 2, 2, 2, 2]])
        return roots
