"""Bonds two surfaces whose meshes need not match, by the mortar method with Wohlmuth's dual functions.

One surface, the follower (or slave), depends on the other, the leader (or master). On each follower face the leader's
field is projected onto the shape functions, and each node takes a weighted mean over its faces. That projection is
local, so the matrix stays sparse.
"""

from dataclasses import dataclass
from itertools import permutations
from typing import ClassVar

import numpy as np
from scipy.sparse import coo_array, csr_array, eye_array, kron, vstack
from scipy.spatial import KDTree

from hybcy._types import Floats, Ints, Mask
from hybcy.assembly.traces import Traces
from hybcy.conditions.condition import select_faces
from hybcy.conditions.multi_point import Equations, MultiPointConstraint
from hybcy.errors import ProblemError, format_point, warn
from hybcy.geometry.facets import area_vectors, unit
from hybcy.geometry.overlaps import common_pieces
from hybcy.indices import scalar_unknowns
from hybcy.mesh.face_rows import rows_in
from hybcy.mesh.selection.places import Place, Where, describe
from hybcy.reference.quadrature import face_rule
from hybcy.spaces import ContinuousSpace
from hybcy.topology._bodies import label_bodies

#: The default gap, as a share of the larger face. Facets that turn by 60° lie this far below their true surface.
_REACH = 0.15
#: A face that has less of its area opposite the leader is left out: its nodes would be extrapolated too far.
_LEAST_COVER = 0.3
#: A surface counts as wholly tied above this share.
_WHOLE = 0.97
#: A node's integral below this share of its faces' area is that of a quadratic triangle's corner: none.
_LEAST_SHARE = 0.005
#: A gap below this share of a face is round-off.
_NO_GAP = 1e-9
_PARALLEL = 0.99
_PIECES_AT_A_TIME = 4000


@dataclass(frozen=True, eq=False)
class Tie:
    where: Where
    partner: Where
    gap: float | None = None
    name: ClassVar[str] = "tie"

    def on(self, space: ContinuousSpace) -> "Mortar":
        places = [select_faces(space, each, "A tie") for each in (self.where, self.partner)]
        names = f"{describe(self.where)} and {describe(self.partner)}"
        if not all(each.is_outer.all() for each in places):
            raise ProblemError(
                f"A tie needs outer faces, but some of {names} lie inside a body, and are bonded already"
            )
        is_same = len(places[0].faces) == len(places[1].faces) and rows_in(places[0].faces, places[1].faces).all()
        if is_same:
            places = list(_two_sides(space, places[0]))
        elif rows_in(places[0].faces, places[1].faces).any():
            raise ProblemError(f"A tie needs two surfaces, but {names} share some of their faces")
        overlap = _Overlap(Traces(space.layout, places[0]), Traces(space.layout, places[1]), self.gap)
        if not overlap.area:
            reach = f"{_REACH} of their size; give a `gap` to reach farther" if self.gap is None else f"{self.gap:g}"
            raise ProblemError(f"No faces of {names} lie opposite each other, within {reach}")
        shares = overlap.shares()
        # The follower is the surface that is more fully covered, or else the one with more nodes.
        of_follower = min(shares[0], _WHOLE), len(np.unique(overlap.follower.dofs))
        of_leader = min(shares[1], _WHOLE), len(np.unique(overlap.leader.dofs))
        if of_leader > of_follower:
            overlap = _Overlap(overlap.leader, overlap.follower, self.gap)
            places = places[::-1]
        if max(shares) < _WHOLE:
            lone = space.mesh.points[places[0].faces[overlap.covers().argmin()]].mean(axis=0)
            warn(
                f"The tie of {names} finds no partner for {1 - shares[0]:.0%} and {1 - shares[1]:.0%} of their areas, "
                f"as at {format_point(lone)}. Those parts stay free"
            )
        return Mortar(space, places, overlap, shares)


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


