"""Constraints that share reference nodes, as a link and a load on the space's own unknowns.

The conditions are C u + R e = c, where e holds the motions of the reference nodes. A few rows, the leaders, give e
from u. The other rows then bind u alone, and a load on e becomes one on u that does the same work.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr
from scipy.sparse import csr_array, diags_array, eye_array, kron, vstack

from hybcy._types import Floats, Ints, Mask
from hybcy.assembly.loads import NodalLoads
from hybcy.decks.constraints import Columns, Constraint, Distributing, Kinematic, NodalEquations
from hybcy.decks.entries import Entries
from hybcy.decks.nodes import Nodes, SpaceKey, key_of
from hybcy.errors import ProblemError
from hybcy.indices import scalar_unknowns
from hybcy.io.groups import Group
from hybcy.io.parsing.numbering import by_value, join
from hybcy.mesh.selection.places import Place, Selection, select
from hybcy.mesh.selection.vertex_sets import select_spanned
from hybcy.problems.links import Equations, Linked, lever_softening
from hybcy.problems.loads import Applied
from hybcy.solvers.constraint_elimination import DEPENDENT, largest_entries
from hybcy.solvers.multigrid.coarse_space import rigid_motions
from hybcy.spaces import ContinuousSpace
from hybcy.topology.components import components

#: Each node of an equation is joined to each other one in the matrix.
_MOST_NODES_OF_AN_EQUATION = 2500
_ROUND_OFF = 1e-11


def sharing_references(constraints: Sequence[Constraint]) -> list[list[Constraint]]:
    owners = np.arange(len(constraints)).repeat([len(each.references) for each in constraints])
    _, first, inverse = np.unique(
        join([each.references for each in constraints]), return_index=True, return_inverse=True
    )
    labels = components(len(constraints), owners, owners[first][inverse])
    return [[constraints[k] for k in rows] for _, rows in by_value(labels)] if constraints else []


class Linkage:
    """Some constraints, with the supports and the loads that a step has at their reference nodes."""

    def __init__(
        self, constraints: Sequence[Constraint], nodes: Nodes, width: int, held: Entries, loads: Entries
    ) -> None:
        self.constraints, self.nodes, self.width = constraints, nodes, width
        self.members = np.unique(join([each.members for each in constraints]))
        followers = self.members[~nodes.is_solid[self.members]]
        self.references = np.unique(join([followers, *(each.references for each in constraints)]))
        self.held, self.loads = (each[self.takes(each)] for each in (held, loads))
        self._in_spaces: dict[SpaceKey, _Reduced] = {}

    def takes(self, entries: Entries) -> Mask:
        members, dofs = entries.nodes_and_dofs(self.width)
        return np.isin(members, self.references) & ((dofs >= 3) | ~self.nodes.is_solid[members])

    def records(self) -> Iterator["_Link | _Load"]:
        places = [each.where for each in self.constraints if isinstance(each, Distributing)]
        if len(solid := self.members[self.nodes.is_solid[self.members]]):
            places.append(self.nodes.selection("", solid))
        if not places:
            return
        parts = zip(*(each.group.parts().values() for each in places), strict=True)
        group = Group(**dict(zip(Group().parts(), map(np.concatenate, parts), strict=True)))
        where = Selection(", ".join(each.place for each in self.constraints), group)
        yield _Link(where, " and ".join(dict.fromkeys(each.name for each in self.constraints)), self)
        if len(self.loads):
            yield _Load(where, "load through a reference node", self)

    def within(self, space: ContinuousSpace, where: Selection) -> "_Reduced":
        if key_of(space) not in self._in_spaces:
            self._in_spaces[key_of(space)] = _Reduced(
                self, Columns(self.nodes, space, self.references, self.width), where
            )
        return self._in_spaces[key_of(space)]


@dataclass(frozen=True, eq=False)
class _Link:
    where: Selection
    name: str
    linkage: Linkage

    def on(self, space: ContinuousSpace) -> Linked:
        return self.linkage.within(space, self.where)


@dataclass(frozen=True, eq=False)
class _Load:
    where: Selection
    name: str
    linkage: Linkage

    def on(self, space: ContinuousSpace) -> Applied:
        reduced = self.linkage.within(space, self.where)
        return Applied(reduced.place, reduced.loads)


class _Reduced(Linked):
    def __init__(self, linkage: Linkage, columns: Columns, where: Selection) -> None:
        space, n_own, width = columns.space, columns.n_own, columns.width
        parts = [each.rows(columns) for each in linkage.constraints]
        whole = csr_array(vstack([*parts, _at_references(columns, linkage.held)]))
        is_support = np.arange(whole.shape[0]) >= whole.shape[0] - len(linkage.held)
        targets = np.zeros(whole.shape[0])
        targets[is_support] = linkage.held.values[:, 0]
        sizes = largest_entries(whole[:, :n_own])
        sizes = np.where(sizes > 0, sizes, np.maximum(largest_entries(whole), 1e-300))
        whole = csr_array(diags_array(1 / sizes) @ whole)
        targets = targets / sizes
        own, others = csr_array(whole[:, :n_own]), csr_array(whole[:, n_own:])
        leading, sharing = _inverses(others, is_support)

        rows = csr_array(own - others @ (leading @ own))
        gaps = targets - others @ (leading @ targets)
        rows.data[np.abs(rows.data) < _ROUND_OFF] = 0
        rows.eliminate_zeros()
        is_left = largest_entries(rows) > DEPENDENT
        if (np.abs(gaps[~is_left]) > 10 * DEPENDENT * np.abs(targets).max()).any():
            raise ProblemError(f"The supports at the reference nodes of {where.name} contradict each other")
        pivots = np.where(np.diff(own.indptr) > 0, *(np.ravel(abs(each).argmax(axis=1)) for each in (own, rows)))
        self._equations = Equations(rows[is_left], gaps[is_left], pivots[is_left])
        _require_short(self._equations.rows, width, where)

        self.loads = _spread(linkage, columns, own, others, sharing)
        self.dofs = np.unique(own.indices // width)
        self._followers = _followers(linkage, columns)
        rigid = [each for each in linkage.constraints if isinstance(each, Kinematic)]
        n_bound = sum(len(each.members) for each in rigid)
        self.leaves_no_strain = len(rigid) == len(parts) and n_bound >= 3 * len(linkage.members)
        self.place: Place = (select_spanned if self.leaves_no_strain else select)(space.mesh, where)
        self.is_anchored = _resists_rigid_motions(self._equations.rows, space.dof_points, width)
        motions = vstack([eye_array(n_own), -leading @ own], "csr")
        self._levers = [
            (csr_array(each.turn(columns, np.eye(3)) @ motions), each.position, _dofs_of(each, columns))
            for each in rigid
        ]

    def equations(self, is_taken: Mask) -> Equations:
        followers, is_free = self._followers, ~is_taken.ravel()[self._followers.pivots]
        rows = csr_array(vstack([self._equations.rows, followers.rows[is_free]]))
        targets = np.append(self._equations.targets, followers.targets[is_free])
        return Equations(rows, targets, np.append(self._equations.pivots, followers.pivots[is_free]))

    def softening(self, forces: NodalLoads, points: Floats) -> csr_array | None:
        whole = np.zeros(points.shape)
        forces.add_to(whole)
        self.loads.add_to(whole)
        parts = [lever_softening(turn, whole[dofs], points[dofs] - position) for turn, position, dofs in self._levers]
        return csr_array(sum(parts[1:], parts[0])) if parts else None


def _at_references(columns: Columns, entries: Entries) -> csr_array:
    if columns.width == 1:
        return columns.along(entries.keys, np.ones((len(entries), 1)))
    members, dofs = entries.nodes_and_dofs(3)
    return columns.along(members, columns.nodes.axes(members)[np.arange(len(dofs)), dofs % 3], dofs >= 3)


def _inverses(rows: csr_array, is_support: Mask) -> tuple[csr_array, csr_array]:
    """Two left inverses. The first uses few rows, and supports where it can; the second all rows, but those last."""
    entries = rows.tocoo()
    entries.eliminate_zeros()
    labels = components(sum(rows.shape), entries.row, rows.shape[0] + entries.col)
    found: list[list[tuple[Floats, Ints, Ints]]] = [
        [(np.empty(0), np.empty(0, int), np.empty(0, int))] for _ in range(2)
    ]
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
    first, second = (_summed(part, (rows.shape[1], rows.shape[0])) for part in found)
    return first, second


def _summed(parts: list[tuple[Floats, Ints, Ints]], shape: tuple[int, int]) -> csr_array:
    values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    return csr_array((values, (rows, columns)), shape)


def _spread(linkage: Linkage, columns: Columns, own: csr_array, others: csr_array, sharing: csr_array) -> NodalLoads:
    directions = _at_references(columns, linkage.loads)[:, columns.n_own :]
    given = linkage.loads.values[:, 0] @ directions
    multipliers = given @ sharing
    misfits = np.abs(directions @ (multipliers @ others - given))
    if len(misfits) and misfits.max() > 1e-5 * np.abs(given).max():
        node, dof = (each[misfits.argmax()] for each in linkage.loads.nodes_and_dofs(columns.width))
        raise ProblemError(f"Nothing carries the load in the degree of freedom {dof + 1} of {linkage.nodes.name(node)}")
    loads = -(multipliers @ own).reshape(-1, columns.width)
    return NodalLoads.nonzero(loads)


def _followers(linkage: Linkage, columns: Columns) -> Equations:
    """An unknown with no node is bound to the nodes round it, if those are all bound.

    Equations may pick any nodes of a second-order element, and mean its own functions. So one such node is enough.
    """
    nodes, n_dofs = linkage.nodes, columns.space.n_dofs
    unknowns, picked = nodes.within(columns.space), np.zeros(len(nodes))
    for each in linkage.constraints:
        picked[each.members] += isinstance(each, NodalEquations) and nodes.has_middles
    is_bound = unknowns.bare_among(np.isin(np.arange(len(nodes)), linkage.members))
    dofs = np.flatnonzero(is_bound | unknowns.is_bare & (abs(unknowns.spreading) @ picked > 0))
    rows = eye_array(n_dofs, format="csr")[dofs] - unknowns.spreading[dofs] @ unknowns.sampling
    pivots = scalar_unknowns(dofs, columns.width)
    return Equations(csr_array(kron(rows, eye_array(columns.width), "csr")), np.zeros(len(pivots)), pivots)


def _dofs_of(constraint: Kinematic, columns: Columns) -> Ints:
    is_bare = columns.nodes.within(columns.space).bare_among(np.isin(np.arange(len(columns.nodes)), constraint.members))
    return np.union1d(columns.sampling[constraint.members].indices, np.flatnonzero(is_bare))


def _resists_rigid_motions(rows: csr_array, points: Floats, width: int) -> bool:
    arms = (points - points.mean(axis=0)) / np.ptp(points, axis=0).max()
    motions = rigid_motions(arms).reshape(-1, 6) if width == 3 else np.ones((len(points), 1))
    return bool(np.abs(rows @ motions).max(initial=0) > 1e-6)


def _require_short(rows: csr_array, width: int, where: Selection) -> None:
    if not rows.nnz:
        return
    count = len(np.unique(rows[[int(np.diff(rows.indptr).argmax())]].indices // width))
    if count > _MOST_NODES_OF_AN_EQUATION:
        raise ProblemError(
            f"At {where.name}, one equation binds {count:,} nodes, and the limit is {_MOST_NODES_OF_AN_EQUATION:,}. "
            "To support a large surface through a reference node, use a kinematic coupling"
        )
