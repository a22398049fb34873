"""Bonds two surfaces whose meshes need not match, by the mortar method.

In each patch of their overlap, one surface, the follower (or slave), depends on the other, the leader (or master).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, kron, vstack
from scipy.spatial import KDTree

from hybcy._types import Floats, Ints, Mask
from hybcy.assembly.formulations import FreeStrain
from hybcy.assembly.mortar import Overlap
from hybcy.assembly.traces import Traces, face_middles, middle_gradients
from hybcy.conditions.condition import select_faces
from hybcy.conditions.dual_multipliers import block_matrix, dual_functions, hand_over
from hybcy.conditions.multi_point import Determined, Equations, MultiPointConstraint
from hybcy.conditions.narrow_joints import NarrowJoint, find_narrow_joints
from hybcy.errors import ProblemError, format_point, warn
from hybcy.geometry.facets import area_vectors, unit
from hybcy.indices import scalar_unknowns
from hybcy.mesh.face_rows import rows_in
from hybcy.mesh.selection.places import Place, Where, describe, union
from hybcy.solvers.constraint_elimination import DEPENDENT, largest_entries
from hybcy.spaces import ContinuousSpace
from hybcy.topology._bodies import label_bodies

#: The default gap, as a share of the larger face. Facets that turn by 60° lie this far below their true surface.
REACH = 0.15
#: A surface counts as wholly tied above this share.
_WHOLE = 0.97
#: A gap below this share of a face is round-off.
_NO_GAP = 1e-9
_PARALLEL = 0.99
#: Faces that look at each other from within so many times their size may have been meant to be tied.
_NEARBY = 2.0
#: A joint that spans less than this share of a face is warned of.
_NARROW = 0.23


@dataclass(frozen=True, eq=False)
class Tie:
    where: Where
    partner: Where
    gap: float | None = None
    name: ClassVar[str] = "tie"

    def on(self, space: ContinuousSpace) -> "Mortar":
        names = f"{describe(self.where)} and {describe(self.partner)}"
        places = [select_faces(space, each, "A tie") for each in (self.where, self.partner)]
        sides = facing_sides(space, places[0], places[1], names)
        ours, theirs = (REACH * each.sizes if self.gap is None else self.gap + 1e-6 * each.sizes for each in sides)
        overlap = Overlap.of(sides, (ours, theirs))
        if not (bonds := list(mortar_bonds(space, overlap))):
            reach = f"{REACH} of their size; give a `gap` to reach farther" if self.gap is None else f"{self.gap:g}"
            raise ProblemError(f"No faces of {names} lie opposite each other, within {reach}")
        shares = tied_shares(overlap)
        if max(shares) < _WHOLE:
            _warn_of_wide_gaps(overlap, names)
        return Mortar(space, [each.place for each in sides], bonds, shares)


def _warn_of_wide_gaps(tied: Overlap, names: str) -> None:
    """Warn of faces that are opposite each other but out of reach. Those beyond a lap are meant to be free."""
    ours, theirs = (reach + _NEARBY * each.sizes for reach, each in zip(tied.reaches, tied.sides, strict=True))
    wider = Overlap.of(tied.sides, (ours, theirs))
    middles, opposite = wider.pieces.corners.mean(axis=1), tied.sides[1].triangles.corners[wider.pieces.second]
    normals = np.cross(opposite[:, 1] - opposite[:, 0], opposite[:, 2] - opposite[:, 0])
    gaps = np.vecdot(opposite[:, 0] - middles, normals) / np.vecdot(wider.pieces.normals, normals)
    is_missed = gaps > np.maximum(tied.reaches[0][wider.faces[0]], tied.reaches[1][wider.faces[1]])
    is_missed &= (tied.covers(0)[wider.faces[0]] < _WHOLE) & (tied.covers(1)[wider.faces[1]] < _WHOLE)
    area, missed = tied.pieces.areas.sum(), wider.pieces.areas[is_missed].sum()
    if area < _WHOLE * (area + missed):
        widest = np.argmax(gaps * is_missed)
        warn(
            f"The tie of {names} bonds an area of {area:.3g}, but leaves {missed:.3g} free where the surfaces are too "
            f"far apart, as by {gaps[widest]:.3g} at {format_point(middles[widest])}. Give a `gap` to reach farther"
        )


def warn_of_narrow_joints(mpcs: Sequence[MultiPointConstraint]) -> None:
    for tie in (each for each in mpcs if isinstance(each, Mortar) and each.narrow_joints):
        span, point = min((each.narrowest for each in tie.narrow_joints), key=lambda pair: pair[0])
        if span < _NARROW:
            warn(
                f"The joint of the tie of {tie.label.where} is narrower than its cells: near {format_point(point)} it "
                f"spans {100 * span:.2g}% of a face. So it is too stiff, or conducts too well. Refine the mesh there, "
                "or solve to an `accuracy`"
            )


def facing_sides(space: ContinuousSpace, first: Place, second: Place, names: str) -> tuple[Traces, Traces]:
    if not (first.is_outer.all() and second.is_outer.all()):
        raise ProblemError(f"A tie needs outer faces, but some of {names} lie inside a body, and are bonded already")
    if (is_shared := rows_in(first.faces, second.faces)).any():
        if len(first.faces) != len(second.faces) or not is_shared.all():
            raise ProblemError(f"A tie needs two surfaces, but {names} share some of their faces")
        first, second = _two_sides(space, first)
    return Traces(space.layout, first), Traces(space.layout, second)


def _two_sides(space: ContinuousSpace, place: Place) -> tuple[Place, Place]:
    """One condition, such as ``x == 5``, selects both surfaces. They lie on two bodies, or else in one plane."""
    topology = space.mesh.topology
    bodies = label_bodies(topology.hex_neighbours, topology.tet_neighbours)[1][place.cells]
    first = bodies == bodies[0]
    if (count := len(np.unique(bodies))) != 2:
        normals = unit(area_vectors(space.mesh.points, place.faces))
        cosines = normals @ normals[0]
        if (first := cosines > 0).all() or np.abs(cosines).min() < _PARALLEL:
            raise ProblemError(
                f"One place can stand for both sides of a tie if it lies on two bodies, not {count}; or if it is flat, "
                "with faces that look both ways. Name each side by itself"
            )
    return place.with_faces(first), place.with_faces(~first)


def tied_shares(overlap: Overlap) -> list[float]:
    """The share of each surface's area that overlaps the other."""
    return [min(float(overlap.pieces.areas.sum() / each.areas.sum()), 1.0) for each in overlap.sides]


