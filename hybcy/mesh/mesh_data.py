"""The read-only data of a valid mesh."""

from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.io.groups import Group
from hybcy.io.mid_nodes import MidNodes
from hybcy.io.raw import RawMesh
from hybcy.mesh.ancestry import Ancestry
from hybcy.mesh.faces import Faces
from hybcy.mesh.repair.working_mesh import History, WorkingMesh
from hybcy.mesh.report import Report
from hybcy.topology.junctions import Junctions
from hybcy.topology.topology import Topology


class MeshData:
    """The arrays, topology and groups of a mesh. Selection, refinement and pictures need no more of a `Mesh`."""

    def _adopt(self, work: WorkingMesh, history: History, ancestry: Ancestry | None = None) -> None:
        self._points, self._topology, self._groups = work.points, work.topology, work.final_groups()
        self._curving, self._history, self._ancestry = work.curving, history, ancestry
        self._volume = float((work.curving or work.validity).volumes.sum())
        self._freeze()

    def _freeze(self) -> None:
        holders = [self, self._topology, self.junctions, self.boundary, *self._groups.values()]
        for value in (value for holder in holders for value in vars(holder).values()):
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._freeze()

    def to_raw(self) -> RawMesh:
        blocks = {"hex": self.hexes, "tet": self.tets}
        cells = {shape: block for shape, block in blocks.items() if len(block)}
        if (mid_nodes := self.mid_nodes) is not None:  # other programs do not know that a diagonal follows its quad
            quads = self.junctions.quads
            edges = mid_nodes.edges.then(quads[:, ::2], mid_nodes.positions(self.points, quads))
            mid_nodes = replace(mid_nodes, edges=edges)
        return RawMesh(self.points, cells, groups=dict(self.groups), mid_nodes=mid_nodes)

    @property
    def mid_nodes(self) -> MidNodes | None:
        """The mid-nodes of the curved cells; None if all cells are straight."""
        return None if self._curving is None else self._curving.mid_nodes

    @property
    def ancestry(self) -> Ancestry | None:
        """Where the vertices came from, if the mesh was made by refinement; else None."""
        return self._ancestry

    @property
    def topology(self) -> Topology:
        return self._topology

    @property
    def points(self) -> Floats:
        """``(n, 3)`` coordinates."""
        return self._points

    @property
    def hexes(self) -> Ints:
        """``(n, 8)`` corners in VTK order."""
        return self._topology.hexes

    @property
    def tets(self) -> Ints:
        """``(n, 4)`` corners in VTK order."""
        return self._topology.tets

    @property
    def groups(self) -> Mapping[str, Group]:
        """The named sets of cells, faces, edges and vertices."""
        return MappingProxyType(self._groups)

    @property
    def boundary(self) -> Group:
        """The quads and triangles of the outer surface, turning outwards."""
        return self._topology.boundary

    @property
    def junctions(self) -> Junctions:
        """The quads that two tets cover, and the classes of the tet edges."""
        return self._topology.junctions

    @property
    def volume(self) -> float:
        """The volume of the solid, within its curved surface where it has one."""
        return self._volume

    @property
    def report(self) -> Report:
        """Counts, quality and each repair that was made. It prints well."""
        if "_report" not in vars(self):
            self._report = Report.of(self.points, self._topology, self._history, self._curving)
        return self._report

    @property
    def faces(self) -> Faces:
        """The kind, area, centre, and normal or radius of each group of faces, by its name. It prints as a table."""
        if "_faces" not in vars(self):
            self._faces = Faces(self.points, self._groups, self.boundary, self.mid_nodes)
        return self._faces

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self
