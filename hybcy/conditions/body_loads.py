"""Loads on the volume: heat sources, body forces, gravity and centrifugal forces."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from hybcy._types import Floats
from hybcy.assembly.load_vectors import NodalLoads, load_degree, volume_loads
from hybcy.assembly.samples import Samples, over_cells
from hybcy.conditions.condition import AppliedLoad
from hybcy.materials.properties import DENSITY, SOURCE, Constant, Property
from hybcy.mesh import Mesh
from hybcy.mesh.selection.places import Where, select, whole_body
from hybcy.spaces import ContinuousSpace
from hybcy.spaces.layout import Block, Layout
from hybcy.values import Value, constant


@dataclass(frozen=True, eq=False)
class VolumeSource:
    """The equation's own heat source or body force. It is assembled with the matrix, so MPI ranks share that work."""

    value: Value | Mapping[str, Value]
    components: int
    #: What messages call it.
    name: str
    #: The mesh whose groups a heat source names, if it is given by group.
    mesh: Mesh | None = None

    def on(self, mesh: Mesh) -> "VolumeSource":
        """The same source for one mesh. This checks it."""
        if isinstance(self.value, Mapping) and self.components == 1:
            Property(SOURCE, self.value, mesh)
            return replace(self, mesh=mesh)
        if not callable(self.value):
            constant(self.value, f"The {self.name}", (self.components,))
        return self

    def over(self, layout: Layout) -> Floats:
        if self.mesh is None:
            return volume_loads(layout, cast(Value, self.value), f"The {self.name}", (self.components,))
        source, loads = Property(SOURCE, self.value, self.mesh), np.zeros((layout.n_dofs, 1))
        for samples in over_cells(layout, lambda block: load_degree(block, source.varies)):
            samples.add_loads((source.at(samples)[..., 0] * samples.measures)[None], loads)
        return loads


@dataclass(frozen=True, eq=False)
class BodyLoad:
    """ρ (a + B (x − origin)) for each unit of volume: gravity, a centrifugal force, or a deck's load on elements."""

    name: str
    density: Constant
    #: a, as ``[cell, component]``. A single row holds for all cells.
    uniform: Floats
    #: B, as ``[cell, 3, 3]``; None if it is zero.
    gradient: Floats | None = None
    origin: Floats = field(default_factory=lambda: np.zeros(3))
    #: The cells that carry the load; by default all.
    where: Where = ()

    @classmethod
    def centrifugal(cls, density: Constant, velocity: Floats, point: Floats) -> "BodyLoad":
        """For a steady angular velocity about a line through a point."""
        outwards = velocity @ velocity * np.eye(3) - np.outer(velocity, velocity)
        return cls("spin", density, np.zeros((1, 3)), outwards[None], point)

    def on(self, space: ContinuousSpace) -> AppliedLoad:
        def for_each_mass(samples: Samples) -> Floats:
            rows = samples.cells if len(self.uniform) > 1 else [0]
            values = self.uniform[rows, :, None]
            if self.gradient is not None:
                values = values + self.gradient[rows] @ (samples.positions.swapaxes(0, 1) - self.origin[:, None])
            return values.swapaxes(0, 1)

        loads = integrate_body_load(space, self.density, for_each_mass, self.uniform.shape[1])
        place = select(space.mesh, self.where) if self.where else whole_body(space.mesh)
        return AppliedLoad(place.with_faces(np.zeros(len(place.faces), bool)), NodalLoads.nonzero(loads))


def integrate_body_load(
    space: ContinuousSpace, density: Constant, value: Callable[[Samples], Floats], components: int
) -> Floats:
    """∫ ρ f φi, as ``[dof, component]``."""
    material = Property(DENSITY, density, space.mesh)
    loads = np.zeros((space.n_dofs, components))
    for samples in over_cells(space.layout, _degree):
        samples.add_loads(value(samples) * (material.at(samples)[..., 0] * samples.measures), loads)
    return loads


def _degree(block: Block) -> int:
    """The quadrature degree: exact for a linear f where that is cheap, and always exact for the total mass."""
    return max(min(block.element.degree + block.maps.det_degree + 1, 7), block.maps.det_degree)
