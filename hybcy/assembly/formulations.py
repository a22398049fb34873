"""How a law becomes a matrix, and how the stress or flux is found again from a solution."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hybcy._types import Floats
from hybcy.assembly.samples import FieldPoints, in_runs
from hybcy.assembly.terms import Term, constants_of
from hybcy.materials.interfaces import Divider
from hybcy.materials.laws.law import Law
from hybcy.reference.quadrature import Rule, cell_rule
from hybcy.spaces.layout import Block, Layout

#: ``[cell, point, component, axis]`` gradients of one field.
Gradients = Callable[[FieldPoints], Floats]


class FreeStrain(Protocol):
    @property
    def properties(self) -> tuple[Divider, ...]: ...
    def at(self, points: FieldPoints) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Standard:
    """The displacement formulation: strains are the gradients of the shape functions."""

    law: Law
    #: A strain that causes no stress, such as thermal expansion.
    free_strain: FreeStrain | None = None

    @property
    def properties(self) -> tuple[Divider, ...]:
        """The properties on which the stress or flux depends. It may jump where one of them does."""
        return (*self.law.properties, *(self.free_strain.properties if self.free_strain else ()))

    def terms(self, layout: Layout) -> list[Term]:
        law, terms = self.law, []
        for block in layout.blocks:
            rule = gradient_rule(block, law.varies)
            terms.append(Term(law.kernel, block, rule, constants_of(law.constants, law.varies, block, rule)))
        return terms

    def gradients(self, layout: Layout, unknowns: Floats) -> Gradients:
        """The gradients that the law acts on, for the field with these unknowns."""
        free = self.free_strain
        return lambda points: points.gradients(unknowns) - free.at(points) if free else points.gradients(unknowns)

    def free_loads(self, layout: Layout) -> Floats:
        """The ``[dof, component]`` nodal loads that are equivalent to the free strain."""
        loads = np.zeros((layout.n_dofs, self.law.components))
        gradients = self.gradients(layout, loads.copy())
        for block in layout.blocks:
            for _, samples in in_runs(block, gradient_rule(block, True)):
                samples.add_divergence(self.law.response(self.law.constants(samples), gradients(samples)), loads)
        return loads


def gradient_rule(block: Block, material_varies: bool) -> Rule:
    """The cheapest rule that passes the patch test and leaves no spurious zero-energy mode.

    The patch test needs ∇φ · det J · J⁻¹ integrated exactly. The product of two gradients on an undistorted
    cell must be exact too, or some deformation would cost no energy.
    """
    degree = block.element.degree
    if block.element.shape == "hex":
        # Along one axis, either the slope or its cofactor has a degree less than the most.
        return cell_rule("hex", max(2 * degree, degree + block.maps.cofactor_degree - 1))
    return cell_rule("tet", max(2 * (degree - 1), degree - 1 + block.maps.cofactor_degree, 2 if material_varies else 1))
