"""Small edits of a draft, each tried before it is made, that keep surfaces and groups as they are."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from hybcy._types import Floats, Mask
from hybcy.mesh._editable import EditableMesh
from hybcy.mesh.cells import HEX_EDGES, HEX_FACES, TET_EDGES, TET_FACES
from hybcy.mesh.draft import Draft
from hybcy.mesh.groups import Group

#: The quality at which an edit stops improving a cell. A regular tet has 1.
GOOD = 0.15
_SWEEPS = 5
_USUAL_STRETCH = 3.0

Corners = tuple[int, ...]
#: For a face or an edge: its corners in order, and the groups that name it.
Names = dict[frozenset[int], tuple[Corners, frozenset[str]]]

_FACES = {4: TET_FACES.tolist(), 8: HEX_FACES.tolist()}
_EDGES = {4: TET_EDGES.tolist(), 8: HEX_EDGES.tolist()}


def faces_of(cell: Corners) -> list[Corners]:
    return [tuple([cell[k] for k in face]) for face in _FACES[len(cell)]]


def edges_of(cell: Corners) -> list[Corners]:
    return [(cell[i], cell[j]) for i, j in _EDGES[len(cell)]]


@dataclass
class Edit:
    """Cells to replace by tets, and vertices to move to where the cells round them are best.

    Attributes:
        sources: For each tet, the removed cell whose groups it inherits.
        position: That of a new vertex, which takes the next number.
        parents: It joins the vertex groups that hold all of any of these.
        placed: Vertices to put somewhere else before any is moved.
        names: The faces and edges whose groups change.
        pins: The vertices that come to lie on a surface.
    """

    removed: tuple[int, ...] = ()
    tets: list[Corners] = field(default_factory=list)
    sources: list[int] = field(default_factory=list)
    position: Floats | None = None
    parents: tuple[Corners, ...] = ()
    moved: tuple[int, ...] = ()
    placed: dict[int, Floats] = field(default_factory=dict)
    names: Names = field(default_factory=dict)
    pins: Corners = ()


class Editor:
    """Applies edits to a copy of a draft, until `finish` writes them back.

    Attributes:
        pending: The cells that are still to be mended. An edit tries to make all that it touches good.
    """

    def __init__(self, draft: Draft) -> None:
        self.mesh = EditableMesh(draft.points, draft.hexes, draft.tets)
        self.pending: set[int] = set()
        self.is_changed = False
        self._draft = draft
        self._origins, self.regions = draft.origins.tolist(), draft.regions.tolist()
        self._is_pinned = _pinned_vertices(draft).tolist()
        self._counts: Counter[str] = Counter()
        self._names: Names = {}
        self._vertex_groups = {
            name: set(group.vertices.tolist()) for name, group in draft.groups.items() if len(group.vertices)
        }
        for name, group in draft.groups.items():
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

    def bending_quads(self, corners: Corners) -> list[tuple[int, Corners]]:
        """The hexes that curve a tet's edges, each with its quad, which starts with an end of the diagonal."""
        found = []
        for a, c in edges_of(corners) if len(corners) == 4 else ():
            for cell in filter(self.mesh.is_hex, self.mesh.holders((a, c))):
                for quad in faces_of(self.mesh.corners(cell)):
                    if a in quad and quad[quad.index(a) - 2] == c:
                        found.append((cell, quad[quad.index(a) :] + quad[: quad.index(a)]))
        return found

    def focus(self, cell: int) -> None:
        """Judge quality as if the cells round this one were not stretched."""
        cloud = self.positions(self.vertices(self.around(self.mesh.corners(cell))))
        centre = cloud.mean(axis=0)
        _, widths, axes = np.linalg.svd(cloud - centre, full_matrices=False)
        if widths[2] > 1e-9 * widths[0] and widths[0] > _USUAL_STRETCH * widths[2]:
            self.mesh.view(centre, axes * np.maximum(widths[0] / (_USUAL_STRETCH * widths), 1)[:, None])
        else:
            self.mesh.view(centre, np.eye(3))

    def attempt(self, edit: Edit, culprit: int) -> dict[int, float]:
        """The quality that an edit would give to the culprit, to its new tets and to any cell that it harms."""
        mark = self.mesh.mark()
        outcome = self._apply(edit, culprit)
        self.mesh.undo(mark)
        return outcome

    def commit(self, edit: Edit, culprit: int) -> None:
        new_vertex = self.mesh.n_points
        self._apply(edit, culprit)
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
        self._counts["hexes split into tets"] += sum(map(self.mesh.is_hex, edit.removed))
        self._counts["patches of tets rebuilt"] += len(edit.removed) > 0
        self.is_changed = True

    def _apply(self, edit: Edit, culprit: int) -> dict[int, float]:
        mesh = self.mesh
        affected = {culprit}
        for vertex in edit.moved:
            if vertex < mesh.n_points:
                affected.update(mesh.shaped_by(vertex))
        for cell in filter(mesh.is_hex, edit.removed):
            for quad in faces_of(mesh.corners(cell)):
                affected.update(mesh.holders(quad[::2]), mesh.holders(quad[1::2]))
        before = {cell: self.quality(cell) for cell in sorted(affected.difference(edit.removed))}
        needs = {
            cell: q for cell, q in before.items() if q < GOOD and cell != culprit and cell not in self.pending
        }

        for cell in edit.removed:
            mesh.remove(cell)
        if edit.position is not None:
            mesh.add_point(edit.position)
        made = [mesh.add_tet(tet) for tet in edit.tets]
        for vertex, position in edit.placed.items():
            mesh.move(vertex, position)
        for _ in range(_SWEEPS):
            if not sum(mesh.relax(vertex, needs, GOOD) for vertex in edit.moved):
                break

        outcome = {cell: self.quality(cell) for cell in made}
        for cell, old in before.items():
            new = self.quality(cell)
            if cell == culprit or new < old - 0.2 * abs(old) - 1e-9:
                outcome[cell] = new
        return outcome

    def finish(self) -> None:
        draft = self._draft
        points, table, is_alive = self.mesh.arrays()
        draft.repairs.update(self._counts)
        draft.repairs["vertices added"] += len(points) - len(draft.points)
        draft.points = points
        is_hex = table[:, 4] >= 0
        draft.set_cells(
            table[is_alive & is_hex], table[is_alive & ~is_hex, :4], np.array(self._origins)[is_alive]
        )

        rows = defaultdict(list)
        for corners, names in self._names.values():
            for name in names:
                rows[name, len(corners)].append(corners)
        for name, group in draft.groups.items():
            quads, triangles, edges = (np.array(rows[name, n], np.int32).reshape(-1, n) for n in (4, 3, 2))
            vertices = np.array(sorted(self._vertex_groups.get(name, ())), np.int32)
            draft.groups[name] = Group(
                cells=group.cells, quads=quads, triangles=triangles, edges=edges, vertices=vertices
            )


def _pinned_vertices(draft: Draft) -> Mask:
    """The vertices on the outer surface, between materials, on named faces and edges, or at a group's rim."""
    boundary, regions = draft.topology.boundary, draft.regions
    blocks = list(zip((draft.hexes, draft.tets), np.split(regions, [len(draft.hexes)]), strict=True))
    pinned = draft.mask(boundary.quads, boundary.triangles)
    some_region = np.zeros(len(draft.points), regions.dtype)
    for cells, labels in blocks:
        some_region[cells] = labels[:, None]
    for cells, labels in blocks:
        pinned[cells[some_region[cells] != labels[:, None]]] = True
    for group in draft.groups.values():
        pinned[np.concatenate([group.quads.ravel(), group.triangles.ravel(), group.edges.ravel()])] = True
        if not pinned[group.vertices].all():
            inside = draft.mask(group.vertices)
            for cells, _ in blocks:
                held = inside[cells]
                pinned[cells[held & ~held.all(axis=1, keepdims=True)]] = True
    return pinned
