"""Mends flat and folded cells one by one, by the mildest means that serve."""

import heapq
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hybcy._types import Ints
from hybcy.mesh.cavity import SHAVED, Cavity, Cone, crossing
from hybcy.mesh.draft import Draft
from hybcy.mesh.editor import GOOD, Corners, Edit, Editor, edges_of
from hybcy.mesh.validity import FLAT

#: An edit is made at once if its worst cell is this good. A hex is split rather than leave a `POOR` cell.
FAIR, POOR, BARELY_VALID = 0.06, 0.02, 10 * FLAT
_POLISHED = 4


@dataclass
class _Trial:
    worst: float
    edit: Edit


def mend(draft: Draft, unusable: Ints, tolerable: Ints, poor: Ints) -> bool:
    """Mend what can be mended, and return whether the draft changed.

    Unusable cells get every means. Tolerable hexes only have vertices moved, and poor tets cost no hex.
    """
    editor = Editor(draft)
    editor.pending.update(unusable.tolist())
    stages: list[tuple[Callable[[Editor, int], Iterator[_Trial]], float]] = [
        (_moves, FAIR),
        (partial(_rebuilds, most_hexes=0, most_cavities=16), FAIR),
        (_moves_and_rebuilds, POOR),
        (partial(_rebuilds, most_hexes=1, most_cavities=24), POOR),
        (partial(_rebuilds, most_hexes=3, most_cavities=60), POOR),
        (_everything, BARELY_VALID),
    ]
    for search, enough in stages:
        for cell in sorted(editor.pending):
            if _improve(editor, cell, search, enough):
                editor.pending.remove(cell)
    for cell in tolerable.tolist():
        _improve(editor, cell, _moves, BARELY_VALID)
    for cell in poor.tolist():
        _ = _improve(editor, cell, _moves, FAIR) or any(
            _improve(editor, cell, partial(_rebuilds, most_hexes=0, most_cavities=16), enough)
            for enough in (FAIR, POOR)
        )
    if editor.is_changed:
        editor.finish()
    return editor.is_changed


def _improve(
    editor: Editor, cell: int, search: Callable[[Editor, int], Iterator[_Trial]], enough: float
) -> bool:
    """Make the best edit that a search finds, if it is good enough. Returns whether the cell is dealt with."""
    if not editor.mesh.is_alive(cell):
        return True
    editor.focus(cell)
    if editor.quality(cell) >= enough:
        return True
    best = None
    for trial in search(editor, cell):
        if trial.worst >= enough and (best is None or trial.worst > best.worst):
            best = trial
            if best.worst >= 0.9 * GOOD:
                break
    if best:
        editor.commit(best.edit, cell)
    return best is not None


def _trial(editor: Editor, edit: Edit, cell: int) -> _Trial:
    return _Trial(min(editor.attempt(edit, cell).values(), default=1.0), edit)


def _shaping_vertices(editor: Editor, cell: int) -> Corners:
    corners = editor.mesh.corners(cell)
    return tuple(dict.fromkeys(corners + tuple(v for _, quad in editor.bending_quads(corners) for v in quad)))


def _moves(editor: Editor, cell: int) -> Iterator[_Trial]:
    vertices = editor.free(_shaping_vertices(editor, cell))
    if not vertices:
        return
    trial = _trial(editor, Edit(moved=vertices), cell)
    yield trial
    if trial.worst < 0:
        # A vertex that was flung far away must first come back among its neighbours.
        for vertex in vertices:
            others = [other for other in editor.vertices(editor.around([vertex])) if other != vertex]
            cloud = editor.positions(others)
            centre = cloud.mean(axis=0)
            if (
                np.linalg.norm(editor.mesh.point(vertex) - centre)
                > np.linalg.norm(cloud - centre, axis=1).mean()
            ):
                yield _trial(editor, Edit(moved=vertices, placed={vertex: centre}), cell)


