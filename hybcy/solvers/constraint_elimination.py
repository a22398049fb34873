"""Turns multi-point constraints R u = c into u = T q + g, by Gaussian elimination of many rows at a time."""

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array

from hybcy._types import Floats, Ints
from hybcy.indices import low_discrepancy
from hybcy.solvers.linear_system import Constraints

#: A row is linearly dependent on the others if elimination leaves less than this share of its largest entry.
DEPENDENT = 1e-7
#: Threshold pivoting: a row's preferred pivot is used if it is at least this share of the row's largest entry.
_PIVOT_THRESHOLD = 0.05


class Contradiction(Exception):
    """The constraints contradict each other. `row` is one that cannot be met."""

    def __init__(self, row: int) -> None:
        super().__init__(row)
        self.row = row


def eliminate_equations(before: Constraints, rows: csr_array, targets: Floats, pivots: Ints) -> Constraints:
    """Add the constraints ``rows @ u = targets``. `pivots` holds the preferred dependent unknown of each row."""
    targets = targets / np.maximum(largest_entries(rows), 1e-300)
    size, rows, allowed = before.fixed.size, normalise_rows(rows), before.projection()
    values = before.values.ravel().copy()
    numbers = np.arange(len(targets))
    remaining = csr_array(rows @ allowed)
    gaps = targets - rows @ values
    slack = 10 * DEPENDENT * max(np.abs(values).max(), np.abs(targets).max())
    while True:
        remaining.data[np.abs(remaining.data) < 1e-14] = 0
        is_independent = largest_entries(remaining) > DEPENDENT
        if len(unmet := numbers[~is_independent & (np.abs(gaps) > slack)]):
            raise Contradiction(int(unmet[0]))
        remaining, gaps, numbers = remaining[is_independent], gaps[is_independent], numbers[is_independent]
        if not len(numbers):
            break
        remaining.eliminate_zeros()
        chosen, columns, entries = _independent_pivots(remaining, pivots[numbers])
        solve = csr_array((1 / entries, (columns, chosen)), (size, len(numbers)))
        step = csr_array(eye_array(size) - solve @ remaining)
        shift = solve @ gaps
        values += allowed @ shift
        allowed = csr_array(allowed @ step)
        gaps = gaps - remaining @ shift
        remaining = csr_array(remaining @ step)
    excluded = csr_array(diags_array((~before.fixed.ravel()).astype(float)) - allowed)
    excluded.data[np.abs(excluded.data) < 1e-14] = 0
    excluded.eliminate_zeros()
    return Constraints(before.fixed, values.reshape(before.values.shape), excluded if excluded.nnz else None)


def normalise_rows(rows: csr_array) -> csr_array:
    return csr_array(diags_array(1 / np.maximum(largest_entries(rows), 1e-300)) @ rows)


def largest_entries(rows: csr_array) -> Floats:
    largest = np.zeros(rows.shape[0])
    np.maximum.at(largest, np.arange(len(largest)).repeat(np.diff(rows.indptr)), np.abs(rows.data))
    return largest


def _independent_pivots(rows: csr_array, own: Ints) -> tuple[Ints, Ints, Floats]:
    """Choose rows to eliminate at once, none with an entry at another's pivot. Return rows, columns and pivots."""
    row_of = np.arange(len(own)).repeat(np.diff(rows.indptr))
    is_own = rows.indices == own[row_of]
    scores = np.abs(rows.data) * np.where(is_own, 1 / _PIVOT_THRESHOLD, 1)
    best = np.lexsort((scores, row_of))[rows.indptr[1:] - 1]
    # Large pivots come first. Ties are broken quasi-randomly, so that each round halves a chain of constraints.
    sizes = np.floor(np.log(scores[best])) + low_discrepancy(len(best))
    order = np.argsort(-sizes)
    order = order[np.sort(np.unique(rows.indices[best[order]], return_index=True)[1])]
    clashes = rows[order][:, rows.indices[best[order]]].tocoo()
    chosen = np.delete(order, np.maximum(clashes.row, clashes.col)[clashes.row != clashes.col])
    return chosen, rows.indices[best[chosen]], rows.data[best[chosen]]
