"""The geometric stiffness Kσ: what a stress adds to a body's stiffness, or in compression takes from it."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from hybcy._types import Floats
from hybcy.assembly.formulations import gradient_rule
from hybcy.assembly.samples import Samples
from hybcy.assembly.terms import Term, constants_of
from hybcy.reference.quadrature import cell_rule
from hybcy.spaces.layout import Layout


def geometric_stiffness_terms(stress: Callable[[Samples], Floats], solved_in: Layout, layout: Layout) -> list[Term]:
    """∫ ∇φi · σ ∇φj for each component alike. That is a conduction matrix, with σ for the conductivity.

    The `stress` is known in the layout that it was `solved_in`, of which `layout` may be a renumbering.
    """
    terms = []
    for block, own in zip(layout.blocks, solved_in.blocks, strict=True):
        rule = gradient_rule(block, True)
        if block.element.shape == "tet" and block.element.degree == 2:
            rule = max(rule, cell_rule("tet", 3), key=lambda each: len(each.weights))
        same = own[next(solved_in.by_block(block.cells))[1]]
        stresses = constants_of(lambda samples: stress(samples).reshape(len(samples.cells), -1, 9), True, same, rule)
        terms.append(Term("diffusion", block, rule, stresses))
    return terms


def lever_stiffness(rotation: csr_array, forces: Floats, arms: Floats) -> csr_array:
    """Kσ of rigid arms that exert `forces` on the body at their ends.

    A rotation θ = ``rotation @ u`` moves the end of an arm r by θ × (θ × r) / 2 beyond what linear theory gives.
    """
    moments = forces.T @ arms
    return csr_array(rotation.T @ csr_array((moments + moments.T) / 2 - np.trace(moments) * np.eye(3)) @ rotation)
