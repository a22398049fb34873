"""Functions in a space: their values at points, their norms, and their files."""

from hybcy.fields.field import Field

__all__ = ["Field"]
