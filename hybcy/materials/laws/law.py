"""What a constitutive law provides: the name of its assembly kernel, and its stress or flux at a point."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from hybcy._types import Floats, Mask
from hybcy.geometry.points import Points
from hybcy.materials.properties import Property


class Law(ABC):
    #: The field's components, and the kernel in ``_cells.pyx`` that takes this law's `constants`.
    components: ClassVar[int]
    kernel: ClassVar[str]

    def __init__(self, *properties: Property) -> None:
        self.properties = properties
        #: Whether the constants can differ within a cell.
        self.varies = any(each.varies for each in properties)

    @abstractmethod
    def constants(self, points: Points) -> Floats:
        """``[cell, point, constant]``; an axis along which nothing changes has length 1."""

    def contracts(self, points: Points) -> Mask:
        """``[cell or 1]``: whether the material has a Poisson effect in some direction."""
        return np.zeros(1, bool)

    @staticmethod
    @abstractmethod
    def response(constants: Floats, gradients: Floats) -> Floats:
        """The response, which is the stress or the heat flux, from ``[cell, point, component, axis]`` gradients."""

    @staticmethod
    @abstractmethod
    def energy_roots(constants: Floats, gradients: Floats) -> Floats:
        """``[cell, point, k]`` weighted strains or gradients, whose squares add up to twice the energy density."""

    @staticmethod
    @abstractmethod
    def inflow(response: Floats, normals: Floats) -> Floats:
        """The ``[component, cell, point]`` traction or heat inflow on faces with ``[axis, cell, point]`` normals."""


class Elastic(Law):
    components, kernel = 3, "elasticity"

    @staticmethod
    def inflow(response: Floats, normals: Floats) -> Floats:
        return np.einsum("cpka,acp->kcp", response, normals)
