"""Stiffness, mass and elasticity matrices, without boundary conditions."""

from typing import cast

from scipy.sparse import bsr_array, csr_array

from hybcy.assembly.formulations import Standard
from hybcy.assembly.terms import Term, assemble_terms, constants_of, scalar_matrix
from hybcy.materials.laws.fourier import Fourier
from hybcy.materials.laws.hooke import Hooke
from hybcy.materials.properties import DENSITY, Constant, Property
from hybcy.reference.quadrature import Rule, cell_rule
from hybcy.spaces import Space
from hybcy.spaces.layout import Block, Layout
from hybcy.spaces.space import layout_of


def stiffness_matrix(space: Space, conductivity: Constant = 1.0) -> csr_array:
    """∫ ∇φi · κ ∇φj. The conductivity κ may be a number, the diagonal of a tensor, or a 3×3 tensor.

    Args:
        space: Any of the spaces.
        conductivity: Also a function of position, or a dict by cell group.

    Returns:
        Sorted indices, and no boundary conditions.

    Examples:
        >>> space = hybcy.Hyb1(hybcy.cube_mesh(2))
        >>> x = space.dof_points[:, 0]
        >>> print((x @ hybcy.stiffness_matrix(space, 3) @ x).round(9))
        3.0
    """
    layout = layout_of(space).with_cells_in_cache_order()
    return scalar_matrix(layout, Standard(Fourier(conductivity, space.mesh)).terms(layout))


def elasticity_matrix(space: Space, *, young: Constant, poisson: Constant) -> bsr_array:
    """∫ λ div u div v + 2 μ ε(u) : ε(v), in 3×3 blocks. Unknown ``3 * i + axis`` belongs to dof i.

    Args:
        space: Any of the spaces.
        young: A number, a function of position, or a dict of those by cell group.
        poisson: Likewise.

    Examples:
        >>> space = hybcy.Hyb1(hybcy.cube_mesh(2))
        >>> hybcy.elasticity_matrix(space, young=210e3, poisson=0.3).shape
        (81, 81)
    """
    layout = layout_of(space).with_cells_in_cache_order()
    return cast(bsr_array, assemble_terms(layout, Standard(Hooke(young, poisson, space.mesh)).terms(layout), 3))


def mass_matrix(space: Space, density: Constant = 1.0) -> csr_array:
    """∫ ρ φi φj, exact where the density ρ is constant in each cell.

    Args:
        space: Any of the spaces.
        density: A number, a function of position, or a dict of those by cell group.

    Examples:
        >>> space = hybcy.Hyb1(hybcy.cube_mesh(2))
        >>> print(hybcy.mass_matrix(space, 2).sum().round(9))
        2.0
    """
    layout = layout_of(space).with_cells_in_cache_order()
    return scalar_matrix(layout, mass_terms(layout, Property(DENSITY, density, space.mesh)))


def mass_rule(block: Block, varies: bool) -> Rule:
    return cell_rule(block.element.shape, 2 * block.element.degree + block.maps.det_degree + varies)


def mass_terms(layout: Layout, density: Property) -> list[Term]:
    terms = []
    for block in layout.blocks:
        rule = mass_rule(block, density.varies)
        terms.append(Term("mass", block, rule, constants_of(density.at, density.varies, block, rule)))
    return terms
