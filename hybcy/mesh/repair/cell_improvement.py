"""Repairs flat and folded cells one by one: first by moving vertices, then by remeshing ever larger cavities."""

import heapq
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from hybcy._types import Ints
from hybcy.geometry.validity import FLAT
from hybcy.mesh.repair.cavity import Cavity, Cone, split_crossing_edges
from hybcy.mesh.repair.local_edits import GOOD, Corners, Edit, Editor, Trial, edges_of
from hybcy.mesh.repair.working_mesh import WorkingMesh

#: Cell qualities. A search ends once its worst cell is `FAIR`. A hex is split rather than leave a cell below `POOR`.
FAIR, POOR, BARELY_VALID = 0.06, 0.02, 10 * FLAT
#: A long search that avoids splitting hexes pays only if the cells left to repair exceed this share of the hexes.
_HEXES_AT_STAKE = 0.025

Search = Callable[[Editor, int], Iterator[Trial]]


def improve_cells(work: WorkingMesh, unusable: Ints, tolerable: Ints, poor: Ints) -> bool:
    """Improve these cells as far as possible, and return whether the mesh changed.

    Any edit may serve an unusable cell. Tolerable hexes only have vertices moved, and no hex is split for a poor tet.
    """
    editor = Editor(work)
    editor.pending.update(unusable.tolist())
    refill_tets = partial(_refill_cavities, most_hexes=0, most_cavities=8, polished=1)

    def sweep(search: Search, enough: float, most_failures: float = np.inf) -> None:
        for cell in sorted(editor.pending):
            if _improve(editor, cell, search, enough):
                editor.pending.remove(cell)
            elif (most_failures := most_failures - 1) == 0:
                return

    _recentre_outliers(editor)
    sweep(_move_vertices, 2 * POOR)
    sweep(refill_tets, POOR)
    if len(editor.pending) > _HEXES_AT_STAKE * len(work.hexes):
        sweep(partial(_search_widely, most_hexes=0, most_cavities=30), POOR)
    sweep(partial(_refill_cavities, most_hexes=1, most_cavities=12, polished=1), POOR)
    # One cell beyond repair fails the whole mesh, so the long searches give up early.
    sweep(partial(_search_widely, most_hexes=3, most_cavities=30), POOR / 2, most_failures=6)
    sweep(partial(_search_widely, most_hexes=6, most_cavities=80), BARELY_VALID, most_failures=2)
    for cell in tolerable.tolist():
        _improve(editor, cell, _move_vertices, BARELY_VALID)
    for cell in poor.tolist():
        if not _improve(editor, cell, _move_vertices, 2 * POOR):
            _improve(editor, cell, refill_tets, POOR)
    if editor.is_changed:
        editor.finish()
    return editor.is_changed


def _improve(editor: Editor, cell: int, search: Search, enough: float) -> bool:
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
            if best.worst >= FAIR:
                break
    if best:
        editor.commit(best.edit)
    return best is not None


def _shaping_vertices(editor: Editor, cell: int) -> Corners:
    corners = editor.mesh.corners(cell)
    return tuple(dict.fromkeys(sum(editor.mesh.bending_quads(corners), corners)))


def _move_vertices(editor: Editor, cell: int) -> Iterator[Trial]:
    vertices = editor.free(_shaping_vertices(editor, cell))
    if vertices:
        yield editor.attempt(Edit(moved=vertices), cell)


def _recentre_outliers(editor: Editor) -> None:
    """Put free vertices that lie beyond all their neighbours back among them."""
    inverted = [cell for cell, (_, straight) in editor.mesh.qualities(editor.pending).items() if straight < 0]
    for vertex in editor.free(editor.vertices(inverted)):
        cloud = editor.positions(other for other in editor.vertices(editor.around([vertex])) if other != vertex)
        centre = cloud.mean(axis=0)
        if np.linalg.norm(editor.mesh.point(vertex) - centre) > np.linalg.norm(cloud - centre, axis=1).max():
            editor.commit(Edit(placed={vertex: centre}))


