"""Couplings and equations that share reference nodes, as one multi-point constraint and one load."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, eye_array, kron, vstack

from hybcy._types import Floats, Ints, Mask
from hybcy.conditions.condition import AppliedLoad
from hybcy.conditions.multi_point import Determined, Equations, MultiPointConstraint
from hybcy.conditions.rigid_bodies import Lever, ReferenceConstraint
from hybcy.decks.history_data.entries import Entries
from hybcy.decks.model_data.nodes import Nodes, SpaceKey, key_of
from hybcy.decks.translation.couplings import Columns, Constraint, Distributing, Kinematic, NodalEquations
from hybcy.errors import ProblemError
from hybcy.indices import scalar_unknowns
from hybcy.io.groups import Group
from hybcy.io.parsing.numbering import by_value, join
from hybcy.mesh.selection.places import Selection, select
from hybcy.mesh.selection.vertex_sets import select_spanned
from hybcy.solvers.constraint_elimination import Contradiction
from hybcy.solvers.multigrid.coarse_space import rigid_motions
from hybcy.spaces import ContinuousSpace
from hybcy.topology.components import components

#: Each node of an equation is joined to each other one in the matrix.
_MOST_NODES_OF_AN_EQUATION = 2500


def group_by_references(constraints: Sequence[Constraint]) -> list[list[Constraint]]:
    owners = np.arange(len(constraints)).repeat([len(each.references) for each in constraints])
    _, first, inverse = np.unique(
        join([each.references for each in constraints]), return_index=True, return_inverse=True
    )
    labels = components(len(constraints), owners, owners[first][inverse])
    return [[constraints[k] for k in rows] for _, rows in by_value(labels)] if constraints else []


class CouplingGroup:
    """Some constraints, with the supports and the loads that a step has at their reference nodes."""

    def __init__(
        self, constraints: Sequence[Constraint], nodes: Nodes, width: int, held: Entries, loads: Entries
    ) -> None:
        self.constraints, self.nodes, self.width = constraints, nodes, width
        self.members = np.unique(join([each.members for each in constraints]))
        followers = self.members[~nodes.is_solid[self.members]]
        self.references = np.unique(join([followers, *(each.references for each in constraints)]))
        self.held, self.loads = (each[self.takes(each)] for each in (held, loads))
        self._in_spaces: dict[SpaceKey, _DiscreteCouplings] = {}

    def takes(self, entries: Entries) -> Mask:
        members, dofs = entries.nodes_and_dofs(self.width)
        return np.isin(members, self.references) & ((dofs >= 3) | ~self.nodes.is_solid[members])

    def records(self) -> Iterator["_ConstraintRecord | _LoadRecord"]:
        places = [each.where for each in self.constraints if isinstance(each, Distributing)]
        if len(solid := self.members[self.nodes.is_solid[self.members]]):
            places.append(self.nodes.selection("", solid))
        if not places:
            return
        parts = zip(*(each.group.parts().values() for each in places), strict=True)
        group = Group(**dict(zip(Group().parts(), map(np.concatenate, parts), strict=True)))
        where = Selection(", ".join(each.place for each in self.constraints), group)
        yield _ConstraintRecord(where, " and ".join(dict.fromkeys(each.name for each in self.constraints)), self)
        if len(self.loads):
            yield _LoadRecord(where, "load through a reference node", self)

    def within(self, space: ContinuousSpace, where: Selection) -> "_DiscreteCouplings":
        if key_of(space) not in self._in_spaces:
            self._in_spaces[key_of(space)] = _DiscreteCouplings(
                self, Columns(self.nodes, space, self.references, self.width), where
            )
        return self._in_spaces[key_of(space)]


@dataclass(frozen=True, eq=False)
class _ConstraintRecord:
    where: Selection
    name: str
    couplings: CouplingGroup

    def on(self, space: ContinuousSpace) -> MultiPointConstraint:
        return self.couplings.within(space, self.where)


@dataclass(frozen=True, eq=False)
class _LoadRecord:
    where: Selection
    name: str
    couplings: CouplingGroup

    def on(self, space: ContinuousSpace) -> AppliedLoad:
        discrete = self.couplings.within(space, self.where)
        return AppliedLoad(discrete.place, discrete.loads)


class _DiscreteCouplings(ReferenceConstraint):
    def __init__(self, group: CouplingGroup, columns: Columns, where: Selection) -> None:
        space, width = columns.space, columns.width
        parts = [each.rows(columns) for each in group.constraints]
        rows = csr_array(vstack([*parts, _at_references(columns, group.held)]))
        rigid = [each for each in group.constraints if isinstance(each, Kinematic)]
        n_bound = sum(len(each.members) for each in rigid)
        self.leaves_no_strain = len(rigid) == len(parts) and n_bound >= 3 * len(group.members)
        place = (select_spanned if self.leaves_no_strain else select)(space.mesh, where)
        levers = [Lever(each.turn(columns, np.eye(3)), each.position, _dofs_of(each, columns)) for each in rigid]
        try:
            super().__init__(place, space.n_dofs, width, rows, group.held.values[:, 0], levers)
        except Contradiction:
            raise ProblemError(f"The supports at the reference nodes of {where.name} contradict each other") from None
        _require_short(self._equations.rows, width, where)
        self.is_anchored = _resists_rigid_motions(self._equations.rows, space.dof_points, width)
        self._followers = _followers(group, columns)

        directions = _at_references(columns, group.loads)[:, columns.n_own :]
        given = group.loads.values[:, 0] @ directions
        lost = np.abs(directions @ self.transfer_loads(given))
        if len(lost) and lost.max() > 1e-5 * np.abs(given).max():
            node, dof = (each[lost.argmax()] for each in group.loads.nodes_and_dofs(width))
            raise ProblemError(
                f"Nothing carries the load in the degree of freedom {dof + 1} of {group.nodes.name(node)}"
            )

    def equations(self, determined: Determined) -> Equations:
        followers, is_free = self._followers, ~determined.is_taken.ravel()[self._followers.pivots]
        rows = csr_array(vstack([self._equations.rows, followers.rows[is_free]]))
        targets = np.append(self._equations.targets, followers.targets[is_free])
        return Equations(rows, targets, np.append(self._equations.pivots, followers.pivots[is_free]))


def _at_references(columns: Columns, entries: Entries) -> csr_array:
    if columns.width == 1:
        return columns.along(entries.keys, np.ones((len(entries), 1)))
    members, dofs = entries.nodes_and_dofs(3)
    return columns.along(members, columns.nodes.axes(members)[np.arange(len(dofs)), dofs % 3], dofs >= 3)


def _followers(couplings: CouplingGroup, columns: Columns) -> Equations:
    """Equations that interpolate each unknown without a deck node from its neighbours, where those are all coupled.

    An *EQUATION on a second-order element assumes that element's shape functions, so there one coupled node is enough.
    """
    nodes, n_dofs = couplings.nodes, columns.space.n_dofs
    unknowns, picked = nodes.within(columns.space), np.zeros(len(nodes))
    for each in couplings.constraints:
        picked[each.members] += isinstance(each, NodalEquations) and nodes.has_middles
    is_bound = unknowns.bare_among(np.isin(np.arange(len(nodes)), couplings.members))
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
