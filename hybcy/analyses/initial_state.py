"""The unknowns from which a transient analysis starts."""

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import cg

from hybcy._types import Floats
from hybcy.assembly.matrices import mass_rule
from hybcy.assembly.samples import in_runs
from hybcy.fields import Field
from hybcy.fields.cell_values import CellValues
from hybcy.fields.transfer import transfer_field
from hybcy.materials.properties import INITIAL_TEMPERATURE, Constant, Property
from hybcy.reference.element import values_at
from hybcy.solvers.threaded import Assembled
from hybcy.spaces import ContinuousSpace
from hybcy.spaces.layout import Block


def interpolate_initial(
    initial: Constant | Field, space: ContinuousSpace, capacity: Property, matrix: csr_array, assembled: Assembled
) -> Floats:
    """The value at each node. Where it jumps between cells, the node takes the mean that keeps their heat.

    The capacity's `matrix` and the result are in the order of `assembled`.
    """
    layout = space.layout
    if isinstance(initial, Field):
        given = transfer_field(initial, space, INITIAL_TEMPERATURE.name)
    else:
        given = CellValues.from_property(layout, Property(INITIAL_TEMPERATURE, initial, space.mesh))
    weights = [_nodal_capacities(block, capacity) for block in layout.blocks]
    means = given.average(layout, list(map(np.abs, weights)))
    # The corners of a quadratic tet have negative capacities, so beside a hex the mean misses some heat.
    missing = np.zeros(layout.n_dofs)
    for block, weight in zip(layout.blocks, weights, strict=True):
        np.add.at(missing, block.dofs, weight * (given.in_block(block) - means[block.dofs]))
    rest = cg(matrix, assembled.inside(missing), rtol=1e-10, M=diags_array(1 / matrix.diagonal()))[0]
    return assembled.inside(means) + rest


def _nodal_capacities(block: Block, capacity: Property) -> Floats:
    """∫ c φi over each cell, as ``[cell, node]``."""
    rule = mass_rule(block, capacity.varies)
    runs = [capacity.at(samples)[..., 0] * samples.measures for _, samples in in_runs(block, rule)]
    return np.concatenate(runs) @ values_at(block.element, rule).T
