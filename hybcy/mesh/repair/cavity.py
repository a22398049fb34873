"""Refills a few cells with a cone of tets. Flips, edge removals and vertex insertions are all such cones."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from hybcy.geometry.validity import FLAT
from hybcy.mesh.repair.local_edits import GOOD, Corners, Edit, Editor, Names, Position, edges_of, faces_of

_COPLANAR, _SLIGHTLY_INVERTED, _HOPELESS = 1e-7, -0.3, -0.25


@dataclass
class Wall:
    """A face of a cavity, with the ways to cut it into outward triangles, and the cell behind it if any."""

    corners: Corners
    cuts: list[list[Corners]]
    behind: int | None


@dataclass
class Cone:
    """The tets from an apex to a cavity's walls. Flat tets on the boundary are left out, and listed as `shaved`.

    Attributes:
        position: The position of the apex, if it is a new vertex.
        behind: For each tet, the cell behind its base.
    """

    apex: int
    position: Position | None = None
    tets: list[Corners] = field(default_factory=list)
    qualities: list[float] = field(default_factory=list)
    behind: list[int | None] = field(default_factory=list)
    shaved: list[Corners] = field(default_factory=list)

    @property
    def worst(self) -> float:
        return min(self.qualities, default=1.0)


def _cuts(quad: Corners) -> list[list[Corners]]:
    a, b, c, d = quad
    return [[(a, b, c), (a, c, d)], [(b, c, d), (b, d, a)]]


def _counts_as_flat(editor: Editor, tet: Corners, quality: float) -> bool:
    """Whether a tet can be dropped as flat. A slightly inverted one can, if all its corners lie on surfaces."""
    if quality > 2 * FLAT:
        return False
    return quality > -2 * FLAT or (quality > _SLIGHTLY_INVERTED and not editor.free(tet))


class Cavity:
    """Some cells of one region, to be refilled. One of them is the `culprit`, the bad cell, or a hex that curves it."""

    def __init__(self, editor: Editor, cells: frozenset[int], culprit: int) -> None:
        self._editor, self._mesh, self._cells, self._culprit = editor, editor.mesh, cells, culprit
        self._vertices = editor.vertices(cells)
        self._walls = [wall for cell in sorted(cells) for wall in self._walls_of(cell)]

    def _walls_of(self, cell: int) -> Iterator[Wall]:
        mesh = self._mesh
        for face in faces_of(mesh.corners(cell)):
            behind = next((other for other in mesh.holders(face) if other != cell), None)
            if behind in self._cells:
                continue
            if len(face) == 4:
                yield from self._walls_on_quad(face, cell, behind)
            elif behind is not None and mesh.is_hex(behind):
                yield from self._walls_on_junction(face, behind)
            else:
                yield Wall(face, [[face]], behind)

    def _walls_on_quad(self, quad: Corners, cell: int, behind: int | None) -> list[Wall]:
        halves = [(half, other) for cut in _cuts(quad) for half in cut for other in self._mesh.holders(half)]
        if behind is None and any(other != cell for _, other in halves):
            return [Wall(half, [[half]], other) for half, other in halves if other not in self._cells]
        return [self._free_wall(quad, behind)]

    def _walls_on_junction(self, half: Corners, behind: int) -> list[Wall]:
        """With every tet on its diagonal in the cavity, a junction may take the other diagonal."""
        quad = next(face for face in faces_of(self._mesh.corners(behind)) if set(half) < set(face))[::-1]
        missing = next(k for k in range(4) if quad[k] not in half)
        diagonal = quad[missing - 1], quad[missing - 3]
        is_named = any(self._editor.names(corners) for corners in (half, diagonal, (*diagonal, quad[missing])))
        if is_named or not self._is_inside(diagonal, behind):
            return [Wall(half, [[half]], behind)]
        return [self._free_wall(quad, behind)] if missing < 2 else []

    def _free_wall(self, quad: Corners, behind: int | None) -> Wall:
        return Wall(quad, [cut for cut in _cuts(quad) if self._is_inside(cut[0][::2], behind)], behind)

    def _is_inside(self, corners: Corners, besides: int | None = None) -> bool:
        return all(cell in self._cells or cell == besides for cell in self._mesh.holders(corners))

    def cones(self) -> list[Cone]:
        """The best cone from an old vertex, and the cone from a new one that is placed as well as it can be."""
        mesh, mark = self._mesh, self._mesh.mark()
        for cell in self._cells:
            mesh.remove(cell)
        found: list[Cone] = []
        to_beat = _HOPELESS
        for apex in self._vertices:
            if (cone := self._cone(apex, to_beat)) and not self._repeats_an_edge(cone):
                found, to_beat = [cone], cone.worst
        centre = [sum(axis) / len(axis) for axis in zip(*map(mesh.point, self._vertices), strict=True)]
        if to_beat < GOOD and (cone := self._cone(mesh.add_point(centre), -np.inf)):
            for tet in cone.tets:
                mesh.add_tet(tet)
            self._editor.relax((cone.apex,), {})
            cone.position = mesh.point(cone.apex)
            cone.qualities = list(map(mesh.quality, cone.tets))
            found.append(cone)
        mesh.undo(mark)
        return found

    def _cone(self, apex: int, to_beat: float) -> Cone | None:
        quality, cone = self._mesh.quality, Cone(apex)
        for wall in self._walls:
            if apex in wall.corners:
                if len(wall.corners) == 4 and not any(apex in cut[0][::2] for cut in wall.cuts):
                    return None
                continue
            if len(wall.corners) == 3:
                tet: Corners = (apex, *wall.corners)
                best = [(quality(tet), tet)]
            elif wall.cuts:
                best = max(([(quality((apex, *half)), (apex, *half)) for half in cut] for cut in wall.cuts), key=min)
            else:
                return None
            for value, tet in best:
                if wall.behind is None and self._may_shave(tet, value):
                    cone.shaved.append(tet)
                elif value <= to_beat:
                    return None
                else:
                    cone.tets.append(tet)
                    cone.qualities.append(value)
                    cone.behind.append(wall.behind)
        return cone

    def _repeats_an_edge(self, cone: Cone) -> bool:
        old = {vertex for wall in self._walls if cone.apex in wall.corners for vertex in wall.corners}
        return any(self._mesh.holders((cone.apex, end)) for end in {v for tet in cone.tets for v in tet[1:]} - old)

    def _may_shave(self, tet: Corners, quality: float) -> bool:
        if tet[0] not in self._vertices or not _counts_as_flat(self._editor, tet, quality):
            return False
        is_flat = abs(quality) < _COPLANAR or set(tet) == set(self._mesh.corners(self._culprit))
        return is_flat and not self._editor.splits_a_vertex_group(tet)

    def edit(self, cone: Cone) -> Edit | None:
        """The edit for a cone, unless it loses a vertex or a group's member, repeats a face or changes the surface."""
        mesh, mark = self._mesh, self._mesh.mark()
        self._editor.apply(Edit(tuple(self._cells), cone.tets, position=cone.position))
        fits = (
            all(mesh.holders((vertex,)) for vertex in self._vertices)
            and all(len(mesh.holders(face)) <= 2 for tet in cone.tets for face in faces_of(tet)[1:])
            and self._keeps_the_surface(cone.shaved)
        )
        names = self._transfer_names(cone.shaved) if fits else None
        mesh.undo(mark)
        if names is None:
            return None
        removed = tuple(sorted(self._cells))
        source = self._culprit if self._culprit in self._cells else removed[0]
        pins = tuple({vertex for tet in cone.shaved for vertex in tet})
        parents = (tuple(self._vertices),)
        return Edit(removed, cone.tets, [source] * len(cone.tets), cone.position, parents, names=names, pins=pins)

    def _keeps_the_surface(self, shaved: list[Corners]) -> bool:
        """Whether the faces that dropping the flat tets exposes are straight, and have the area of the lost ones."""
        turned: set[frozenset[int]] = set()
        for tet in shaved:
            turned ^= set(map(frozenset, faces_of(tet)))
        areas = [0.0, 0.0]
        for face in sorted(map(sorted, turned)):
            holders = self._mesh.holders(tuple(face))
            if len(holders) > 1 or any(map(self._mesh.is_hex, holders)):
                return False
            bending = [quad for cell in holders for quad in self._mesh.bending_quads(self._mesh.corners(cell))]
            if any(set(quad[::2]) < set(face) for quad in bending):
                return False
            a, b, c = self._editor.positions(face)
            areas[len(holders)] += float(np.linalg.norm(np.cross(b - a, c - a)))
        return abs(areas[0] - areas[1]) <= 0.01 * areas[0]

    def _transfer_names(self, shaved: list[Corners]) -> Names | None:
        """The groups that pass from the old faces to the new, or None if a group would lose a face or an edge."""
        editor, mesh = self._editor, self._mesh
        changes: Names = {}
        old_cells = [mesh.corners(cell) for cell in self._cells]
        if any(editor.names(edge) and not mesh.holders(edge) for cell in old_cells for edge in edges_of(cell)):
            return None

        def current(face: Corners) -> tuple[Corners, frozenset[str]]:
            return changes.get(frozenset(face), (face, editor.names(face)))

        def is_real(face: Corners) -> bool:
            return any(len(face) == 4 or not mesh.is_hex(cell) for cell in mesh.holders(face))

        named = [face for cell in old_cells for face in faces_of(cell) if editor.names(face)]
        bases = {frozenset(tet[1:]) for tet in shaved}
        for quad in (face for face in named if len(face) == 4 and not is_real(face)):
            cuts = [cut for cut in _cuts(quad) if all(is_real(half) or frozenset(half) in bases for half in cut)]
            if not cuts:
                return None
            changes[frozenset(quad)] = quad, frozenset()
            for half in cuts[0]:
                changes[frozenset(half)] = half, editor.names(half) | editor.names(quad)
        # The groups of a dropped tet's base toggle on all its four faces, and so cancel between two such tets.
        for tet, names in [(tet, current(tet[1:])[1]) for tet in shaved]:
            for face in faces_of(tet) if names else ():
                changes[frozenset(face)] = face[::-1], current(face)[1] ^ names
        faces = named + [face for face, _ in changes.values()]
        return changes if all(is_real(face) or not current(face)[1] for face in faces) else None


