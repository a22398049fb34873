"""The steps of a refinement, in their order."""

from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from hybcy._types import Floats, Ints, Mask
from hybcy.errors import MeshError
from hybcy.io.mid_nodes import MidNodes
from hybcy.io.raw import RawMesh
from hybcy.kernels._rows import find_rows
from hybcy.mesh.ancestry import Ancestry
from hybcy.mesh.input_checks import check_raw_mesh
from hybcy.mesh.refine.edge_marking import edges_to_cut, hexes_in_the_way
from hybcy.mesh.refine.sheets import sheet_edges
from hybcy.mesh.refine.subdivision import Subdivision
from hybcy.mesh.refine.vertex_groups import merge_entity_groups
from hybcy.mesh.repair.curving import curve_cells, surface_faces
from hybcy.mesh.repair.hex_splitting import split_into_tets
from hybcy.mesh.repair.mid_node_transfer import transfer_mid_nodes
from hybcy.mesh.repair.pipeline import make_valid
from hybcy.mesh.repair.working_mesh import WorkingMesh

#: So many bisections halve a tet's size.
HALVING = 3
#: A quad whose diagonal misses its surface by less than this share of its length is flat.
_FLAT = 1e-7


def cell_mask(cells: ArrayLike, n_cells: int) -> Mask:
    """Check a user's mask or cell numbers, and return a mask."""
    array = np.asarray(cells)
    if array.dtype == bool and array.shape == (n_cells,):
        return array
    if array.ndim > 1 or (array.size and array.dtype.kind not in "iu"):
        raise MeshError(
            f"The cells to refine must be their numbers, or True or False for each of the {n_cells:,}, hexes first; "
            f"not an array of shape {array.shape} and type {array.dtype}"
        )
    if len(outside := array[(array < 0) | (array >= n_cells)]):
        raise MeshError(f"There is no cell {outside[0]} to refine; their numbers run from 0 to {n_cells - 1}")
    return np.isin(np.arange(n_cells), array)