class Bond(NamedTuple):
    """Equations for some nodes of a follower: ``jumps @ u`` is the motion of a link that spans the `gaps`."""

    follower: Place
    leader: Traces
    dofs: Ints
    #: ``[node, dof]``.
    jumps: csr_array
    #: ``[node, 3 * leader face + axis]``.
    gaps: csr_array
    widest_gap: float
    #: For each node, the size of its equation's own entry.
    scales: Floats
    #: Marks the nodes that carry a uniform traction.
    carries: Mask
    #: ``[node, node]``: nonzero where two nodes share a face.
    neighbours: csr_array
    narrow_joints: tuple[NarrowJoint, ...] = ()

    @property
    def has_gap(self) -> bool:
        return bool(self.widest_gap > _NO_GAP * self.leader.sizes.min())


def mortar_bonds(space: ContinuousSpace, overlap: Overlap) -> Iterator[Bond]:
    """A bond for each surface that is the follower in some patch."""
    table, rows, columns = overlap.patches()
    if not table.nnz:
        return
    patches = table[rows[overlap.faces[0]], columns[overlap.faces[1]]]
    followers = _choose_followers(overlap.only(patches > 0), patches[patches > 0] - 1)
    for side in np.unique(followers):
        if side:
            overlap = overlap.reversed()
            patches = table[rows[overlap.faces[1]], columns[overlap.faces[0]]]
        is_own = np.append(-1, followers)[patches] == side
        own = overlap.only(is_own)
        masses, jumps, gaps, widest = own.integrals(space.n_dofs)
        functions, scales, carries, neighbours = dual_functions(own, patches[is_own], masses, space.n_dofs)
        dofs, (follower, leader) = np.flatnonzero(scales), own.sides
        yield Bond(
            follower.place.with_faces(own.covers(0) > 0),
            leader,
            dofs,
            functions[dofs] @ jumps,
            functions[dofs] @ gaps,
            widest,
            scales[dofs],
            carries[dofs],
            neighbours[dofs][:, dofs],
            tuple(find_narrow_joints(own, patches[is_own], masses)),
        )


