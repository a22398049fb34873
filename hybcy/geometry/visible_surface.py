"""The faces that a picture can show, divided into flat triangles."""

import re
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.errors import Error
from hybcy.geometry.maps import Geometry, Maps
from hybcy.geometry.thin_cells import formula_on_mesh
from hybcy.reference.cells import HEX_FACES, TET_FACES
from hybcy.reference.polynomials import tabulate
from hybcy.reference.quadrature import CORNERS
from hybcy.topology.topology import Topology

Cut = str | Callable[[Floats, Floats, Floats], Mask] | None

# A triangle is a quad that repeats its last corner.
_FACES = {"hex": HEX_FACES, "tet": TET_FACES[:, [0, 1, 2, 2]]}
#: Faces are subdivided into about this many pieces in all, to follow curved cells and bilinear colours.
_PIECES = 100_000
_MOST_DIVISIONS = 8


class Surface:
    """The exposed faces of the cells that are `kept`.

    Attributes:
        cells, corners: The cell and the four mesh vertices of each face.
        points: The corners of the triangles.
        triangles: ``[face, triangle, corner]`` rows of `points`.
    """

    def __init__(self, geometry: Geometry, topology: Topology, kept: Mask) -> None:
        exposed, n_hexes = _exposed_faces(topology, kept), len(topology.hexes)
        n_faces = sum(np.count_nonzero(faces) for faces in exposed.values())
        weights, triangles = _grid(int(np.clip(np.sqrt(_PIECES / n_faces), 1, _MOST_DIVISIONS)))
        #: A block's number, some of its rows, and reference points on one of their faces.
        self._patches: list[tuple[int, Ints, Floats]] = []
        cells, corners = [], []
        for number, block in enumerate(geometry.blocks):
            shown = exposed[block.shape][block.cells - (n_hexes if block.shape == "tet" else 0)]
            if block.shape == "tet":  # a block rotates its tets, and each face goes with the opposite corner
                own = topology.tets[block.cells - n_hexes]
                shown = np.take_along_axis(shown, (block.corners[..., None] == own[:, None]).argmax(axis=2), 1)
            for face, rows in zip(_FACES[block.shape], map(np.flatnonzero, shown.T), strict=True):
                if len(rows):
                    self._patches.append((number, rows, weights @ CORNERS[block.shape][face]))
                    cells.append(block.cells[rows])
                    corners.append(block.corners[rows][:, face])
        self.cells, self.corners = np.concatenate(cells), np.vstack(corners)
        self.points = self.sample(geometry.blocks, geometry.points)
        self.triangles = (len(weights) * np.arange(n_faces)[:, None, None] + triangles).astype(np.int32)

    def sample(self, blocks: Sequence[Maps], at_nodes: Floats) -> Floats:
        """``[point, component]`` values of an array at the nodes of some blocks, which hold the geometry's cells."""
        columns = at_nodes.reshape(len(at_nodes), -1)
        values = [
            tabulate(blocks[number].element.basis, xi).T @ columns[blocks[number].nodes[rows]]
            for number, rows, xi in self._patches
        ]
        return np.vstack(values).reshape(-1, columns.shape[1])


def kept_cells(points: Floats, topology: Topology, cut: Cut, towards_viewer: Floats) -> Mask:
    """The cells that a cut leaves. They stay whole, so that their shapes can be seen."""
    if cut is None:
        return np.ones(len(topology.hexes) + len(topology.tets), bool)
    centres = np.vstack([points[cells].mean(axis=1) for cells in (topology.hexes, topology.tets)]).T
    if isinstance(cut, str) and re.search("[<=>]", cut):
        cut = formula_on_mesh(cut, points, topology.hexes, topology.tets, is_condition=True)
    if callable(cut):
        kept = np.asarray(cut(*centres))
    elif cut in ("x", "y", "z"):
        axis = "xyz".index(cut)
        ends = points[:, axis].min(), points[:, axis].max()
        heights = (centres[axis] - np.mean(ends)) * (-1 if towards_viewer[axis] < 0 else 1)
        kept = heights <= max(heights.min(), 0) + 1e-9 * np.ptp(ends)
    else:
        raise Error(f"The cut must be 'x', 'y', 'z' or a condition on the cells to keep, not {cut!r}")
    if kept.dtype != bool or kept.shape != centres.shape[1:]:
        raise Error("The cut must give True or False for the centre of each cell")
    if not kept.any():
        raise Error("The cut keeps no cell")
    return kept


def _exposed_faces(topology: Topology, kept: Mask) -> dict[str, Mask]:
    """``[cell, face]`` for each shape. Along a cut some covered faces pass too; the depth buffer hides them."""
    cells = {"hex": topology.hexes, "tet": topology.tets}
    outer = {"hex": topology.hex_neighbours < 0, "tet": topology.tet_neighbours < 0}
    if kept.all():
        return outer
    keeps = dict(zip(cells, np.split(kept, [len(topology.hexes)]), strict=True))
    is_bared = np.zeros(topology.n_vertices, bool)
    for shape, corners in cells.items():
        is_bared[corners[~keeps[shape]]] = True
    return {
        shape: keeps[shape][:, None] & (outer[shape] | is_bared[corners][:, _FACES[shape]].all(axis=2))
        for shape, corners in cells.items()
    }


@cache
def _grid(n: int) -> tuple[Floats, Ints]:
    """An n × n grid on a quad: the weights of the four corners at each point, and the triangles."""
    u, v = np.indices((n + 1, n + 1)).reshape(2, -1) / n
    weights = np.column_stack([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v])
    origins = np.flatnonzero((u < 1) & (v < 1))
    return weights, np.add.outer(origins, [0, n + 1, n + 2, 0, n + 2, 1]).reshape(-1, 3)
