"""A mesh under repair, which remembers where each of its cells came from."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse

from hybcy._types import Floats, Ints, Mask
from hybcy.errors import MeshError, format_point
from hybcy.geometry.validity import Validity
from hybcy.io.groups import Group, families
from hybcy.io.mid_nodes import MidNodes
from hybcy.io.raw import CORNERS, RawMesh
from hybcy.kernels._rows import corners_by_vertex, mark
from hybcy.mesh.input_checks import require_room
from hybcy.reference.cells import AS_HEX, frozen
from hybcy.topology.topology import Topology

MIRRORED, OTHER_SHAPES = "mirrored cells", "wedges, pyramids or hexes with repeated corners"
_CELLS_IN_A_MESSAGE = 5


@dataclass(frozen=True, eq=False)
class Curving:
    """The curved geometry of a mesh, after untangling."""

    mid_nodes: MidNodes
    #: The volume of every cell, curved or not.
    volumes: Floats
    n_curved: int
    #: The farthest that a node of the surface was eased back, and the largest share of its bulge that one lost.
    eased_distance: float
    eased_share: float


@dataclass(frozen=True)
class History:
    """The number of input cells with each defect, the count of each repair, and the corners of the faulty cells."""

    defects: dict[str, int]
    repairs: dict[str, int]
    offenders: tuple[Floats, ...]


class Provenance(NamedTuple):
    """The map between a mesh's numbering and that of its input."""

    #: For each vertex of the input, its number now; -1 if no cell has it.
    vertices: Ints
    #: For each cell, the input cell that it is or that it replaces.
    cells: Ints


