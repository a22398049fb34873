"""The mass of a body."""

from typing import NamedTuple

import numpy as np

from hybcy._types import Floats
from hybcy.conditions.body_loads import integrate_body_load
from hybcy.materials.properties import Constant
from hybcy.spaces import ContinuousSpace


class Mass(NamedTuple):
    total: float
    centre: Floats


def mass_of(space: ContinuousSpace, density: Constant) -> Mass:
    masses = integrate_body_load(space, density, lambda samples: np.ones((1, 1, 1)), 1)[:, 0]
    return Mass(float(masses.sum()), masses @ space.dof_points / masses.sum())
