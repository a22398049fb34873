"""Local edits of a mesh under repair, which keep its surfaces and groups. Each is tried before it is committed."""

import itertools
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from operator import itemgetter

import numpy as np

from hybcy._types import Floats, Mask
from hybcy.mesh.repair._editable import EditableMesh
from hybcy.mesh.repair.working_mesh import WorkingMesh
from hybcy.reference.cells import HEX_EDGES, HEX_FACES, TET_EDGES, TET_FACES

#: The quality at which an edit stops improving a cell. A regular tet has 1.
GOOD = 0.12
_SWEEPS, _LEAST_GAIN = 4, 0.03
_USUAL_STRETCH = 3.0

Corners = tuple[int, ...]
Position = Floats | tuple[float, float, float]
#: For a face or an edge: its corners in order, and the groups that name it.
Names = dict[frozenset[int], tuple[Corners, frozenset[str]]]

_FACES = {4: [itemgetter(*face) for face in TET_FACES.tolist()], 8: [itemgetter(*face) for face in HEX_FACES.tolist()]}
_EDGES = {4: [itemgetter(*edge) for edge in TET_EDGES.tolist()], 8: [itemgetter(*edge) for edge in HEX_EDGES.tolist()]}


def faces_of(cell: Corners) -> list[Corners]:
    return [face(cell) for face in _FACES[len(cell)]]


def edges_of(cell: Corners) -> list[Corners]:
    return [edge(cell) for edge in _EDGES[len(cell)]]


@dataclass
class Edit:
    """Cells to replace by tets, and vertices to move to where the cells round them are best.

    Attributes:
        sources: For each tet, the removed cell whose groups it inherits.
        position: The position of a new vertex, which takes the next number.
        parents: Sets of vertices. The new vertex joins each vertex group that holds one of these sets whole.
        placed: Vertices to put at given positions.
        names: The faces and edges whose groups change.
        pins: The vertices that come to lie on a surface.
    """

    removed: tuple[int, ...] = ()
    tets: list[Corners] = field(default_factory=list)
    sources: list[int] = field(default_factory=list)
    position: Position | None = None
    parents: tuple[Corners, ...] = ()
    moved: tuple[int, ...] = ()
    placed: dict[int, Position] = field(default_factory=dict)
    names: Names = field(default_factory=dict)
    pins: Corners = ()


@dataclass
class Trial:
    """An edit with its vertices in their final places, and the quality of each cell that it made or harmed."""

    worst: float
    edit: Edit
    outcome: dict[int, float]


