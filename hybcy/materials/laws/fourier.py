"""Fourier's law of heat conduction."""

import numpy as np

from hybcy._types import Floats
from hybcy.geometry.points import Points
from hybcy.materials.laws.law import Law
from hybcy.materials.properties import CONDUCTIVITY, Constant, Property
from hybcy.mesh import Mesh


class Fourier(Law):
    """The heat flux is −κ ∇u. The constants are κ, as one number or as the nine of a tensor."""

    components, kernel = 1, "diffusion"

    def __init__(self, conductivity: Constant, mesh: Mesh) -> None:
        super().__init__(Property(CONDUCTIVITY, conductivity, mesh))

    def constants(self, points: Points) -> Floats:
        return self.properties[0].at(points)

    @staticmethod
    def response(constants: Floats, gradients: Floats) -> Floats:
        if constants.shape[2] == 1:
            return -constants * gradients[:, :, 0]
        return -(gradients @ constants.reshape(*constants.shape[:2], 3, 3))[:, :, 0]

    @staticmethod
    def energy_roots(constants: Floats, gradients: Floats) -> Floats:
        if constants.shape[2] == 1:
            return np.sqrt(constants) * gradients[:, :, 0]
        return (gradients @ np.linalg.cholesky(constants.reshape(*constants.shape[:2], 3, 3)))[:, :, 0]

    @staticmethod
    def inflow(response: Floats, normals: Floats) -> Floats:
        return -np.einsum("cpa,acp->cp", response, normals)[None]
