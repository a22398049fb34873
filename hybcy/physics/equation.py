"""What the analyses need to know of a physics."""

from abc import ABC, abstractmethod
from typing import ClassVar

from hybcy._types import Floats
from hybcy.assembly.formulations import Standard
from hybcy.conditions.body_loads import VolumeSource
from hybcy.fields.quantities import Quantity
from hybcy.mesh import Mesh
from hybcy.physics.inertia import Mass
from hybcy.spaces import ContinuousSpace


class Physics(ABC):
    """An equation with its constants, apart from any mesh."""

    #: What its solutions report. The first is the field itself.
    quantities: ClassVar[tuple[Quantity, ...]]
    #: The quantity whose peak matters.
    peak_quantity: ClassVar[Quantity]

    @property
    @abstractmethod
    def volume_source(self) -> VolumeSource: ...

    @abstractmethod
    def formulation_on(self, mesh: Mesh) -> Standard:
        """The material law and the kind of element. This checks all the constants."""

    def mass_in(self, space: ContinuousSpace) -> Mass | None:
        return None

    def warn_of_limits(self, space: ContinuousSpace, unknowns: Floats) -> None:
        """Warn if a solution lies outside the range in which the equation holds."""
        return