def _search_widely(editor: Editor, cell: int, most_hexes: int, most_cavities: int) -> Iterator[Trial]:
    yield from _move_vertices(editor, cell)
    if near := editor.free(_shaping_vertices(editor, cell)):
        ring = editor.free(vertex for vertex in editor.vertices(editor.around(near)) if vertex not in near)
        yield editor.attempt(Edit(moved=near + ring), cell)
    yield from _refill_cavities(editor, cell, most_hexes, most_cavities, polished=4)


def _refill_cavities(editor: Editor, cell: int, most_hexes: int, most_cavities: int, polished: int) -> Iterator[Trial]:
    """Refill cavities round a cell with cones of tets. The most promising cavity grows next, where its cone is worst.

    The best few cones that fall short are then polished: the vertices round them are moved too.
    """
    mesh = editor.mesh
    queue = [(-np.inf, order, cells) for order, cells in enumerate(_seeds(editor, cell))]
    seen: set[frozenset[int]] = set()
    tried: list[tuple[float, Cavity, Cone]] = []
    while queue and len(seen) < most_cavities:
        *_, cells = heapq.heappop(queue)
        if cells in seen or sum(map(mesh.is_hex, cells)) > most_hexes or len({editor.regions[c] for c in cells}) > 1:
            continue
        seen.add(cells)
        cavity = Cavity(editor, cells, cell)
        for cone in cavity.cones():
            worst, obstacles = cone.worst, list(_obstacles(editor, cone))
            if worst >= BARELY_VALID:
                if not (edit := cavity.edit(cone)):
                    continue
                yield (trial := editor.attempt(edit, cell))
                worst, victim = trial.worst, min(trial.outcome, key=trial.outcome.__getitem__, default=cell)
                obstacles += [frozenset([victim])] * (victim < mesh.n_cells)
            tried.append((worst, cavity, cone))
            for more in obstacles:
                heapq.heappush(queue, (0.01 * len(cells | more) - worst, len(tried), cells | more))

    if split := split_crossing_edges(editor, cell):
        yield editor.attempt(split, cell)
    for _, cavity, cone in heapq.nlargest(polished, tried, key=lambda entry: entry[0]):
        if edit := cavity.edit(cone):
            old = editor.free(vertex for vertex in editor.vertices([cell, *edit.removed]) if vertex not in edit.pins)
            new = (cone.apex,) * (cone.position is not None)
            yield editor.attempt(replace(edit, moved=old + new), cell)


def _tets_on(editor: Editor, edge: Corners) -> frozenset[int]:
    return frozenset(cell for cell in editor.mesh.holders(edge) if not editor.mesh.is_hex(cell))


def _seeds(editor: Editor, cell: int) -> list[frozenset[int]]:
    """The first cavities: the hexes that curve a cell, the cell alone, and the cell with the tets on each edge."""
    corners = editor.mesh.corners(cell)
    benders = [frozenset(editor.mesh.holders(quad)) for quad in editor.mesh.bending_quads(corners)]
    shells = sorted((_tets_on(editor, edge) | {cell} for edge in edges_of(corners)), key=len)
    alone = frozenset([cell])
    return [*benders, *(bender | alone for bender in benders), alone, *shells]


def _obstacles(editor: Editor, cone: Cone) -> Iterator[frozenset[int]]:
    """The cells in the way of a cone's two worst tets: those behind them, and those that keep them curved."""
    for quality, k in sorted(zip(cone.qualities, range(len(cone.tets)), strict=True))[:2]:
        if quality < GOOD:
            if (behind := cone.behind[k]) is not None:
                yield frozenset([behind])
            # The last corner stands in for an apex that may not exist yet.
            for quad in editor.mesh.bending_quads(cone.tets[k][1:] + cone.tets[k][3:]):
                yield _tets_on(editor, quad[::2])
                yield frozenset(editor.mesh.holders(quad))
