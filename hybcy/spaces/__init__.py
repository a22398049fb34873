"""Finite element spaces: which unknowns a cell sees, and with what weights."""

from hybcy.spaces.dhyb12 import DHyb12
from hybcy.spaces.hyb1 import Hyb1
from hybcy.spaces.hyb2 import Hyb2
from hybcy.spaces.hyb12 import Hyb12
from hybcy.spaces.space import ContinuousSpace, Space

__all__ = ["ContinuousSpace", "DHyb12", "Hyb1", "Hyb2", "Hyb12", "Space"]
