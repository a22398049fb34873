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
from hybcy.mesh.refine.marking import edges_to_cut, hexes_in_the_way
from hybcy.mesh.refine.subdivision import Subdivision
from hybcy.mesh.refine.vertex_groups import without_spans
from hybcy.mesh.repair.carrying import carried
from hybcy.mesh.repair.curving import curve, kept_faces
from hybcy.mesh.repair.draft import Draft
from hybcy.mesh.repair.pipeline import settle
from hybcy.mesh.repair.splitting import split

#: So many bisections halve a tet's size.
HALVING = 3
#: A quad whose diagonal misses its surface by less than this share of its length is flat.
_FLAT = 1e-7


def marked(cells: ArrayLike, n_cells: int) -> Mask:
    """A user's mask or indices."""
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
    """A mesh on its way to a finer one. After each step its straight cells are valid."""

    def __init__(self, raw: RawMesh, ancestry: Ancestry) -> None:
        self._start_from(raw)
        self.ancestry, self._repairs = ancestry, Counter[str]()
        #: The vertices of cells that may fold when curved. Any other is a piece of a sound cell, with the same map.
        self._suspects: list[Ints] = [np.empty(0, np.intp)]

    def divide_all(self) -> None:
        has_junctions = len(self._draft.topology.junctions) > 0
        self._divide(None)
        if has_junctions:  # the children of a bent tet do not keep its map
            self._suspects.append(self._draft.tets.ravel())

    def bisect(self, counts: Ints) -> None:
        """Bisect each cell so many times. A hex first becomes tets, and each of those is bisected."""
        while counts.max() > 0:
            cut, hexes = self._plan(counts)
            if len(hexes):
                counts = counts[self._split(hexes, counts)]
            else:
                parents, depths = self._divide(cut)
                counts = counts[parents] - depths

    def finished(self) -> Draft:
        draft = self._draft
        if self._raw.mid_nodes is not None:
            curve(draft, self._raw.mid_nodes, np.concatenate(self._suspects))
        self.ancestry = self.ancestry.only(draft.mask(draft.hexes, draft.tets))
        draft.drop_unused_vertices()
        draft.groups = without_spans(draft.groups, draft.hexes, draft.tets)
        draft.repairs += self._repairs
        return draft

    def _start_from(self, raw: RawMesh) -> None:
        self._raw = check_raw_mesh(raw)
        self._draft = Draft(self._raw)

    def _surface_quads(self) -> Ints:
        faces = kept_faces(self._draft)[0]
        return faces[faces[:, 2] != faces[:, 3]]

    def _plan(self, counts: Ints) -> tuple[Ints, Ints]:
        """The edges to cut, and the hexes that must be split before."""
        draft, n_hexes = self._draft, len(self._draft.hexes)
        cut = edges_to_cut(draft.points, draft.topology, counts[n_hexes:] > 0)
        return cut, np.union1d(np.flatnonzero(counts[:n_hexes] > 0), hexes_in_the_way(draft.topology, cut))

    def _split(self, hexes: Ints, counts: Ints) -> Ints:
        """Split these, and all that their tets would run into. Gives each cell's parent."""
        draft, quads = self._draft, self._surface_quads()
        while len(hexes):
            split(draft, hexes)
            hexes = self._plan(counts[draft.origins])[1]
        return self._settle(quads)

    def _divide(self, cut: Ints | None) -> tuple[Ints, Ints]:
        """Gives each cell's parent and depth."""
        step = Subdivision(self._draft, self._raw.mid_nodes, cut)
        self.ancestry = self.ancestry.with_vertices(step.between)
        self._start_from(self._on_the_first_surface(step.raw(), step.between[0]) if cut is not None else step.raw())
        if len(self._draft.validity.unusable) and self._raw.mid_nodes is not None:
            self._ease(step.straight)
        if not len(self._draft.validity.unusable):
            return step.parents, step.depths
        origins = self._settle(self._surface_quads())
        return step.parents[origins], step.depths[origins]

    def _on_the_first_surface(self, raw: RawMesh, cut: Ints) -> RawMesh:
        if raw.mid_nodes is None or not len(self.ancestry.quads):
            return raw
        first, edges = len(raw.points) - len(cut), raw.mid_nodes.edges
        moved, positions = self.ancestry.onto_quads(cut, raw.points[first:])
        raw.points = raw.points.copy()
        raw.points[first + moved] = positions
        new = np.flatnonzero(edges.vertices.max(axis=1) >= first)
        rows, positions = self.ancestry.onto_quads(edges.vertices[new], edges.positions[new])
        edges.positions[new[rows]] = positions
        self._suspects += [first + moved, edges.vertices[new[rows]].max(axis=1)]
        return raw

    def _ease(self, straight: Floats) -> None:
        """Take new vertices back towards the flat faces, where they would turn a straight cell inside out."""
        draft, points = self._draft, self._raw.points.copy()
        for share in 0.7, 0.6, 0.5, 0.0, 0.0, 0.0:
            cells, n_hexes = draft.validity.unusable, len(draft.hexes)
            is_eased = draft.mask(draft.hexes[cells[cells < n_hexes]], draft.tets[cells[cells >= n_hexes] - n_hexes])
            if np.array_equal(points[is_eased], straight[is_eased]):
                break
            points[is_eased] = straight[is_eased] + share * (points - straight)[is_eased]
            draft.set_points(points)
            self._suspects.append(np.flatnonzero(is_eased))
        self._repairs["new vertices eased back"] += int((points != self._raw.points).any(axis=1).sum())
        self._raw.points = points

    def _settle(self, quads: Ints) -> Ints:
        """Mend the draft, and start afresh from it. `quads` are those that belong to a surface."""
        raw, draft = self._raw, self._draft
        draft.repairs.clear()  # the splits that were asked for are no repairs
        settle(draft)
        self._repairs += draft.repairs
        mid_nodes = _with_warps(raw.mid_nodes and carried(raw, raw.mid_nodes, draft), draft, quads)
        is_moved = (draft.points[: len(raw.points)] != raw.points).any(axis=1)
        self._suspects += [np.flatnonzero(is_moved), draft.tets[find_rows(draft.tets, raw.cells["tet"]) < 0].ravel()]
        self.ancestry = self.ancestry.with_orphans(len(draft.points))
        self._start_from(draft.to_raw(mid_nodes))
        return draft.origins


def _with_warps(mid_nodes: MidNodes | None, draft: Draft, quads: Ints) -> MidNodes | None:
    """Two triangles follow the warped quad that they replace, if their common edge bends through its centre."""
    junctions = draft.topology.junctions
    diagonals = quads[:, [0, 2, 1, 3]].reshape(-1, 2)
    rows = np.flatnonzero(find_rows(diagonals, junctions.edges[junctions.edge_quad < 0]) >= 0)
    corners = draft.points[quads[rows // 2]]
    ends = draft.points[diagonals[rows]]
    normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])
    gaps = np.abs(np.vecdot(corners.mean(axis=1) - ends.mean(axis=1), normals))
    is_warped = gaps > _FLAT * np.linalg.norm(normals, axis=1) ** 1.5
    if not is_warped.any():
        return mid_nodes
    mid_nodes = mid_nodes or MidNodes()
    return replace(mid_nodes, edges=mid_nodes.edges.then(diagonals[rows[is_warped]], corners[is_warped].mean(axis=1)))
