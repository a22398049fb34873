"""How the cells of a mesh meet, whether or not it is valid."""

from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array

from hybcy._runtime import threads
from hybcy._types import Ints, Mask
from hybcy.io.groups import Group
from hybcy.kernels._rows import face_corners
from hybcy.reference.cells import HEX_FACES, QUAD_TRIANGLES, TET_EDGES, TET_FACE_EDGES, TET_FACES, frozen
from hybcy.topology._hashing import classify_edges, number_edges, pair_faces
from hybcy.topology.junctions import Junctions

ALONE, CROWDED = -1, -2
_WHOLE_TRIANGLE = frozen([[0, 1, 2]])
_FACES_PER_THREAD = 50_000


def workers(n_faces: int) -> int:
    """The number of threads that is worth starting for this many faces."""
    return min(threads(), 1 + n_faces // _FACES_PER_THREAD)


def _as_words(flags: Mask) -> Ints:
    """Pack the flags of each quad's four triangles into one number, so that one comparison tests all four."""
    return flags.view(np.uint32)


_ALONG_0_2, _ALONG_1_3 = _as_words(np.array([1, 0, 1, 0, 0, 1, 0, 1], bool))
_FROM_EITHER_DIAGONAL = frozen([[0, 1, 2, 3], [1, 2, 3, 0]])


class Topology:
    """The faces and edges that hexes and tets share.

    Face ``k`` of hex ``h`` is quad ``6 h + k``, and face ``k`` of tet ``t`` is triangle ``4 t + k``. A face's *twin* is
    the same face of another cell, and a face with no twin of its own shape is *open*. The *pieces* are the open
    triangles and the four `QUAD_TRIANGLES` of each open quad. Pairing the pieces finds the junctions.

    Attributes:
        quad_twin, triangle_twin, piece_twin: The equal face, or `ALONE`, or `CROWDED` if there are several.
        is_oriented: Whether every two cells that share a face have the same handedness.
        junction_faces: The quad of each junction.
        misfit_faces: Non-conforming quads, which other cells touch in a way that no continuous space can follow.
    """

    def __init__(self, n_vertices: int, hexes: Ints, tets: Ints) -> None:
        self.n_vertices, self.hexes, self.tets = n_vertices, hexes, tets
        # Numbering the edges is serial, so it runs in the background while the faces are paired.
        with ThreadPoolExecutor(1) as background:
            edges = background.submit(self._edges).result if workers(4 * len(tets)) > 1 else self._edges
            open_quads = self._pair_all()
            ends, tet_edges, is_hex_edge, edge_face, crossings = edges()
        quads, edge_quad = self._find_junctions(open_quads, edge_face)
        self.junctions = Junctions(quads, ends, tet_edges, edge_quad, is_hex_edge)
        self.misfit_faces = self._find_misfits(crossings)

    def _edges(self) -> tuple[Ints, Ints, Mask, Ints, Ints]:
        edges, tet_edges = number_edges(self.tets, TET_EDGES, self.n_vertices)
        return edges, tet_edges, *classify_edges(edges, self.hexes, HEX_FACES, self.n_vertices)

    def _pair_all(self) -> Ints:
        """Pair quads, triangles and pieces, and return the corners of the open quads."""
        self.quad_twin, self._quad_winding, quad_clashes = self._pair(self.hexes, HEX_FACES)
        self.triangle_twin, self._triangle_winding, triangle_clashes = self._pair(self.tets, TET_FACES)
        self._open_quads = np.flatnonzero(self.quad_twin == ALONE)
        self._open_triangles = np.flatnonzero(self.triangle_twin == ALONE)
        quads = self.quads(self._open_quads)
        pieces = np.empty((4 * len(quads) + len(self._open_triangles), 3), np.int32)
        face_corners(quads, QUAD_TRIANGLES, np.arange(4 * len(quads)), pieces[: 4 * len(quads)])
        face_corners(self.tets, TET_FACES, self._open_triangles, pieces[4 * len(quads) :])
        self.piece_twin, self._piece_winding, piece_clashes = self._pair(pieces, _WHOLE_TRIANGLE)
        self.is_oriented = quad_clashes + triangle_clashes + piece_clashes == 0
        self._touched_halves = _as_words(self.piece_twin[: 4 * len(quads)] != ALONE)
        self.outer_quads = self._open_quads[self._touched_halves == 0]
        self.outer_triangles = self._open_triangles[self.piece_twin[4 * len(quads) :] == ALONE]
        return quads

    def _pair(self, cells: Ints, faces: Ints) -> tuple[Ints, Ints, int]:
        return pair_faces(cells, faces, self.n_vertices, workers(len(cells) * len(faces)))

    def _find_junctions(self, open_quads: Ints, edge_face: Ints) -> tuple[Ints, Ints]:
        """Find the quads that only two tets cover; and for each edge, the junction whose diagonal it is."""
        n_halves = 4 * len(open_quads)
        by_tets = _as_words(self.piece_twin[:n_halves] >= n_halves)
        is_covered = (by_tets == _ALONG_0_2) | (by_tets == _ALONG_1_3)
        self._is_junction = is_covered & (by_tets == self._touched_halves)
        rows = np.flatnonzero(self._is_junction)
        self.junction_faces = self._open_quads[rows]
        row_of_face = np.full(len(self.quad_twin) + 1, -1, np.int32)
        row_of_face[self.junction_faces] = np.arange(len(rows))
        corners = face_corners(open_quads, _FROM_EITHER_DIAGONAL, 2 * rows + (by_tets[rows] == _ALONG_1_3))
        return corners, row_of_face.take(edge_face)

    def _find_misfits(self, crossings: Ints) -> Ints:
        """Find non-conforming quads. `crossings` counts a quad's diagonals that are tet edges: 1 at a junction."""
        junctions = self.junctions
        # A junction conforms if its diagonal belongs to no other quad, is no hex edge, and is not on the outer surface.
        is_free = ~junctions.is_hex_edge
        is_free[face_corners(junctions.tet_edges, TET_FACE_EDGES, self.outer_triangles)] = False
        is_sound = np.zeros(len(junctions) + 1, np.uint8)
        is_sound[junctions.edge_quad.compress(is_free)] = 1
        crossings[self.junction_faces] -= is_sound[:-1]
        is_misfit = crossings != 0
        is_misfit[self._open_quads[(self._touched_halves != 0) & ~self._is_junction]] = True
        return np.flatnonzero(is_misfit)

    def quads(self, faces: Ints) -> Ints:
        return face_corners(self.hexes, HEX_FACES, faces.astype(np.intp, copy=False))

    def triangles(self, faces: Ints) -> Ints:
        return face_corners(self.tets, TET_FACES, faces.astype(np.intp, copy=False))

    @cached_property
    def boundary(self) -> Group:
        quads, triangles = self.quads(self.outer_quads), self.triangles(self.outer_triangles)
        return Group(quads=frozen(quads), triangles=frozen(triangles))

    @cached_property
    def hex_neighbours(self) -> Ints:
        """The cell across each face, -1 on the outer surface. Across a junction it is one of the two tets."""
        cells = self.quad_twin // 6
        halves = self._across_pieces[: 4 * len(self._open_quads)]
        cells[self._open_quads] = np.maximum(halves[0::4], halves[1::4])
        return frozen(cells.reshape(-1, 6))

    @cached_property
    def tet_neighbours(self) -> Ints:
        """The cell across each face, -1 on the outer surface."""
        cells = self.triangle_twin // 4 + len(self.hexes)
        cells[self._open_triangles] = self._across_pieces[4 * len(self._open_quads) :]
        return frozen(cells.reshape(-1, 4))

    def cell_graph(self) -> csr_array:
        """The symmetric graph of the cells that share a face or half of one."""
        n_cells = len(self.hexes) + len(self.tets)
        first, second = (cells.astype(np.int32) for cells in self.contacts()[:2])
        half = coo_array((np.ones(len(first), bool), (first, second)), shape=(n_cells, n_cells))
        return csr_array(half + half.T)

    @cached_property
    def _piece_cells(self) -> Ints:
        return np.concatenate([np.repeat(self._open_quads // 6, 4), self._open_triangles // 4 + len(self.hexes)])

    @cached_property
    def _across_pieces(self) -> Ints:
        return np.where(self.piece_twin >= 0, self._piece_cells.take(self.piece_twin, mode="clip"), -1)

    def _pairings(self) -> list[tuple[Ints, Ints, Ints]]:
        """The twins, the windings and the cells of the quads, of the triangles and of the pieces."""
        return [
            (self.quad_twin, self._quad_winding, np.arange(len(self.quad_twin)) // 6),
            (self.triangle_twin, self._triangle_winding, np.arange(len(self.triangle_twin)) // 4 + len(self.hexes)),
            (self.piece_twin, self._piece_winding, self._piece_cells),
        ]

    def crowded_cells(self) -> Ints:
        """The cells with a face that at least two other cells have too."""
        if all(twin.min(initial=0) > CROWDED for twin in (self.quad_twin, self.triangle_twin, self.piece_twin)):
            return np.empty(0, np.intp)
        return np.unique(np.concatenate([cells[twin == CROWDED] for twin, _, cells in self._pairings()]))

    def hexes_to_split(self) -> Ints:
        """The hexes with non-conforming faces. Where two hexes share half a quad, splitting one is enough."""
        twins = self.piece_twin[: 4 * len(self._open_quads)]
        later_halves = np.flatnonzero((twins >= 0) & (twins < np.arange(len(twins))))
        return np.unique(np.setdiff1d(self.misfit_faces, self._open_quads[later_halves // 4]) // 6)

    def contacts(self) -> tuple[Ints, Ints, Mask]:
        """Every two cells that share a face, and whether their handedness differs."""
        first, second, differs = [], [], []
        for twin, winding, cells in self._pairings():
            faces = np.flatnonzero(twin > np.arange(len(twin)))
            first.append(cells[faces])
            second.append(cells[twin[faces]])
            differs.append(winding[faces] == winding[twin[faces]])
        return np.concatenate(first), np.concatenate(second), np.concatenate(differs)