def split_crossing_edges(editor: Editor, flat: int) -> Edit | None:
    """Remove a flat tet by a vertex where two of its edges cross. Both edges are split, in every cell."""
    mesh, new = editor.mesh, editor.mesh.n_points
    if mesh.is_hex(flat) or not _counts_as_flat(editor, mesh.corners(flat), mesh.qualities([flat])[flat][1]):
        return None
    p, q, r, s = mesh.corners(flat)
    for pair in ((p, q), (r, s)), ((p, r), (q, s)), ((p, s), (q, r)):
        a, c, b, d = editor.positions(pair[0] + pair[1])
        along = np.linalg.lstsq(np.column_stack([c - a, b - d]), b - a)[0]
        shells = [[cell for cell in mesh.holders(edge) if cell != flat] for edge in pair]
        if np.abs(along - 0.5).max() < 0.49 and not any(map(mesh.is_hex, shells[0] + shells[1])):
            break
    else:
        return None
    position = (a + along[0] * (c - a) + b + along[1] * (d - b)) / 2
    edit = Edit((flat, *shells[0], *shells[1]), position=position, parents=pair, pins=(new, p, q, r, s))
    for edge, shell in zip(pair, shells, strict=True):
        for cell in shell:
            edit.tets += _halves(mesh.corners(cell), edge, new)
            edit.sources += [cell, cell]
        faces = [face for cell in (flat, *shell) for face in faces_of(mesh.corners(cell)) if set(edge) < set(face)]
        for corners in filter(editor.names, [edge, *faces]):
            edit.names[frozenset(corners)] = corners, frozenset()
            for half in _halves(corners, edge, new):
                earlier = edit.names.get(frozenset(half), (half, frozenset()))
                edit.names[frozenset(half)] = earlier[0], earlier[1] | editor.names(corners)
    return edit if shells[0] or shells[1] else None


def _halves(corners: Corners, edge: Corners, middle: int) -> list[Corners]:
    return [tuple(middle if vertex == end else vertex for vertex in corners) for end in edge]
