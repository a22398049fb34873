"""From the conditions of all supports and links to u = T q + g."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array, vstack
from scipy.sparse.linalg import lsqr

from hybcy._types import Floats, Ints
from hybcy.assembly.loads import NodalLoads
from hybcy.errors import ProblemError, format_point
from hybcy.io.parsing.numbering import by_value
from hybcy.problems.directions import DISTINCT, inverted, sum_of_squares
from hybcy.problems.ledger import Named
from hybcy.problems.links import Linked
from hybcy.problems.supports import Held
from hybcy.solvers.constraint_elimination import Contradiction, eliminate_equations, normalise_rows
from hybcy.solvers.linear_system import Constraints


@dataclass(frozen=True, eq=False, kw_only=True)
class Links(Constraints):
    """Constraints that remember their two kinds."""

    #: Those of the supports alone, each of which holds one node.
    supports: Constraints
    #: The equations of the links, each with a largest entry of 1.
    rows: csr_array
    #: For each, the number of its link.
    numbers: Ints


def supports_of(constraints: Constraints) -> Constraints:
    return constraints.supports if isinstance(constraints, Links) else constraints


def links_of(constraints: Constraints) -> csr_array:
    return constraints.rows if isinstance(constraints, Links) else csr_array((0, constraints.fixed.size))


def linked(supports: Constraints, links: Sequence[Named[Linked]], points: Floats) -> Constraints:
    if not links:
        return supports
    is_taken, parts = supports.fixed.copy(), []
    if supports.excluded is not None:
        is_taken.ravel()[supports.excluded.indices] = True
    # A tie gives way where something else has a say, so it comes last.
    links = sorted(links, key=lambda each: each.kind == "tie")
    for each in links:
        parts.append(each.applied.equations(is_taken))
        is_taken.ravel()[parts[-1].pivots] = True
    rows = csr_array(vstack([each.rows for each in parts]))
    targets = np.concatenate([each.targets for each in parts])
    pivots = np.concatenate([each.pivots for each in parts])
    owners = np.arange(len(links)).repeat([len(each.pivots) for each in parts])
    if not len(owners):
        return supports
    try:
        found = eliminate_equations(supports, rows, targets, pivots)
    except Contradiction as error:
        link = links[owners[error.row]]
        near = format_point(points[pivots[error.row] // supports.fixed.shape[1]])
        raise ProblemError(
            f"The constraints contradict each other: no motion meets both the prescribed values and '{link.kind}'"
            f"{link.where and f' at {link.where}'}, near {near}"
        ) from None
    numbers = np.array([each.number for each in links])[owners]
    return Links(
        found.fixed, found.values, found.excluded, supports=supports, rows=normalise_rows(rows), numbers=numbers
    )


def link_forces(constraints: Constraints, imbalance: Floats) -> tuple[Floats, dict[int, NodalLoads]]:
    """Divides K u − f into the supports' part, and each link's by its number. Only links act at free unknowns."""
    if not isinstance(constraints, Links):
        return imbalance, {}
    allowed = constraints.supports.projection()
    forces = lsqr(allowed @ constraints.rows.T, allowed @ imbalance.ravel(), atol=1e-13, btol=1e-13, conlim=1e12)[0]
    of_links = {}
    for number, rows in by_value(constraints.numbers):
        own = (forces[rows] @ constraints.rows[rows]).reshape(imbalance.shape)
        of_links[number] = NodalLoads.nonzero(own)
    return imbalance - (constraints.rows.T @ forces).reshape(imbalance.shape), of_links


def constraints_of(supports: Sequence[Held], shape: tuple[int, int]) -> Constraints:
    """Where prescribed values overlap, the later one holds. Oblique ones bind only what they leave free."""
    fixed, values = np.zeros(shape, bool), np.zeros(shape)
    for held in supports:
        if held.is_along_axes:
            entries = held.dofs, held.directions.argmax(axis=1)
            fixed[entries], values[entries] = True, held.values
    oblique = [held for held in supports if not held.is_along_axes]
    if not oblique:
        return Constraints(fixed, values)

    dofs, rows = np.unique(np.concatenate([held.dofs for held in oblique]), return_inverse=True)
    normals = np.concatenate([held.directions for held in oblique])
    misfits = np.vecdot(normals, values[dofs[rows]]) - np.concatenate([held.values for held in oblique])
    # The means of n nᵀ and of n (n · g − c) over the free axes: the normal equations of n · u = c.
    free = normals * ~fixed[dofs[rows]] / np.sqrt(np.bincount(rows))[rows, None]
    inverses, projections = inverted(sum_of_squares(free, rows, len(dofs)), DISTINCT)
    gaps = np.zeros((len(dofs), 3))
    np.add.at(gaps, rows, free * (misfits / np.sqrt(np.bincount(rows))[rows])[:, None])
    values[dofs] -= (inverses @ gaps[..., None])[..., 0]

    # Along an axis, a mask does the same with no second matrix.
    is_axis = np.abs(projections - np.eye(3)).max(axis=2) < 1e-12
    fixed[dofs] |= is_axis
    projections *= ~(fixed[dofs][:, :, None] | fixed[dofs][:, None, :])
    node, row, column = np.nonzero(np.abs(projections) > 1e-12)
    if not len(node):
        return Constraints(fixed, values)
    entries = 3 * dofs[node] + row, 3 * dofs[node] + column
    return Constraints(fixed, values, coo_array((projections[node, row, column], entries), (fixed.size,) * 2).tocsr())


def forbidden_parts(constraints: Constraints) -> tuple[Ints, Floats]:
    """The dofs that are held, and for each the projection onto the motions that it may not make."""
    constraints = supports_of(constraints)
    fixed, width = constraints.fixed, constraints.fixed.shape[1]
    excluded = coo_array((fixed.size,) * 2) if constraints.excluded is None else constraints.excluded.tocoo()
    dofs = np.union1d(np.flatnonzero(fixed.any(axis=1)), excluded.row // width)
    projections = fixed[dofs, None] * np.eye(width)
    projections[np.searchsorted(dofs, excluded.row // width), excluded.row % width, excluded.col % width] = (
        excluded.data
    )
    return dofs, projections