def _wide_moves(editor: Editor, cell: int) -> Iterator[_Trial]:
    vertices = _shaping_vertices(editor, cell)
    if editor.free(vertices):
        ring = [
            vertex
            for vertex in editor.vertices(editor.around(editor.free(vertices)))
            if vertex not in vertices
        ]
        yield _trial(editor, Edit(moved=editor.free([*vertices, *ring])), cell)


def _moves_and_rebuilds(editor: Editor, cell: int) -> Iterator[_Trial]:
    yield from _moves(editor, cell)
    yield from _wide_moves(editor, cell)
    yield from _rebuilds(editor, cell, most_hexes=0, most_cavities=40)


def _everything(editor: Editor, cell: int) -> Iterator[_Trial]:
    yield from _moves_and_rebuilds(editor, cell)
    yield from _rebuilds(editor, cell, most_hexes=6, most_cavities=120)


def _rebuilds(editor: Editor, cell: int, most_hexes: int, most_cavities: int) -> Iterator[_Trial]:
    """Refill cavities round a cell, growing the most promising where its cone is worst."""
    mesh, corners = editor.mesh, editor.mesh.corners(cell)
    benders = [hexahedron for hexahedron, _ in editor.bending_quads(corners)]
    shells = [
        frozenset(c for c in mesh.holders(edge) if c == cell or not mesh.is_hex(c))
        for edge in edges_of(corners)
    ]
    seeds = [frozenset([bender]) for bender in benders] + [frozenset([cell])] + sorted(shells, key=len)
    seeds += [frozenset([cell, bender]) for bender in benders]
    queue = [(-np.inf, order, cells) for order, cells in enumerate(seeds)]
    seen: set[frozenset[int]] = set()
    trials: list[_Trial] = []
    while queue and len(seen) < most_cavities:
        *_, cells = heapq.heappop(queue)
        if (
            cells in seen
            or sum(map(mesh.is_hex, cells)) > most_hexes
            or len({editor.regions[c] for c in cells}) > 1
        ):
            continue
        seen.add(cells)
        for edit, cone in Cavity(editor, cells, cell).edits():
            outcome = editor.attempt(edit, cell)
            trials.append(_Trial(min(outcome.values(), default=1.0), edit))
            yield trials[-1]
            for more in _growth(editor, cone, outcome):
                heapq.heappush(
                    queue, (0.01 * len(cells | more) - trials[-1].worst, len(trials), cells | more)
                )

    if len(corners) == 4 and SHAVED < editor.quality(cell) < 2 * FLAT and (split := crossing(editor, cell)):
        yield _trial(editor, split, cell)
    for trial in sorted(trials, key=lambda trial: -trial.worst)[:_POLISHED]:
        vertices = editor.vertices([cell, *trial.edit.removed])
        if free := editor.free(vertex for vertex in vertices if vertex not in trial.edit.pins):
            yield _trial(editor, replace(trial.edit, moved=trial.edit.moved + free), cell)


def _growth(editor: Editor, cone: Cone, outcome: dict[int, float]) -> Iterator[frozenset[int]]:
    """The cells that stand in the way of the two worst cells of an outcome."""
    mesh = editor.mesh
    for cell in sorted(outcome, key=outcome.__getitem__)[:2]:
        if outcome[cell] >= GOOD:
            return
        if cell < mesh.n_cells:
            yield frozenset([cell])
            continue
        tet, behind = cone.tets[cell - mesh.n_cells], cone.behind[cell - mesh.n_cells]
        if behind is not None:
            yield frozenset([behind])
        a, b, c = tet[1:]
        for edge in (a, b), (b, c), (c, a):
            holders = mesh.holders(edge)
            if any(mesh.is_hex(other) and not _has_edge(mesh.corners(other), edge) for other in holders):
                yield frozenset(other for other in holders if not mesh.is_hex(other))


def _has_edge(corners: Corners, edge: Corners) -> bool:
    return edge in edges_of(corners) or edge[::-1] in edges_of(corners)
