"""The unknowns from which a transient analysis starts."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import cg

from hybcy._types import Floats
from hybcy.assembly.matrices import mass_rule
from hybcy.assembly.samples import in_runs
from hybcy.conditions.multi_point import MultiPointConstraint, apply_mpcs
from hybcy.fields import Field
from hybcy.fields.cell_values import CellValues
from hybcy.fields.transfer import transfer_field
from hybcy.materials.properties import INITIAL_TEMPERATURE, Constant, Property
from hybcy.reference.element import values_at
from hybcy.solvers.linear_system import Constraints
from hybcy.solvers.threaded import Assembled
from hybcy.spaces import ContinuousSpace
from hybcy.spaces.layout import Block


def interpolate_initial(
    initial: Constant | Field,
    space: ContinuousSpace,
    capacity: Property,
    matrix: csr_array,
    assembled: Assembled,
    ties: Sequence[MultiPointConstraint],
) -> Floats:
    """The value at each node. At a jump between cells or across a tie, that is the mean which keeps the heat.

    The capacity's `matrix` and the result are in the order of `assembled`.
    """
    layout = space.layout
    if isinstance(initial, Field):
        given = transfer_field(initial, space, INITIAL_TEMPERATURE.name)
    else:
        given = CellValues.from_property(layout, Property(INITIAL_TEMPERATURE, initial, space.mesh))
    weights = [_nodal_capacities(block, capacity) for block in layout.blocks]
    means = given.average(layout, list(map(np.abs, weights)))
    nothing = np.zeros((layout.n_dofs, 1))
    allowed = apply_mpcs(Constraints(nothing != 0, nothing), ties, space.dof_points, None).projection()
    if ties:
        # The first step would close a jump across a tie with the consistent capacities, which overshoot.
        lumped = np.zeros(layout.n_dofs)
        for block, weight in zip(layout.blocks, weights, strict=True):
            np.add.at(lumped, block.dofs, np.abs(weight))
        tied = allowed @ means
        means = tied + _solve_within(allowed, csr_array(diags_array(lumped)), lumped * (means - tied))
    # The corners of a quadratic tet have negative capacities, so beside a hex the mean misses some heat.
    missing = np.zeros(layout.n_dofs)
    for block, weight in zip(layout.blocks, weights, strict=True):
        np.add.at(missing, block.dofs, weight * (given.in_block(block) - means[block.dofs]))
    return assembled.inside(means) + _solve_within(assembled.matrix_inside(allowed), matrix, assembled.inside(missing))


def _solve_within(allowed: csr_array, capacity: csr_array, heat: Floats) -> Floats:
    """The temperatures that store some nodal heat, among those that the projection T allows: T (Tᵀ C T)⁻¹ Tᵀ heat."""
    matrix = allowed.T @ capacity @ allowed
    scaling = diags_array(1 / capacity.diagonal())  # the matrix's own diagonal is mere round-off at a bound node
    return np.asarray(allowed @ cg(matrix, allowed.T @ heat, rtol=1e-10, M=scaling)[0])


def _nodal_capacities(block: Block, capacity: Property) -> Floats:
    """∫ c φi over each cell, as ``[cell, node]``."""
    rule = mass_rule(block, capacity.varies)
    runs = [capacity.at(samples)[..., 0] * samples.measures for _, samples in in_runs(block, rule)]
    return np.concatenate(runs) @ values_at(block.element, rule).T
