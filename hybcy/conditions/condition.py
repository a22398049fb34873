"""What all conditions share.

A `Condition` is a record of what the user said, and holds on any mesh of the part. Applied to one space it gives a
`DiscreteCondition`: a `DirichletBC`, an `AppliedLoad`, a `RobinBC` or a `MultiPointConstraint`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.assembly.formulations import FreeStrain
from hybcy.assembly.load_vectors import NodalLoads
from hybcy.assembly.samples import Samples
from hybcy.errors import ProblemError, warn
from hybcy.mesh.selection.places import Place, Where, describe, parts_of, select_parts, union
from hybcy.spaces import ContinuousSpace
from hybcy.values import Value, evaluate


class Label(NamedTuple):
    """How summaries and messages name a condition."""

    #: Its position among the calls that made the problem's conditions.
    number: int = -1
    kind: str = ""
    where: str = ""


@dataclass(eq=False)
class DiscreteCondition:
    place: Place
    label: Label = field(default=Label(), kw_only=True)


@dataclass(eq=False)
class AppliedLoad(DiscreteCondition):
    """A Neumann condition or a body load, as consistent nodal loads."""

    loads: NodalLoads

    def free_strain(self) -> FreeStrain | None:
        """The strain that these loads stand for, if they stand for one."""
        return None


class Condition(Protocol):
    @property
    def where(self) -> Where: ...
    @property
    def name(self) -> str: ...
    def on(self, space: ContinuousSpace) -> DiscreteCondition: ...


@dataclass(frozen=True, eq=False)
class ByFace:
    """A value that is given face by face: ``[face, component]``, in the order in which its place selects them."""

    values: Floats


def evaluate_on_faces(value: Value | ByFace, faces: Ints, samples: Samples, name: str, size: int) -> Floats:
    """``[component, face, point]`` values at the quadrature points of some rows of a place's faces."""
    if isinstance(value, ByFace):
        return value.values[faces].T[..., None]
    return evaluate(value, samples.positions, name, (size,))


def sum_loads(loads: Sequence[AppliedLoad], shape: tuple[int, int]) -> Floats:
    vector = np.zeros(shape)
    for load in loads:
        load.loads.add_to(vector)
    return vector


def select_faces(space: ContinuousSpace, where: Where, user: str) -> Place:
    parts = select_parts(space.mesh, where)
    idle = [given for given, part in zip(parts_of(where), parts, strict=True) if not len(part.faces)]
    if len(idle) == len(parts):
        raise ProblemError(f"{user} needs faces, but {describe(where)} selects no whole face of the surface")
    if idle:
        warn(f"{user} needs faces, so it leaves out {describe(idle)}, which selects no whole face of the surface")
    return union(parts)