class Editor:
    """Applies edits to a copy of a `WorkingMesh`, until `finish` writes them back.

    Attributes:
        pending: The cells that are still to be repaired. An edit tries to make good all of those that it touches.
    """

    def __init__(self, work: WorkingMesh) -> None:
        self.mesh = EditableMesh(work.points, work.hexes, work.tets)
        self.pending: set[int] = set()
        self.is_changed = False
        self._work = work
        self._origins, self.regions = work.origins.tolist(), work.regions.tolist()
        self._is_pinned = _pinned_vertices(work).tolist()
        self._names: Names = {}
        self._vertex_groups = {
            name: set(group.vertices.tolist()) for name, group in work.groups.items() if len(group.vertices)
        }
        for name, group in work.groups.items():
            for row in itertools.chain(group.quads.tolist(), group.triangles.tolist(), group.edges.tolist()):
                self._names[frozenset(row)] = tuple(row), self.names(row) | {name}

    def names(self, corners: Iterable[int]) -> frozenset[str]:
        """The groups that name a face or an edge."""
        entry = self._names.get(frozenset(corners))
        return entry[1] if entry else frozenset()

    def splits_a_vertex_group(self, corners: Corners) -> bool:
        """Whether some vertex group holds just one of the four triangles on these vertices."""
        return any(len(members.intersection(corners)) == 3 for members in self._vertex_groups.values())

    def quality(self, cell: int) -> float:
        return self.mesh.quality(self.mesh.corners(cell))

    def vertices(self, cells: Iterable[int]) -> list[int]:
        return sorted({vertex for cell in cells for vertex in self.mesh.corners(cell)})

    def positions(self, vertices: Iterable[int]) -> Floats:
        return np.array([self.mesh.point(vertex) for vertex in vertices])

    def around(self, vertices: Iterable[int]) -> list[int]:
        """The cells that have any of the vertices."""
        return sorted({cell for vertex in vertices for cell in self.mesh.holders((vertex,))})

    def free(self, vertices: Iterable[int]) -> Corners:
        return tuple(vertex for vertex in vertices if not self._is_pinned[vertex])

    def focus(self, cell: int) -> None:
        """Measure quality in a metric that undoes the stretch of the cells round this one, as in a thin layer."""
        corners = self.mesh.corners(cell)
        origin = self.mesh.point(corners[0])
        (variances, axes) = np.linalg.eigh(self.mesh.spread(corners))
        if variances[2] > _USUAL_STRETCH**2 * variances[0]:
            factors = np.sqrt(variances[2] / variances.clip(min=1e-16 * variances[2])) / _USUAL_STRETCH
            factors = factors.clip(min=1)
            self.mesh.view(origin, axes * factors @ axes.T, axes / factors @ axes.T)
        else:
            self.mesh.view(origin)

    def attempt(self, edit: Edit, culprit: int) -> Trial:
        """Make an edit, judge it and undo it."""
        mesh, mark = self.mesh, self.mesh.mark()
        affected = {culprit}
        for vertex in edit.moved:
            if vertex < mesh.n_points:
                affected.update(mesh.shaped_by(vertex))
        for cell in filter(mesh.is_hex, edit.removed):
            for quad in faces_of(mesh.corners(cell)):
                affected.update(mesh.holders(quad[::2]), mesh.holders(quad[1::2]))
        before = mesh.qualities(affected.difference(edit.removed))
        # Cells that are inside out are best untangled together. Other poor cells must only get no worse.
        needs = {
            cell: curved - 0.1 * abs(curved)
            for cell, (curved, straight) in before.items()
            if curved < GOOD and cell != culprit and not (straight < 0 and cell in self.pending)
        }
        made = self.apply(edit)
        self.relax(edit.moved, needs)

        outcome = {cell: curved for cell, (curved, _) in mesh.qualities(made).items()}
        for cell, (curved, straight) in mesh.qualities(before).items():
            was_curved, was_straight = before[cell]
            if cell == culprit or curved < was_curved - 0.2 * abs(was_curved) - 1e-9:
                outcome[cell] = curved
            if was_straight > 0 and straight < 0.5 * was_straight:
                outcome[cell] = min(outcome.get(cell, 1.0), straight)
        settled = replace(edit, placed=edit.placed | {vertex: mesh.point(vertex) for vertex in edit.moved})
        mesh.undo(mark)
        return Trial(min(outcome.values(), default=1.0), settled, outcome)

    def relax(self, vertices: Corners, needs: dict[int, float]) -> None:
        for _ in range(_SWEEPS):
            if sum(self.mesh.relax(vertex, needs, GOOD) for vertex in vertices) < _LEAST_GAIN:
                return

    def commit(self, edit: Edit) -> None:
        new_vertex = self.mesh.n_points
        self.apply(edit)
        self._origins += [self._origins[cell] for cell in edit.sources]
        self.regions += [self.regions[cell] for cell in edit.sources]
        self._names.update(edit.names)
        if edit.position is not None:
            self._is_pinned.append(False)
            for members in self._vertex_groups.values():
                if any(members.issuperset(parents) for parents in edit.parents):
                    members.add(new_vertex)
        for vertex in edit.pins:
            self._is_pinned[vertex] = True
        self._work.repairs["hexes split into tets"] += sum(map(self.mesh.is_hex, edit.removed))
        self._work.repairs["patches of tets rebuilt"] += len(edit.removed) > 0
        self.is_changed = True

    def apply(self, edit: Edit) -> list[int]:
        for cell in edit.removed:
            self.mesh.remove(cell)
        if edit.position is not None:
            self.mesh.add_point(edit.position)
        for vertex, position in edit.placed.items():
            self.mesh.move(vertex, position)
        return [self.mesh.add_tet(tet) for tet in edit.tets]

    def finish(self) -> None:
        work = self._work
        points, table, is_alive = self.mesh.arrays()
        work.repairs["vertices added"] += len(points) - len(work.points)
        work.points = points
        is_hex = table[:, 4] >= 0
        work.set_cells(table[is_alive & is_hex], table[is_alive & ~is_hex, :4], np.array(self._origins)[is_alive])

        rows = defaultdict(list)
        for corners, names in self._names.values():
            for name in names:
                rows[name, len(corners)].append(corners)
        for name, group in work.groups.items():
            quads, triangles, edges = (np.array(rows[name, n], np.int32).reshape(-1, n) for n in (4, 3, 2))
            vertices = np.array(sorted(self._vertex_groups.get(name, ())), np.int32)
            work.groups[name] = replace(group, quads=quads, triangles=triangles, edges=edges, vertices=vertices)


def _pinned_vertices(work: WorkingMesh) -> Mask:
    """The vertices on the outer surface, between materials, on named faces and edges, or at a group's rim."""
    boundary, regions = work.topology.boundary, work.regions
    blocks = list(zip((work.hexes, work.tets), np.split(regions, [len(work.hexes)]), strict=True))
    pinned = work.mask(boundary.quads, boundary.triangles)
    some_region = np.zeros(len(work.points), regions.dtype)
    for cells, labels in blocks:
        some_region[cells] = labels[:, None]
    for cells, labels in blocks:
        pinned[cells[some_region[cells] != labels[:, None]]] = True
    for group in work.groups.values():
        pinned[np.concatenate([group.quads.ravel(), group.triangles.ravel(), group.edges.ravel()])] = True
        if not pinned[group.vertices].all():
            inside = work.mask(group.vertices)
            for cells, _ in blocks:
                held = inside[cells]
                pinned[cells[held & ~held.all(axis=1, keepdims=True)]] = True
    return pinned