def nodal_bond(space: ContinuousSpace, follower: Place, dofs: Ints, leader: Traces) -> Bond:
    """Each of some nodes follows the nearest point of the leader."""
    points = space.dof_points[dofs]
    reach = leader.sizes.max() + np.max(
        KDTree(space.mesh.points[leader.place.faces.ravel()]).query(points)[0], initial=0
    )
    rows, faces, places, positions, _ = leader.project(points, np.full(len(leader.sizes), reach), np.inf)
    count, dofs, values, vectors = len(rows), dofs[rows], leader.values(faces, places)[:, 0], points[rows] - positions
    at, i = np.nonzero(values)
    jumps = eye_array(space.n_dofs, format="csr")[dofs]
    jumps = jumps - csr_array((values[at, i], (at, leader.dofs[faces[at], i])), jumps.shape)
    entries = np.arange(count).repeat(3), scalar_unknowns(faces, 3)
    gaps = csr_array((vectors.ravel(), entries), (count, 3 * len(leader.sizes)))
    widest, alone = float(np.linalg.norm(vectors, axis=1).max(initial=0)), csr_array((count, count))
    follower = follower.with_faces(np.zeros(len(follower.faces), bool))
    return Bond(follower, leader, dofs, jumps, gaps, widest, np.ones(count), np.zeros(count, bool), alone)


def _choose_followers(overlap: Overlap, patches: Ints) -> Ints:
    """For each patch, the side whose faces there are more fully covered, or else finer, or else more even."""
    scores = []
    for side, traces in enumerate(overlap.sides):
        own, faces = np.unique([patches, overlap.faces[side]], axis=1)
        areas, dofs = traces.areas[faces], traces.dofs[faces]
        whole, nodes = np.bincount(own, areas), np.unique([own.repeat(9), dofs.ravel()], axis=1)
        covers = np.minimum(np.bincount(own, overlap.covers(side)[faces] * areas) / whole, _WHOLE)
        scores.append(
            np.log([covers, np.bincount(nodes[0], nodes[1] >= 0) / whole, whole / np.bincount(own, areas**2)])
        )
    leads = scores[1] - scores[0]
    leads[np.abs(leads) < 1e-5] = 0
    return (leads[(leads != 0).argmax(axis=0), np.arange(leads.shape[1])] > 0).astype(int)