class Refinement:
    """A mesh under refinement. After each step its straight cells are valid."""

    def __init__(self, raw: RawMesh, ancestry: Ancestry) -> None:
        self._start_from(raw)
        self.ancestry, self._repairs = ancestry, Counter[str]()
        #: The vertices of cells that may fold when curved. Any other cell is part of a valid one, with the same map.
        self._suspects: list[Ints] = [np.empty(0, np.intp)]

    def divide_all(self) -> None:
        has_junctions = len(self._work.topology.junctions) > 0
        self._divide(None)
        if has_junctions:  # the children of a bent tet do not keep its map
            self._suspects.append(self._work.tets.ravel())

    def halve_sheets(self, across: Mask, counts: Ints) -> Ints:
        """Halve hexes along some ``[hex, axis]``. Returns the `counts` of the cells that are left to bisect."""
        edges, is_done = sheet_edges(self._work.topology, across)
        counts = np.append(counts[: len(is_done)] * ~is_done, counts[len(is_done) :])
        return counts[self._divide(None, edges)[0]] if len(edges) else counts

    def bisect(self, counts: Ints) -> None:
        """Bisect each cell so many times. A hex first becomes tets, and each of those is bisected."""
        while counts.max() > 0:
            cut, hexes = self._plan(counts)
            if len(hexes):
                counts = counts[self._split(hexes, counts)]
            else:
                parents, depths = self._divide(cut)
                counts = counts[parents] - depths

    def finish(self) -> WorkingMesh:
        work = self._work
        if self._raw.mid_nodes is not None:
            curve_cells(work, self._raw.mid_nodes, np.concatenate(self._suspects))
        self.ancestry = self.ancestry.only(work.mask(work.hexes, work.tets))
        work.drop_unused_vertices()
        work.groups = merge_entity_groups(work.groups, work.hexes, work.tets)
        work.repairs += self._repairs
        return work

    def _start_from(self, raw: RawMesh) -> None:
        self._raw = check_raw_mesh(raw)
        self._work = WorkingMesh(self._raw)

    def _surface_quads(self) -> Ints:
        faces = surface_faces(self._work)[0]
        return faces[faces[:, 2] != faces[:, 3]]

    def _plan(self, counts: Ints) -> tuple[Ints, Ints]:
        """The edges to cut, and the hexes that must be split first."""
        work, n_hexes = self._work, len(self._work.hexes)
        cut = edges_to_cut(work.points, work.topology, counts[n_hexes:] > 0)
        return cut, np.union1d(np.flatnonzero(counts[:n_hexes] > 0), hexes_in_the_way(work.topology, cut))

    def _split(self, hexes: Ints, counts: Ints) -> Ints:
        """Split these hexes, and all that stand in the way of bisecting their tets. Returns each cell's parent."""
        work, quads = self._work, self._surface_quads()
        while len(hexes):
            split_into_tets(work, hexes)
            hexes = self._plan(counts[work.origins])[1]
        return self._repair(quads)

    def _divide(self, cut: Ints | None, sheets: Ints | None = None) -> tuple[Ints, Ints]:
        """One `Subdivision`. Returns each new cell's parent and depth."""
        step = Subdivision(self._work, self._raw.mid_nodes, cut, sheets)
        self.ancestry = self.ancestry.with_vertices(step.between)
        self._start_from(
            self._project(step.raw(), step.between) if cut is not None or self.ancestry.surface else step.raw()
        )
        if len(self._work.validity.unusable) and self._raw.mid_nodes is not None:
            self._ease(step.straight)
        if not len(self._work.validity.unusable):
            return step.parents, step.depths
        origins = self._repair(self._surface_quads())
        return step.parents[origins], step.depths[origins]

    def _project(self, raw: RawMesh, between: tuple[Ints, ...]) -> RawMesh:
        """Move the new vertices, and the mid-nodes at them, onto the surface that the ancestry knows."""
        if raw.mid_nodes is None or not (self.ancestry.surface or len(self.ancestry.quads)):
            return raw
        first = len(raw.points) - sum(map(len, between))
        new = np.arange(first, len(raw.points))
        moved, positions = self.ancestry.project(new[:, None], raw.points[new])
        raw.points = raw.points.copy()
        raw.points[new[moved]] = positions
        self._suspects.append(new[moved])
        for table in raw.mid_nodes.edges, raw.mid_nodes.quads:
            new = np.flatnonzero(table.vertices.max(axis=1) >= first)
            moved, positions = self.ancestry.project(table.vertices[new], table.positions[new])
            table.positions[new[moved]] = positions
            self._suspects.append(table.vertices[new[moved]].max(axis=1))
        return raw

    def _ease(self, straight: Floats) -> None:
        """Move new vertices back towards the flat faces, wherever they would invert a straight cell."""
        work, points = self._work, self._raw.points.copy()
        for share in 0.7, 0.6, 0.5, 0.0, 0.0, 0.0:
            cells, n_hexes = work.validity.unusable, len(work.hexes)
            is_eased = work.mask(work.hexes[cells[cells < n_hexes]], work.tets[cells[cells >= n_hexes] - n_hexes])
            if np.array_equal(points[is_eased], straight[is_eased]):
                break
            points[is_eased] = straight[is_eased] + share * (points - straight)[is_eased]
            work.set_points(points)
            self._suspects.append(np.flatnonzero(is_eased))
        self._repairs["new vertices eased back"] += int((points != self._raw.points).any(axis=1).sum())
        self._raw.points = points

    def _repair(self, quads: Ints) -> Ints:
        """Repair the mesh and restart from it. Returns each cell's parent. `quads` are those on surfaces."""
        raw, work = self._raw, self._work
        work.repairs.clear()  # the splits that were asked for are no repairs
        make_valid(work)
        self._repairs += work.repairs
        mid_nodes = _curve_diagonals(raw.mid_nodes and transfer_mid_nodes(raw, raw.mid_nodes, work), work, quads)
        is_moved = (work.points[: len(raw.points)] != raw.points).any(axis=1)
        self._suspects += [np.flatnonzero(is_moved), work.tets[find_rows(work.tets, raw.cells["tet"]) < 0].ravel()]
        self.ancestry = self.ancestry.with_rootless_vertices(len(work.points))
        self._start_from(work.to_raw(mid_nodes))
        return work.origins


def _curve_diagonals(mid_nodes: MidNodes | None, work: WorkingMesh, quads: Ints) -> MidNodes | None:
    """Curve the diagonal of each split, warped quad through its centre, so that its two triangles follow it."""
    junctions = work.topology.junctions
    diagonals = quads[:, [0, 2, 1, 3]].reshape(-1, 2)
    rows = np.flatnonzero(find_rows(diagonals, junctions.edges[junctions.edge_quad < 0]) >= 0)
    corners = work.points[quads[rows // 2]]
    ends = work.points[diagonals[rows]]
    normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])
    gaps = np.abs(np.vecdot(corners.mean(axis=1) - ends.mean(axis=1), normals))
    is_warped = gaps > _FLAT * np.linalg.norm(normals, axis=1) ** 1.5
    if not is_warped.any():
        return mid_nodes
    mid_nodes = mid_nodes or MidNodes()
    return replace(mid_nodes, edges=mid_nodes.edges.then(diagonals[rows[is_warped]], corners[is_warped].mean(axis=1)))
