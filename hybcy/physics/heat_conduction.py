"""Heat conduction: c ∂u/∂t − div(κ ∇u) = source."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hybcy.assembly.formulations import Standard
from hybcy.conditions.body_loads import VolumeSource
from hybcy.fields.quantities import Quantity
from hybcy.materials.laws.fourier import Fourier
from hybcy.materials.properties import CAPACITY, Constant, Property
from hybcy.mesh import Mesh
from hybcy.physics.equation import Physics
from hybcy.values import Value

HEAT_FLUX = Quantity("heat_flux", "heat flux", np.asarray)


@dataclass(frozen=True, eq=False)
class HeatConduction(Physics):
    conductivity: Constant = 1.0
    source: Value | Mapping[str, Value] = 0.0
    capacity: Constant | None = None

    quantities = (Quantity("temperature", "temperature", extremes=("min", "max")), HEAT_FLUX)
    peak_quantity = HEAT_FLUX

    @property
    def volume_source(self) -> VolumeSource:
        return VolumeSource(self.source, 1, "source")

    def formulation_on(self, mesh: Mesh) -> Standard:
        if self.capacity is not None:
            Property(CAPACITY, self.capacity, mesh)
        return Standard(Fourier(self.conductivity, mesh))