class Mortar(MultiPointConstraint):
    """A tie in one space.

    A gap is bridged by links that turn and expand with the leader, and are rigid otherwise. So rigid motions and free
    expansion cause no stress, and a pressure passes as it is.

    Attributes:
        vertices: Those of both surfaces.
        is_flush: Whether they cover each other. If not, the parts make a re-entrant edge where the tie ends.
    """

    def __init__(self, space: ContinuousSpace, places: list[Place], bonds: Sequence[Bond], shares: list[float]) -> None:
        self._space, self._bonds = space, bonds
        self.is_flush = min(shares) >= _WHOLE
        self.narrow_joints = [joint for each in bonds for joint in each.narrow_joints]
        self.vertices = np.unique(np.vstack([each.faces for each in places]))
        followers = union([each.follower for each in bonds])
        self.place = followers if len(followers.faces) else places[0]
        self.dofs = np.unique(np.concatenate([each.dofs for each in bonds]))
        gap = max(each.widest_gap for each in bonds)
        ours, theirs = (f"{100 * each:.2g}%" if 0 < each < 0.01 else f"{each:.0%}" for each in shares)
        self.note = f"{ours} and {theirs} of the two surfaces are tied"
        n_single = sum(len(each.dofs) for each in bonds if not len(each.follower.faces))
        self.note += f", and single nodes ({n_single:,})" * bool(n_single)
        self.note += f", across gaps of up to {gap:.2g}" * any(each.has_gap for each in bonds)

    def touched_nodes(self) -> Ints:
        return np.union1d(self.dofs, self.vertices)

    def equations(self, determined: Determined) -> Equations:
        rows, targets, pivots = zip(*(self._equations_of(each, determined) for each in self._bonds), strict=True)
        return Equations(csr_array(vstack(rows)), np.concatenate(targets), np.concatenate(pivots))

    def _equations_of(self, bond: Bond, determined: Determined) -> Equations:
        width = determined.is_taken.shape[1]
        tests, pivots = _test_functions(bond, determined.directions(bond.dofs))
        rows = _without_round_off(csr_array(tests @ kron(bond.jumps, eye_array(width), "csr")))
        targets = np.zeros(len(pivots))
        if width == 1 or not bond.has_gap:
            is_kept = largest_entries(rows) > DEPENDENT
            return Equations(rows[is_kept], targets[is_kept], pivots[is_kept])
        # Where supports hold both surfaces, they decide how a gap changes.
        is_kept = largest_entries(csr_array(rows @ determined.supports.projection())) > DEPENDENT
        links = tests @ kron(bond.gaps, eye_array(3), "csr")
        rows = _without_round_off(csr_array(rows - links @ self._spins(bond.leader.place)))
        if determined.free_strain is not None:
            targets = links @ self._strains(bond.leader.place, determined.free_strain).ravel()
        return Equations(rows[is_kept], targets[is_kept], pivots[is_kept])

    def _spins(self, place: Place) -> csr_array:
        """``[9 * face + 3 * j + i, 3 * dof + component]``: (∂ui/∂xj − ∂uj/∂xi) / 2."""
        gradients = kron(middle_gradients(self._space.layout, place, self._space.n_dofs), eye_array(3), "csr")
        return csr_array((gradients - gradients[np.arange(gradients.shape[0]).reshape(-1, 3, 3).mT.ravel()]) / 2)

    def _strains(self, place: Place, strain: FreeStrain) -> Floats:
        strains = np.empty((len(place.faces), 1, 3, 3))
        for rows, middles in face_middles(self._space.layout, place):
            strains[rows] = strain.at(middles)
        return strains


def _test_functions(bond: Bond, taken: Floats) -> tuple[csr_array, Ints]:
    """Each equation as a sum of the bond's rows along the axes, and its pivot.

    In the `taken` directions a node hands its function on. It keeps its equation if no node nearby is free in them.
    """
    count, width = taken.shape[:2]
    free, nodes = np.eye(width) - taken, np.arange(count)
    heirs, left = hand_over(taken, free, bond.neighbours @ diags_array(bond.scales * bond.carries))
    own = free + left * (np.diff(bond.neighbours.indptr) > 0)[:, None, None]
    functions = heirs @ diags_array(bond.carries.repeat(width) * 1.0) + block_matrix(own, nodes, nodes, count)
    sizes, axes = np.linalg.eigh(own @ own.mT)
    axes[(sizes > 0.5).all(axis=1)] = np.eye(width)
    is_kept = (sizes > 1e-6).ravel()
    tests = diags_array(1 / bond.scales.repeat(width)) @ block_matrix(axes.mT, nodes, nodes, count) @ functions
    return csr_array(tests)[is_kept], (width * bond.dofs[:, None] + np.abs(axes).argmax(axis=1)).ravel()[is_kept]


def _without_round_off(rows: csr_array) -> csr_array:
    rows.data[np.abs(rows.data) < 1e-13 * largest_entries(rows).repeat(np.diff(rows.indptr))] = 0
    rows.eliminate_zeros()
    return rows
