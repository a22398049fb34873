"""Mass, and the loads that act on it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from hybcy._types import Floats
from hybcy.assembly.samples import Samples, over_cells
from hybcy.materials.properties import DENSITY, Constant, Property
from hybcy.mesh.selection.places import Where
from hybcy.problems.loads import Applied, on_all
from hybcy.spaces import ContinuousSpace
from hybcy.spaces.layout import Block


class Mass(NamedTuple):
    total: float
    centre: Floats


def mass_of(space: ContinuousSpace, density: Constant) -> Mass:
    masses = per_mass(space, density, lambda samples: np.ones((1, 1, 1)), 1)[:, 0]
    return Mass(float(masses.sum()), masses @ space.dof_points / masses.sum())


@dataclass(frozen=True, eq=False)
class Gravity:
    density: Constant
    acceleration: Floats
    where: Where = ()
    name: ClassVar[str] = "gravity"

    def on(self, space: ContinuousSpace) -> Applied:
        return on_all(space, per_mass(space, self.density, lambda samples: self.acceleration[:, None, None], 3))


@dataclass(frozen=True, eq=False)
class Spin:
    """The centrifugal force of a steady turn about a line."""

    density: Constant
    #: Along the axis, in radians for each unit of time.
    velocity: Floats
    point: Floats
    where: Where = ()
    name: ClassVar[str] = "spin"

    def on(self, space: ContinuousSpace) -> Applied:
        outwards = self.velocity @ self.velocity * np.eye(3) - np.outer(self.velocity, self.velocity)

        def acceleration(samples: Samples) -> Floats:
            return np.tensordot(outwards, samples.positions - self.point[:, None, None], axes=1)

        return on_all(space, per_mass(space, self.density, acceleration, 3))


def per_mass(space: ContinuousSpace, density: Constant, value: Callable[[Samples], Floats], components: int) -> Floats:
    """∫ ρ f φi."""
    material = Property(DENSITY, density, space.mesh)
    loads = np.zeros((space.n_dofs, components))
    for samples in over_cells(space.layout, _degree):
        samples.add_loads(value(samples) * (material.at(samples)[..., 0] * samples.measures), loads)
    return loads


def _degree(block: Block) -> int:
    """Exact for a linear f where that is cheap, and always for the total mass."""
    return max(min(block.element.degree + block.maps.det_degree + 1, 7), block.maps.det_degree)
