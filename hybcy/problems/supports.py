"""Prescribed values, and the reactions that hold them."""

from dataclasses import dataclass

import numpy as np

from hybcy._types import Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class Support:
    """One call of ``fix``."""

    dofs: Ints
    axes: Ints
    #: ``[dof, axis]``, for those dofs and axes.
    values: Floats


def prescribed(supports: list[Support], shape: tuple[int, int]) -> tuple[Mask, Floats]:
    """Which ``[dof, axis]`` are fixed, and to what. Where supports overlap, the later one holds."""
    fixed, values = np.zeros(shape, bool), np.zeros(shape)
    for support in supports:
        entries = np.ix_(support.dofs, support.axes)
        fixed[entries], values[entries] = True, support.values
    return fixed, values


def reaction_shares(supports: list[Support], dofs: Ints, shape: tuple[int, int]) -> Floats:
    """The share of each ``[dof, axis]``'s reaction that belongs to the place with these dofs.

    A place that consists of whole supports gets their axes alone, and an equal share of what they fix
    together with others. So the reactions of all supports add up. Any other place gets all on its dofs.
    """
    inside = np.zeros(shape[0], bool)
    inside[dofs] = True
    everyone, members = np.zeros(shape), np.zeros(shape)
    for support in supports:
        entries = np.ix_(support.dofs, support.axes)
        everyone[entries] += 1
        members[entries] += inside[support.dofs].all()
    if not np.array_equal(members.any(axis=1), everyone.any(axis=1) & inside):
        members = everyone * inside[:, None]
    return members / np.maximum(everyone, 1)
