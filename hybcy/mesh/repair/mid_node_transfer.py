"""Transfers the input's mid-nodes, and so its curved shape, to the cells that repair has made."""

from dataclasses import replace

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.geometry.curved import MID_NODE_CORNERS
from hybcy.geometry.location import locate
from hybcy.geometry.maps import Geometry, Maps
from hybcy.geometry.points import ScatteredPoints
from hybcy.io.mid_nodes import Middles, MidNodes
from hybcy.io.parsing.numbering import is_first_of_its_kind
from hybcy.io.raw import RawMesh
from hybcy.kernels._rows import find_rows, repeats_a_corner
from hybcy.mesh.repair.working_mesh import WorkingMesh
from hybcy.reference.cells import AS_HEX, HEX_EDGES, HEX_FACES, TET_EDGES
from hybcy.reference.lagrange import P1, P2, Q1, Q2

#: A bulge, the offset of a mid-node from its straight position, below this share of its edge is CAD noise.
_LEAST_BULGE = 1e-7
#: A bulge above this share is never taken for rounding: hand-written files have few digits and large bulges.
_MOST_ROUNDING = 2e-3
#: The input's straight cells leave gaps at warped quads, so a point is looked for this far beyond them.
_TOLERANCE = 0.02


def drop_round_off_bulges(points: Floats, given: MidNodes) -> MidNodes | None:
    """The mid-nodes that bulge by more than round-off. None if the cells are straight."""
    rounding = 2 * _rounding(np.concatenate([given.edges.positions[:3000], points[given.edges.vertices[:3000, 0]]]))
    kept = MidNodes()
    for kind in "edges", "quads", "hexes":
        middles = getattr(given, kind)
        middles = middles.only(is_first_of_its_kind(middles.vertices))
        sizes = np.linalg.norm(np.ptp(points[middles.vertices], axis=1), axis=1)
        bulges = np.linalg.norm(middles.positions - kept.positions(points, middles.vertices), axis=1)
        is_meant = bulges > _LEAST_BULGE * sizes + np.minimum(rounding, _MOST_ROUNDING * sizes)
        kept = replace(kept, **{kind: middles.only(is_meant)})
    return kept if any(len(each.vertices) for each in vars(kept).values()) else None


def _rounding(coordinates: Floats) -> float:
    """The precision to which a file has rounded its largest coordinate."""
    values = np.abs(coordinates[coordinates != 0])
    if not len(values):
        return 0.0
    decades = 10 ** np.ceil(np.log10(values))
    for digits in range(3, 13):
        scaled = values / decades * 10**digits
        if np.abs(scaled - scaled.round()).max() < 1e-3:
            return float(decades.max() / 10**digits)
    return float(np.spacing(values.max().astype(np.float32 if (values == values.astype(np.float32)).all() else float)))


def transfer_mid_nodes(raw: RawMesh, given: MidNodes, work: WorkingMesh) -> MidNodes:
    """The mid-nodes of the repaired cells. New vertices move to the curved shape too, where their cells allow it."""
    if set(+work.repairs) <= {"cells reordered"} and len(work.hexes) == len(raw.cells["hex"]):
        return given
    shape, before, n_old = _InputShape(raw, given), work.points, len(raw.points)
    is_near = np.ones(len(before), bool)
    is_near[:n_old] = shape.is_near
    blocks = (work.hexes, HEX_EDGES), (work.tets, TET_EDGES)
    edges = np.vstack([cells[is_near[cells].any(axis=1)][:, local].reshape(-1, 2) for cells, local in blocks])
    edges = edges[is_near[edges].all(axis=1) & (find_rows(edges, given.edges.vertices) < 0)]
    edges = edges[is_first_of_its_kind(edges)]
    middles = before[edges].mean(axis=1)
    middles += shape.bulges_at(middles)
    # The middle of a warped quad is not that of its diagonal.
    diagonals = find_rows(edges, shape.quads[:, [0, 2, 1, 3]].reshape(-1, 2))
    quads = shape.quads[diagonals[diagonals >= 0] // 2]
    middles[diagonals >= 0] = before[quads].mean(axis=1) + given.bulges(raw.points, quads)
    # An edge that is straight in the input stays so. It may lie in a curved quad, or in a cell of a touching body.
    is_straight = find_rows(edges, shape.edges) >= 0
    edges, middles = edges[~is_straight], middles[~is_straight]

    _move_new_vertices(work, n_old, shape.bulges_at(before[n_old:]))
    edges_then, quads_then, hexes_then = (
        Middles(each.vertices, each.positions + (before[:n_old] - raw.points)[each.vertices].mean(axis=1))
        for each in vars(given).values()
    )
    return MidNodes(edges_then.then(edges, middles), quads_then, hexes_then)


class _InputShape:
    """The displacement from the input's straight cells to its curved ones, as a field.

    Attributes:
        is_near: Marks the vertices of the curved cells.
        quads: The quads of the curved cells.
        edges: The edges of the cells at those vertices.
    """

    def __init__(self, raw: RawMesh, given: MidNodes) -> None:
        hexes = np.concatenate([raw.cells["hex"], *(raw.cells[shape][:, AS_HEX[shape]] for shape in AS_HEX)])
        self.is_near, self._bulges = np.zeros(len(raw.points), bool), []
        blocks, count = list[Maps](), 0
        for cells, straight, curved in (hexes, Q1, Q2), (raw.cells["tet"], P1, P2):
            of_mid_nodes = (given.bulges(raw.points, cells[:, each]) for each in MID_NODE_CORNERS[curved])
            bulges = np.hstack([np.zeros((*cells.shape, 3)), *of_mid_nodes])
            is_curved = bulges.any(axis=(1, 2))
            cells = np.ascontiguousarray(cells[is_curved])
            if curved is Q2:
                quads = np.ascontiguousarray(cells[:, HEX_FACES].reshape(-1, 4))
                self.quads = quads[~repeats_a_corner(quads)]
            if len(cells):
                blocks.append(Maps(count + np.arange(len(cells)), straight, cells, raw.points))
                self._bulges.append((curved, bulges[is_curved]))
                self.is_near[cells], count = True, count + len(cells)
        self._geometry = Geometry(blocks)
        tables = (hexes, HEX_EDGES), (raw.cells["tet"], TET_EDGES)
        self.edges = np.vstack([cells[self.is_near[cells].any(axis=1)][:, own].reshape(-1, 2) for cells, own in tables])

    def bulges_at(self, points: Floats) -> Floats:
        bulges = np.zeros_like(points)
        for number, rows, xi, picks in locate(self._geometry, points, _TOLERANCE) if self._geometry.blocks else ():
            element, at_nodes = self._bulges[number]
            nodes = np.arange(at_nodes[..., 0].size, dtype=np.int32).reshape(at_nodes.shape[:2])[rows]
            found = ScatteredPoints(self._geometry.blocks[number][rows], xi)
            bulges[picks] = found.interpolate(element, nodes, at_nodes.reshape(-1, 3))[..., 0].T
        return bulges


def _move_new_vertices(work: WorkingMesh, first: int, steps: Floats) -> None:
    """Move the vertices from `first` on, unless a straight cell turns invalid: the first-order spaces use those."""
    if not steps.any():
        return
    before, invalid = work.points, work.validity.invalid
    while True:
        work.set_points(np.vstack([before[:first], before[first:] + steps]))
        spoilt = np.setdiff1d(work.validity.invalid, invalid)
        corners: Ints = work.tets[spoilt[spoilt >= len(work.hexes)] - len(work.hexes)]
        if not steps[culprits := corners[corners >= first] - first].any():
            return
        steps[culprits] = 0