class _Overlap:
    def __init__(self, follower: Traces, leader: Traces, gap: float | None) -> None:
        self.follower, self.leader = follower, leader
        self._sides = follower.triangles(), leader.triangles()
        ours, theirs = (
            _REACH * each.sizes[faces] if gap is None else np.full(len(faces), gap + 1e-6 * each.sizes.min())
            for each, (faces, _, _) in zip((follower, leader), self._sides, strict=True)
        )
        self.pieces = common_pieces(self._sides[0][2], self._sides[1][2], (ours, theirs))
        self.area = float(self.pieces.areas.sum())

    def shares(self) -> list[float]:
        """The share of each surface's area that overlaps the other."""
        return [min(self.area / _areas(corners).sum(), 1.0) for _, _, corners in self._sides]

    def covers(self) -> Floats:
        """The share of each follower face that the leader covers."""
        faces, _, corners = self._sides[0]
        whole = np.bincount(faces, _areas(corners))
        return np.bincount(faces[self.pieces.first], self.pieces.areas, len(whole)) / whole

    def integrals(self, n_dofs: int) -> tuple[Floats, csr_array, csr_array, float]:
        """∫ φi φj on each face of the follower; ∫ φi times the leader's functions; ∫ φi θ × gap; and the widest gap.

        The second has the rows ``9 * face + i``, and the third three for each of those. θ is the leader's turn: the
        gap is bridged as if by rigid links, so that rigid motions stay free of stress and a pressure passes as it is.
        """
        crossings = csr_array((27 * len(self.follower.dofs), 3 * len(self.leader.dofs)))
        n_faces = len(self.follower.dofs)
        masses = np.zeros((len(self.follower.dofs), 9, 9))
        products = []
        widest = 0.0
        kept = np.flatnonzero(self.covers()[self._sides[0][0][self.pieces.first]] >= _LEAST_COVER)
        # In space, the functions of a distorted quad are no polynomials.
        rule = face_rule("tet", 3, 9 if self.follower.is_quad.any() or self.leader.is_quad.any() else 5)
        barycentric = np.column_stack([1 - rule.points.sum(axis=1), rule.points[:, :2]])
        for rows in np.array_split(kept, len(kept) // _PIECES_AT_A_TIME + 1):
            points = barycentric @ self.pieces.corners[rows]
            weights = 2 * self.pieces.areas[rows, None] * rule.weights
            (ours, here), (theirs, there) = (self._locate(side, rows, points) for side in (0, 1))
            values = self.follower.values(ours, here)
            weighted = (values * weights[..., None]).mT
            np.add.at(masses, ours, weighted @ values)
            entries = weighted @ self.leader.values(theirs, there)
            at, i, j = np.nonzero(entries)
            columns = self.leader.dofs[theirs[at], j]
            products.append(coo_array((entries[at, i, j], (9 * ours[at] + i, columns)), (9 * n_faces, n_dofs)).tocsr())
            gaps = self.follower.positions(ours, here) - self.leader.positions(theirs, there)
            widest = max(widest, float(np.linalg.norm(gaps, axis=2).max(initial=0)))
            if widest > _NO_GAP * self.leader.sizes.min():
                crossings = crossings - _cross_product_blocks(
                    weighted @ gaps, 9 * ours[:, None] + np.arange(9), theirs[:, None], crossings.shape
                )
        faces = np.arange(len(self.leader.dofs))[:, None]
        turns = _cross_product_blocks(
            self.leader.cell_gradients / 2, faces, self.leader.cell_dofs, (3 * len(faces), 3 * n_dofs)
        )
        return masses, csr_array(sum(products[1:], products[0])), csr_array(crossings @ turns), widest

    def _locate(self, side: int, rows: Ints, points: Floats) -> tuple[Ints, Floats]:
        triangles = (self.pieces.first, self.pieces.second)[side][rows]
        normals = self.pieces.normals[rows]
        faces, places, corners = self._sides[side]
        faces, places, corners = faces[triangles], places[triangles], corners[triangles]
        frames = np.concatenate([corners[:, 1:] - corners[:, :1], normals[:, None]], axis=1)
        in_triangle = ((points - corners[:, :1]) @ np.linalg.inv(frames))[..., :2]
        guesses = places[:, :1] + in_triangle @ (places[:, 1:] - places[:, :1])
        return faces, (self.follower, self.leader)[side].places_over(faces, guesses, points, normals)


def _cross_product_blocks(vectors: Floats, rows: Ints, columns: Ints, shape: tuple[int, int]) -> csr_array:
    """The sum of the 3×3 blocks that stand for "vector ×", each at its row and column of blocks."""
    i, j, k = np.array(list(permutations(range(3)))).T
    entries = vectors[..., j] * (i - j) * (j - k) * (k - i) / 2
    down, across = np.broadcast_arrays(3 * rows[..., None] + i, 3 * columns[..., None] + k)
    return coo_array((entries.ravel(), (down.ravel(), across.ravel())), shape).tocsr()


def _areas(triangles: Floats) -> Floats:
    return np.linalg.norm(np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]), axis=1) / 2


