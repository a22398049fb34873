"""Incompatible modes for Q1 hexes (Wilson's, with Taylor's correction).

Each hex gains the functions 4 t (1 − t), one for each reference coordinate t. They let it bend, belong to it
alone, and are eliminated inside the kernel. Their gradients use the cofactors of the hex's centre.
"""

from dataclasses import replace

import numpy as np

from hybcy._types import Floats
from hybcy.assembly.formulations import Gradients, Standard, gradient_rule
from hybcy.assembly.samples import FieldPoints, Samples, in_runs
from hybcy.assembly.terms import Term
from hybcy.geometry.points import Points
from hybcy.materials.laws.law import Law
from hybcy.reference.element import Element
from hybcy.reference.lagrange import Q1
from hybcy.reference.polynomials import COORDINATES, ONE, product
from hybcy.reference.quadrature import cell_rule
from hybcy.spaces.layout import Block, Layout

_WITH_MODES = Element(
    "hex", np.array([*Q1.functions, *(4 * product(t, ONE - t) for t in COORDINATES)]), np.eye(11), Q1.nodes + ((),) * 3
)


class Enhanced(Standard):
    """Elasticity with incompatible modes in the Q1 hexes. Q2 holds those modes already, as ordinary functions."""

    def terms(self, layout: Layout) -> list[Term]:
        return [
            replace(term, kernel=f"enhanced_{term.kernel}", block=replace(term.block, element=_WITH_MODES))
            if term.block.element is Q1
            else term
            for term in super().terms(layout)
        ]

    def gradients(self, layout: Layout, unknowns: Floats) -> Gradients:
        plain = super().gradients(layout, unknowns)
        return _Modes(layout.blocks[0], self.law, plain).gradients if layout.blocks[0].element is Q1 else plain


class _Modes:
    """The modes that a displacement excites: in each hex, those that leave it in balance."""

    def __init__(self, hexes: Block, law: Law, plain: Gradients) -> None:
        self._plain = plain
        self._centres = Samples(hexes, cell_rule("hex", 1)).cofactors
        self._amplitudes = np.empty((len(hexes), 3, 3))  # [hex, component, mode]
        for _, samples in in_runs(hexes, gradient_rule(hexes, law.varies)):
            slopes, constants = self._slopes(samples), law.constants(samples)
            weighted = slopes * samples.measures[..., None, None]
            # The forces on the nine amplitudes: of each at unit size, and then of the displacement.
            units = [unit @ slopes for unit in np.eye(9).reshape(9, 3, 3)]
            stresses = (law.response(constants, each) for each in (*units, plain(samples)))
            forces = np.stack([(stress @ weighted.mT).sum(axis=1).reshape(-1, 9) for stress in stresses], axis=2)
            self._amplitudes[samples.cells] = np.linalg.solve(forces[..., :9], -forces[..., 9:]).reshape(-1, 3, 3)

    def gradients(self, points: FieldPoints) -> Floats:
        gradients = self._plain(points)
        if points.block.element is Q1:
            gradients += self._amplitudes[points.cells, None] @ self._slopes(points)
        return gradients

    def _slopes(self, points: Points) -> Floats:
        """``[cell, point, mode, axis]``."""
        return (4 - 8 * points.xi)[..., None] * self._centres[points.cells] / points.dets[..., None, None]
