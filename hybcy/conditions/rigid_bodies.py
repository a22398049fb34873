"""Rigid bodies, and other constraints that refer to the motions e of reference points.

Such constraints read C u + R e = c. A few of their rows determine e from u. The others then bind u alone, and a load
on e becomes a load on u that does the same work. So e is condensed out, and adds no unknowns.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.linalg import qr
from scipy.sparse import csr_array, diags_array, eye_array, hstack, vstack

from hybcy._types import Floats, Ints, Mask
from hybcy.assembly.geometric_stiffness import lever_stiffness
from hybcy.assembly.load_vectors import NodalLoads
from hybcy.conditions.multi_point import Determined, Equations, MultiPointConstraint
from hybcy.errors import ProblemError
from hybcy.indices import scalar_unknowns
from hybcy.io.parsing.numbering import by_value
from hybcy.mesh.selection.places import Place, Where, describe, select_parts, union
from hybcy.mesh.selection.vertex_sets import span_vertices
from hybcy.solvers.constraint_elimination import DEPENDENT, Contradiction, largest_entries
from hybcy.solvers.multigrid.coarse_space import rigid_motions
from hybcy.spaces import ContinuousSpace
from hybcy.topology.components import components

_ROUND_OFF = 1e-11
#: Points lie on a line or in a plane if they leave it by less than this share of their extent.
_FLAT = 1e-6


@dataclass(frozen=True, eq=False)
class Rigid:
    """Lets a place move only as a rigid body, u = a + θ × x."""

    where: Where
    name: ClassVar[str] = "rigid"

    def on(self, space: ContinuousSpace) -> MultiPointConstraint:
        parts = select_parts(space.mesh, self.where)
        if len(dofs := space.dofs_at(union(parts))) < 2:
            raise ProblemError(f"A rigid place needs more than the one point of {describe(self.where)}")
        centre = space.dof_points[dofs].mean(axis=0)
        arms = space.dof_points[dofs] - centre
        size = np.abs(arms).max()
        arms[:, np.abs(arms).max(axis=0) < _FLAT * size] = 0
        own = eye_array(3 * space.n_dofs, format="csr")[scalar_unknowns(dofs, 3)]
        rows = csr_array(hstack([own, csr_array(-rigid_motions(arms / size).reshape(-1, 6))]))
        rotation = eye_array(rows.shape[1], format="csr")[-3:] / size
        place = span_vertices(space.mesh, parts)
        return ReferenceConstraint(place, space.n_dofs, 3, rows, np.empty(0), [Lever(rotation, centre, dofs)])


class Lever(NamedTuple):
    """Rigid arms from a reference point to some unknowns."""

    #: Three rows that give its rotation from u and e.
    rotation: csr_array
    pivot: Floats
    dofs: Ints


class ReferenceConstraint(MultiPointConstraint):
    """The constraints ``rows @ (u, e) = c``. The last rows are supports with `prescribed` values; the rest have c = 0.

    Attributes:
        loads: What the loads at the reference points come to on u.
    """

    leaves_no_strain = True

    def __init__(
        self, place: Place, n_dofs: int, width: int, rows: csr_array, prescribed: Floats, levers: Sequence[Lever]
    ) -> None:
        n_own = n_dofs * width
        is_support = np.arange(rows.shape[0]) >= rows.shape[0] - len(prescribed)
        sizes = largest_entries(rows[:, :n_own])
        sizes = np.where(sizes > 0, sizes, np.maximum(largest_entries(rows), 1e-300))
        rows = csr_array(diags_array(1 / sizes) @ rows)
        targets = np.append(np.zeros(np.count_nonzero(~is_support)), prescribed) / sizes
        own, others = self._own, self._others = csr_array(rows[:, :n_own]), csr_array(rows[:, n_own:])
        leading, self._sharing = _left_inverses(others, is_support)

        rows = csr_array(own - others @ (leading @ own))
        gaps = targets - others @ (leading @ targets)
        rows.data[np.abs(rows.data) < _ROUND_OFF] = 0
        rows.eliminate_zeros()
        is_left = largest_entries(rows) > DEPENDENT
        if (np.abs(gaps[~is_left]) > 10 * DEPENDENT * np.abs(targets).max()).any():
            raise Contradiction(int(np.abs(gaps * ~is_left).argmax()))
        pivots = np.where(np.diff(own.indptr) > 0, *(np.ravel(abs(each).argmax(axis=1)) for each in (own, rows)))
        self._equations = Equations(rows[is_left], gaps[is_left], pivots[is_left])
        self.place, self.dofs = place, np.unique(own.indices // width)
        self.loads = NodalLoads.nonzero(np.zeros((0, width)))
        motions = vstack([eye_array(n_own), -leading @ own], "csr")
        self._levers = [each._replace(rotation=csr_array(each.rotation @ motions)) for each in levers]

    def equations(self, determined: Determined) -> Equations:
        return self._equations

    def transfer_loads(self, on_references: Floats) -> Floats:
        """Set the `loads` from those on e. Gives the part of those that nothing carries."""
        multipliers = on_references @ self._sharing
        self.loads = NodalLoads.nonzero(-(multipliers @ self._own).reshape(-1, self.loads.values.shape[1]))
        return on_references - multipliers @ self._others

    def geometric_stiffness(self, forces: NodalLoads, points: Floats) -> csr_array | None:
        whole = np.zeros(points.shape)
        forces.add_to(whole)
        self.loads.add_to(whole)
        parts = [lever_stiffness(rotation, whole[dofs], points[dofs] - pivot) for rotation, pivot, dofs in self._levers]
        return csr_array(sum(parts[1:], parts[0])) if parts else None


def _left_inverses(rows: csr_array, is_support: Mask) -> tuple[csr_array, csr_array]:
    """Two left inverses of R, found for each of its connected blocks.

    The first gives e from as few rows as possible, and prefers those of supports. The second spreads a load on e over
    all rows, and passes it to a support only if nothing else carries it.
    """
    entries = rows.tocoo()
    entries.eliminate_zeros()
    labels = components(sum(rows.shape), entries.row, rows.shape[0] + entries.col)
    nothing: tuple[Floats, Ints, Ints] = np.empty(0), np.empty(0, int), np.empty(0, int)
    found = [nothing], [nothing]
    for _, own in by_value(labels[entries.row]):
        (down, i), (across, j) = (np.unique(each[own], return_inverse=True) for each in (entries.row, entries.col))
        block = np.zeros((len(down), len(across)))
        block[i, j] = entries.data[own]
        scales = np.abs(block[~is_support[down]]).max(axis=0, initial=0)
        scales = np.where(scales > _ROUND_OFF * scales.max(), scales, scales.max() or 1)
        weights = 1 / np.where(is_support[down], np.abs(block / scales).max(axis=1) / 10, 1)
        scaled = weights[:, None] * block / scales
        triangle, order = qr(scaled.T, mode="r", pivoting=True)
        leaders = order[: np.count_nonzero(np.abs(triangle.diagonal()) > 10 * DEPENDENT)]
        for part, used, share in zip(found, (leaders, order), (1, 1e-6), strict=True):
            factors = np.where(is_support[down[used]], share, 1)
            inverse = np.linalg.pinv(factors[:, None] * scaled[used], 1e-10) * factors * weights[used] / scales[:, None]
            part.append((inverse.ravel(), across.repeat(len(used)), np.tile(down[used], len(across))))
    first, second = (_join_entries(part, (rows.shape[1], rows.shape[0])) for part in found)
    return first, second


def _join_entries(parts: list[tuple[Floats, Ints, Ints]], shape: tuple[int, int]) -> csr_array:
    values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    return csr_array((values, (rows, columns)), shape)
