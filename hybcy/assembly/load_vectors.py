"""Load vectors."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.assembly.samples import Samples, over_cells
from hybcy.reference.element import touching
from hybcy.spaces import Space
from hybcy.spaces.layout import Block, Layout
from hybcy.spaces.space import layout_of
from hybcy.values import Value, constant, evaluate


def load_vector(space: Space, value: Value) -> Floats:
    """∫ f φi over the volume.

    A scalar `value` gives ``n_dofs`` entries. A triple gives ``3 * n_dofs``, ordered ``3 * i + axis`` like
    the rows of `elasticity_matrix`.

    Args:
        space: Any of the spaces.
        value: f: a number, a triple, or a function of position that gives either.

    Examples:
        >>> space = hybcy.Hyb1(hybcy.cube_mesh(2))
        >>> print(hybcy.load_vector(space, lambda x, y, z: x).sum().round(9))
        0.5
    """
    return volume_loads(layout_of(space), value, "The load", (1, 3)).ravel()


def load_degree(block: Block, varies: bool) -> int:
    exact = block.element.degree + block.maps.det_degree
    enough = min(max(exact, 5), 6) if varies and block.element.shape == "tet" else min(exact, 6)
    return max(enough, block.maps.det_degree)  # so that the loads add up to the last digit


def volume_loads(layout: Layout, value: Value, name: str, sizes: tuple[int, ...]) -> Floats:
    """``[dof, component]`` loads of a value for each unit of volume."""
    uniform = None if callable(value) else constant(value, name, sizes)[:, None, None]
    if uniform is not None and not uniform.any():
        return np.zeros((layout.n_dofs, len(uniform)))

    vector = np.zeros((layout.n_dofs, 0))
    for samples in over_cells(layout, lambda block: load_degree(block, uniform is None)):
        density = evaluate(value, samples.positions, name, sizes) if uniform is None else uniform
        if not vector.size:
            vector, sizes = np.zeros((layout.n_dofs, len(density))), (len(density),)
        samples.add_loads(density * samples.measures, vector)
    return vector


@dataclass(frozen=True, eq=False)
class NodalLoads:
    """Loads on a few unknowns, which may repeat. Each remembers the face or edge that it acts on."""

    dofs: Ints
    #: ``[entry, component]``.
    values: Floats
    #: For each entry, the row of the face or edge that it comes from, or -1.
    sources: Ints

    @classmethod
    def at(cls, dofs: Ints, values: Floats) -> Self:
        return cls(dofs, values, np.full(len(dofs), -1))

    @classmethod
    def nonzero(cls, loads: Floats) -> Self:
        """The rows of ``[unknown, component]`` loads that are not all zero."""
        dofs = np.flatnonzero(loads.any(axis=1))
        return cls.at(dofs, loads[dofs])

    @classmethod
    def over(
        cls, runs: Iterable[tuple[Ints, Samples]], point_loads: Callable[[Ints, Samples], Floats], components: int
    ) -> Self:
        """∫ f φi over each face or edge, from ``[component, cell, point]`` loads at its quadrature points."""
        dofs: list[Ints] = [np.empty(0, np.int32)]
        values, sources = [np.empty((0, components))], dofs.copy()
        for rows, samples in runs:
            touched, table = touching(samples.block.element, samples.rule)
            dofs.append(samples.block.dofs[:, touched].ravel())
            values.append(np.einsum("kcp,np->cnk", point_loads(rows, samples), table).reshape(-1, components))
            sources.append(rows.repeat(len(touched)))
        return cls(np.concatenate(dofs), np.concatenate(values), np.concatenate(sources))

    def __getitem__(self, entries: Mask) -> "NodalLoads":
        return NodalLoads(self.dofs[entries], self.values[entries], self.sources[entries])

    def add_to(self, vector: Floats) -> None:
        np.add.at(vector, self.dofs, self.values)