class WorkingMesh:
    """The mutable mesh that repair and refinement work on. Wedges and pyramids start as collapsed hexes.

    Attributes:
        origins: For each cell, hexes first, the cell of the input that it is or that it replaces.
        numbers: For each vertex of the input, its number now; -1 once it is dropped.
        groups: Their cells keep the input's numbers until `final_groups`; their other members follow each repair.
        disturbed: The vertices of split cells, round which new slivers may lie.
    """

    def __init__(self, raw: RawMesh, may_repair: bool = True) -> None:
        self._raw, self.may_repair = raw, may_repair
        self._starts = np.cumsum([0] + [len(raw.cells[shape]) for shape in CORNERS])
        self._defects: dict[str, Ints] = {}
        self.repairs: Counter[str] = Counter()
        self.points, self.groups = raw.points, raw.groups
        self.hexes, self.tets = raw.cells["hex"], raw.cells["tet"]
        self.origins = np.arange(self._starts[-1], dtype=np.int32)
        self.numbers = np.arange(len(raw.points), dtype=np.int32)
        self.disturbed: Ints = np.empty(0, np.int32)
        self.curving: Curving | None = None
        self._is_renumbered = False
        if self._starts[-1] > self._starts[2]:
            hexes = np.concatenate([self.hexes, *(raw.cells[shape][:, AS_HEX[shape]] for shape in AS_HEX)])
            of_hexes, of_tets, of_others = np.split(self.origins, self._starts[1:3])
            self.set_cells(hexes, self.tets, np.concatenate([of_hexes, of_others, of_tets]))

    @cached_property
    def topology(self) -> Topology:
        return Topology(len(self.points), frozen(self.hexes), frozen(self.tets))

    @cached_property
    def validity(self) -> Validity:
        return Validity(self.points, self.hexes, self.tets, self.topology.junctions)

    @cached_property
    def _input_regions(self) -> Ints:
        return families(self._starts[-1], [group.cells for group in self.groups.values()])[0]

    @property
    def regions(self) -> Ints:
        """A label for each cell, equal for cells that are in just the same groups."""
        return self._input_regions[self.origins]

    def set_cells(self, hexes: Ints, tets: Ints, origins: Ints) -> None:
        require_room(len(self.points), {"hex": len(hexes), "tet": len(tets)})
        self.hexes, self.tets, self.origins = frozen(hexes), frozen(tets), frozen(origins)
        self._is_renumbered = True
        self._clear_caches()

    def set_points(self, points: Floats) -> None:
        self.points = points
        vars(self).pop("validity", None)

    def replace_cells(self, removed: Ints, tets: Ints, origins: Ints) -> None:
        """Remove some cells and append tets."""
        kept = np.ones(len(self.origins), bool)
        kept[removed] = False
        hexes, old_tets = self.hexes[kept[: len(self.hexes)]], self.tets[kept[len(self.hexes) :]]
        self.set_cells(hexes, np.concatenate([old_tets, tets]), np.concatenate([self.origins[kept], origins]))

    def _clear_caches(self) -> None:
        vars(self).pop("topology", None)
        vars(self).pop("validity", None)

    def mask(self, *vertices: Ints) -> Mask:
        """Whether each vertex is among the given ones."""
        marked = np.zeros(len(self.points), bool)
        for some in vertices:
            mark(np.ascontiguousarray(some, np.int32).reshape(-1), marked.view(np.uint8))
        return marked

    def drop_unused_vertices(self) -> None:
        """Renumber without the vertices that no cell has. Vertex groups lose them; named faces and edges have none."""
        used = self.mask(self.hexes, self.tets)
        if used.all():
            return
        number = np.cumsum(used, dtype=np.int32) - 1
        self.points = self.points[used]
        self.hexes = number[self.hexes]
        self.tets = number[self.tets]
        self.numbers = np.where(used, number, np.int32(-1))[self.numbers]
        self.groups = {
            name: Group(
                cells=group.cells,
                quads=number[group.quads],
                triangles=number[group.triangles],
                edges=number[group.edges],
                vertices=number[group.vertices[used[group.vertices]]],
            )
            for name, group in self.groups.items()
        }
        if self.curving is not None:
            tables = (each._replace(vertices=number[each.vertices]) for each in vars(self.curving.mid_nodes).values())
            self.curving = replace(self.curving, mid_nodes=MidNodes(*tables))
        self._clear_caches()

    def final_groups(self) -> dict[str, Group]:
        """The groups with the present cells in place of those of the input."""
        return inherit_groups(self.groups, self.origins, self._starts[-1]) if self._is_renumbered else self.groups

    def to_raw(self, mid_nodes: MidNodes | None) -> RawMesh:
        cells = {"hex": self.hexes, "tet": self.tets}
        return RawMesh(self.points, cells, groups=self.final_groups(), mid_nodes=mid_nodes)

    def record_defect(self, defect: str, cells: Ints) -> None:
        """Record a defect that is about to be repaired, or refuse it if no repair is wanted."""
        if len(cells) == 0:
            return
        if not self.may_repair:
            raise self.error(f"The mesh needs repair, which repair=False forbids. It has {defect}", cells)
        self._defects[defect] = np.union1d(self._defects.get(defect, cells[:0]), self.origins[cells])

    def error(self, cause: str, cells: Ints) -> MeshError:
        error = MeshError(f"{cause}. {self.describe(cells)}")
        error.offenders = self._input_corners(np.unique(self.origins[cells]))
        return error

    def describe(self, cells: Ints) -> str:
        """For a message: how many input cells these came from, and the ids and positions of the first few."""
        origins = np.unique(self.origins[cells])
        names = []
        for shape, rows in self._by_shape(origins[:_CELLS_IN_A_MESSAGE]).items():
            ids = self._raw.cell_ids[shape][rows] if shape in self._raw.cell_ids else rows
            centres = self._raw.points[self._raw.cells[shape][rows]].mean(axis=1)
            names += [f"{shape} {i} at {format_point(centre)}" for i, centre in zip(ids, centres, strict=True)]
        more = ", ..." if len(origins) > len(names) else ""
        return f"Cells at fault: {len(origins):,} ({', '.join(names)}{more})"

    def _by_shape(self, origins: Ints) -> dict[str, Ints]:
        parts = np.split(origins, np.searchsorted(origins, self._starts[1:-1]))
        shapes = zip(CORNERS, parts, self._starts, strict=False)
        return {shape: part - start for shape, part, start in shapes if len(part)}

    def _input_corners(self, origins: Ints) -> tuple[Floats, ...]:
        rows = self._by_shape(origins)
        return tuple(self._raw.points[self._raw.cells[shape][rows[shape]]] for shape in rows)

    def history(self) -> History:
        # Mirrored cells, wedges and pyramids are sound, and often make up the whole mesh.
        faults = [cells for defect, cells in self._defects.items() if defect not in (MIRRORED, OTHER_SHAPES)]
        offenders = self._input_corners(np.unique(np.concatenate(faults))) if faults else ()
        defects = {defect: len(cells) for defect, cells in self._defects.items()}
        return History(defects, {repair: int(n) for repair, n in self.repairs.items() if n}, offenders)


def inherit_groups(groups: dict[str, Group], parents: Ints, n_parents: int) -> dict[str, Group]:
    """The groups with each cell replaced by its children. `parents` gives the parent of each child."""
    if not groups:
        return groups
    starts, cells = corners_by_vertex(parents.astype(np.int32, copy=False), n_parents)
    children = scipy.sparse.csr_array((np.ones(len(cells), bool), cells, starts))
    return {
        name: replace(group, cells=frozen(np.sort(children[group.cells].indices))) if len(group.cells) else group
        for name, group in groups.items()
    }
