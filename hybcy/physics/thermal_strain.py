"""Thermal strain."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from hybcy._types import Floats
from hybcy.assembly.load_vectors import NodalLoads
from hybcy.assembly.samples import FieldPoints
from hybcy.conditions.condition import AppliedLoad
from hybcy.fields import Field
from hybcy.fields.cell_values import CellValues
from hybcy.fields.transfer import transfer_field
from hybcy.materials.interfaces import Divider, Partition
from hybcy.materials.properties import EXPANSION, TEMPERATURE, Constant, Property
from hybcy.mesh.selection.places import Where, whole_body
from hybcy.physics.linear_elasticity import LinearElasticity
from hybcy.spaces import ContinuousSpace


@dataclass(eq=False)
class ThermalLoad(AppliedLoad):
    """The nodal loads that are equivalent to a thermal strain."""

    strain: "ThermalStrain"

    def free_strain(self) -> "ThermalStrain":
        return self.strain


@dataclass(frozen=True, eq=False)
class BodyTemperature:
    """The temperature of an elastic body, and that at which it has no strain."""

    material: LinearElasticity
    value: Constant | Field
    reference: Constant | Field
    where: Where = ()
    name: ClassVar[str] = "temperature"

    def on(self, space: ContinuousSpace) -> ThermalLoad:
        strain = ThermalStrain(space, self)
        loads = replace(self.material.formulation_on(space.mesh), free_strain=strain).free_loads(space.layout)
        return ThermalLoad(whole_body(space.mesh), NodalLoads.nonzero(loads), strain)


class ThermalStrain:
    """α (T − reference), in one space.

    Attributes:
        field: T, if it was given as a field.
    """

    def __init__(self, space: ContinuousSpace, given: BodyTemperature) -> None:
        self._expansion = Property(EXPANSION, given.material.require("expansion", "A temperature"), space.mesh)
        self._is_enhanced = given.material.formulation == "enhanced"
        self._levels = [
            transfer_field(each, space, TEMPERATURE.name)
            if isinstance(each, Field)
            else Property(TEMPERATURE, each, space.mesh)
            for each in (given.value, given.reference)
        ]
        properties = [each for each in self._levels if isinstance(each, Property)]
        regions = [each.regions for each in self._levels if isinstance(each, CellValues) and each.regions is not None]
        self.properties: tuple[Divider, ...] = (self._expansion, *properties, *map(Partition, regions))
        self.field = given.value if isinstance(given.value, Field) and given.value.space is space else None
        if self.field is None and isinstance(self._levels[0], CellValues):
            self.field = Field(space, self._levels[0].average(space.layout))

    def _temperatures_at(self, values: CellValues, points: FieldPoints) -> Floats:
        """A first-order cell takes the mean temperature: a strain that varied within it would show as false stress."""
        element = points.block.element
        if len(element.nodes[-1]) > 1 or (self._is_enhanced and element.shape == "hex"):
            return values.at(points)
        return values.in_block(points.block)[:, : points.block.corners.shape[1]].mean(axis=1, keepdims=True)

    def at(self, points: FieldPoints) -> Floats:
        hot, cold = (
            each.at(points)[..., 0] if isinstance(each, Property) else self._temperatures_at(each, points)
            for each in self._levels
        )
        expansion = self._expansion.at(points)
        is_isotropic = expansion.shape[2] == 1
        tensor = expansion[..., None] * np.eye(3) if is_isotropic else expansion.reshape(*expansion.shape[:2], 3, 3)
        return (hot - cold)[..., None, None] * tensor