class Mortar(MultiPointConstraint):
    """A tie in one space. Its rows are ∫ ψi (follower − leader) = 0, for a dual function ψi at each node.

    Attributes:
        vertices: Those of both surfaces.
        is_flush: Whether they cover each other. If not, the parts make a re-entrant edge where the tie ends.
    """

    def __init__(self, space: ContinuousSpace, places: list[Place], overlap: _Overlap, shares: list[float]) -> None:
        masses, products, bridges, gap = overlap.integrals(space.n_dofs)
        self.is_flush = min(shares) >= _WHOLE
        self.vertices = np.unique(np.vstack([each.faces for each in places]))
        self.place = places[0].with_faces(overlap.covers() >= _LEAST_COVER)
        dofs, integrals = overlap.follower.dofs, masses.sum(axis=2)
        self.note = f"{shares[0]:.0%} and {shares[1]:.0%} of the two surfaces are tied"
        self.note += f", across gaps of up to {gap:.2g}" * bool(gap > _NO_GAP * overlap.leader.sizes.min())
        areas = integrals.sum(axis=1, keepdims=True) * (dofs >= 0)
        if not areas.any():
            raise ProblemError("The two surfaces of a tie overlap by less than a face; use smaller cells there")
        self.dofs, nodes = np.unique(dofs[areas > 0], return_inverse=True)
        self._points = space.dof_points[self.dofs]
        self._reach = 3 * overlap.follower.sizes.max()
        # With its integrals for weights, a node's function is its share of a uniform traction.
        self._carries = np.bincount(nodes, integrals[areas > 0]) > _LEAST_SHARE * np.bincount(nodes, areas[areas > 0])
        weights = np.where(self._carries[nodes], integrals[areas > 0], _LEAST_SHARE * areas[areas > 0])
        inverses = np.linalg.inv(masses + (areas == 0)[..., None] * np.eye(9))
        faces = np.nonzero(areas > 0)[0]
        entries = nodes.repeat(9), scalar_unknowns(faces, 9)
        duals = csr_array(
            ((weights[:, None] * inverses[areas > 0]).ravel(), entries), (len(self.dofs), products.shape[0])
        )
        own = csr_array((weights, (nodes, self.dofs[nodes])), (len(self.dofs), space.n_dofs))
        self._rows = csr_array(own - duals @ products)
        self._bridges = kron(duals, eye_array(3), "csr") @ bridges

    def equations(self, is_taken: Mask) -> Equations:
        """A taken node hands its dual function to the nearest free one, so that a uniform traction still passes."""
        width, parts, pivots = is_taken.shape[1], [], []
        whole = self._rows if width == 1 else kron(self._rows, eye_array(3), "csr") - self._bridges
        for axis in range(width):
            is_free, heirs = ~is_taken[self.dofs, axis], np.arange(len(self.dofs))
            if len(able := np.flatnonzero(is_free & self._carries)):
                distances, nearest = KDTree(self._points[able]).query(self._points[~is_free])
                is_near = distances < self._reach
                heirs[~is_free] = np.where(
                    is_near, np.where(self._carries[~is_free], able[nearest], -1), heirs[~is_free]
                )
            kept, heir_rows = np.unique(heirs[heirs >= 0], return_inverse=True)
            sums = csr_array(
                (np.ones(len(heir_rows)), (heir_rows, np.flatnonzero(heirs >= 0))), (len(kept), len(heirs))
            )
            parts.append(sums @ whole[axis::width])
            pivots.append(width * self.dofs[kept] + axis)
        rows = _without_round_off(csr_array(vstack(parts)))
        return Equations(rows, np.zeros(rows.shape[0]), np.concatenate(pivots))


def _without_round_off(rows: csr_array) -> csr_array:
    sizes = abs(rows).max(axis=1).toarray().ravel().repeat(np.diff(rows.indptr))
    rows.data[np.abs(rows.data) < 1e-13 * sizes] = 0
    rows.eliminate_zeros()
    return rows
