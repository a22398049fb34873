"""Splits hexes, wedges and pyramids into tets, any number at once.

Every such cell is a hex, perhaps with repeated corners. Its faces are cut into twelve triangles, and those
that have an area are joined to an apex: one of the corners if that gives good tets, else a new centre.
"""

import numbers
from dataclasses import replace

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.errors import MeshError
from hybcy.geometry.validity import FLAT, Validity
from hybcy.io.raw import RawMesh
from hybcy.kernels._rows import find_rows, repeats_a_corner
from hybcy.mesh.input_checks import check_raw_mesh
from hybcy.mesh.repair.carrying import carried
from hybcy.mesh.repair.diagonal_conflicts import faces_among, fold_cosines, remove_slivers
from hybcy.mesh.repair.draft import OTHER_SHAPES, Draft
from hybcy.mesh.repair.padding import as_collapsed_hexes
from hybcy.reference.cells import HEX_FACES, HEX_MIRROR, QUAD_TRIANGLES, TET_FACES

#: The smallest tet of a cone from a corner should have this share of the mean; a centre is tried otherwise.
_EVEN_ENOUGH = 0.25


def split_other_shapes(draft: Draft) -> None:
    """Leave only proper hexes and tets."""
    collapsed = np.flatnonzero(repeats_a_corner(draft.tets)) + len(draft.hexes)
    if len(collapsed) == len(draft.origins):
        raise draft.error("Every cell repeats a corner, so this is a surface and not a volume mesh", collapsed)
    if len(collapsed):
        draft.found("tets with repeated corners", collapsed)
        draft.repairs["cells without volume removed"] += len(collapsed)
        draft.replace_cells(collapsed, draft.tets[:0], collapsed[:0])

    cells = np.flatnonzero(repeats_a_corner(draft.hexes))
    if len(cells) == 0:
        return
    draft.found(OTHER_SHAPES, cells)
    hexes = draft.hexes.copy()
    hexes[cells] = as_collapsed_hexes(draft.points, hexes[cells])
    mirrored = cells[Validity(draft.points, hexes[cells]).volumes < 0]
    hexes[mirrored] = hexes[mirrored][:, HEX_MIRROR]
    draft.set_cells(hexes, draft.tets, draft.origins)
    remove_slivers(draft, hexes[cells][:, HEX_FACES].reshape(-1, 4))
    draft.repairs["wedges, pyramids and collapsed hexes split into tets"] += len(cells)
    split(draft, cells)


def with_split_hexes(raw: RawMesh, share: float, seed: int) -> RawMesh:
    if not isinstance(share, numbers.Real) or not 0 <= share <= 1:
        raise MeshError(f"share must be a number from 0 to 1, not {share!r}")
    draft = Draft(raw := check_raw_mesh(raw))
    chosen = np.random.default_rng(seed).permutation(len(draft.hexes))[: round(share * len(draft.hexes))]
    split(draft, np.sort(chosen))
    return draft.to_raw(raw.mid_nodes and carried(raw, raw.mid_nodes, draft))


def split(draft: Draft, cells: Ints) -> None:
    """Replace some of the draft's hexes by tets that fit their neighbours."""
    hexes = draft.hexes[cells]
    quads = hexes[:, HEX_FACES]
    is_proper = ~repeats_a_corner(np.ascontiguousarray(quads.reshape(-1, 4))).reshape(-1, 6)
    is_odd = quads[..., 1] == quads[..., 3]
    is_odd[is_proper] = _takes_odd_diagonal(draft, quads[is_proper])
    quads = np.where(is_odd[..., None], np.roll(quads, -1, axis=2), quads)
    triangles = quads[:, :, QUAD_TRIANGLES[::2]].reshape(-1, 12, 3)

    # A corner can be the apex if the diagonals of all its quads end there.
    beside = np.where(is_proper[..., None], quads[..., 1::2], -1).reshape(-1, 1, 12)
    can_be_apex = (hexes[..., None] != beside).all(axis=2)
    apexes = hexes[np.arange(len(hexes)), can_be_apex.argmax(axis=1)]
    evenness = np.where(can_be_apex.any(axis=1), _evenness(draft.points, triangles, apexes), -np.inf)

    doubtful = np.flatnonzero(evenness < _EVEN_ENOUGH)
    points = np.concatenate([draft.points, _centres(draft.points, hexes[doubtful])])
    with_centre = _evenness(points, triangles[doubtful], np.arange(len(draft.points), len(points)))
    is_better = np.isinf(evenness[doubtful]) | (with_centre > np.maximum(2 * evenness[doubtful], FLAT))
    centred = doubtful[is_better]
    apexes[centred] = len(draft.points) + np.arange(len(centred))
    draft.points = np.concatenate([draft.points, points[len(draft.points) :][is_better]])
    draft.repairs["vertices added"] += len(centred)
    for name, group in draft.groups.items():
        if len(group.vertices):
            inside = apexes[centred][draft.mask(group.vertices)[hexes[centred]].all(axis=1)]
            draft.groups[name] = replace(group, vertices=np.concatenate([group.vertices, inside]))

    tets, parents = _cones(triangles, apexes)
    draft.repairs["cells without volume removed"] += len(cells) - len(np.unique(parents))
    if len(tets) == 0 and len(cells) == len(draft.origins):
        raise draft.error("No cell has a volume, so this is a surface and not a volume mesh", cells)
    draft.disturbed = np.flatnonzero(draft.mask(draft.disturbed, hexes, apexes))
    draft.replace_cells(cells, tets, draft.origins[cells[parents]])


def _takes_odd_diagonal(draft: Draft, quads: Ints) -> Mask:
    """Whether to cut each quad along 1-3. Both cells of a quad come to the same diagonal."""
    corners = draft.mask(quads)
    nearby = np.concatenate([quads, faces_among(draft.hexes, HEX_FACES, corners, at_least=3)])
    first = find_rows(nearby, nearby)
    is_first = first == np.arange(len(nearby))
    ours = quads[is_first[: len(quads)]]
    others = nearby[len(quads) :][is_first[len(quads) :]]

    # A half that some other face has too must become a face. Cells outvote names.
    halves = ours[:, QUAD_TRIANGLES].reshape(-1, 3)
    faces = [halves, others[:, QUAD_TRIANGLES].reshape(-1, 3), faces_among(draft.tets, TET_FACES, corners)]
    same = find_rows(np.concatenate(faces), halves)
    is_shared = np.bincount(same[same >= 0], minlength=len(halves))[same[: len(halves)]] > 1
    named = np.concatenate([halves[:0], *(group.triangles for group in draft.groups.values())])
    votes = (3 * is_shared + (find_rows(halves, named) >= 0)).reshape(-1, 4) @ [-1, 1, -1, 1]

    # Otherwise the diagonal from the lowest vertex lets a corner be the apex, unless it leaves a concave quad.
    even = fold_cosines(draft.points, ours)
    odd = fold_cosines(draft.points, np.roll(ours, -1, axis=1))
    free_choice = np.where(np.abs(odd - even) > 0.5, odd > even, ours.argmin(axis=1) % 2 == 1)
    ends = np.where(np.where(votes == 0, free_choice, votes > 0), ours[:, 1], ours[:, 0])
    end = ends[(np.cumsum(is_first) - 1)[first[: len(quads)]]]
    return (quads[:, 1] == end) | (quads[:, 3] == end)


def _cones(triangles: Ints, apexes: Ints) -> tuple[Ints, Ints]:
    """The tets from each cell's apex to its outward triangles, and the cell of each."""
    tets = np.empty((len(apexes), 12, 4), np.int32)
    tets[..., 0], tets[..., 1:] = apexes[:, None], triangles
    proper = np.flatnonzero(~repeats_a_corner(tets.reshape(-1, 4)))
    return tets.reshape(-1, 4)[proper], proper // 12


def _evenness(points: Floats, triangles: Ints, apexes: Ints) -> Floats:
    """The volume of each cone's smallest tet, over the mean."""
    tets, cells = _cones(triangles, apexes)
    volumes = Validity(points, tets=tets).volumes
    shares = np.abs(np.bincount(cells, volumes) / np.maximum(np.bincount(cells), 1))[cells]
    evenness = np.ones(len(apexes))
    np.minimum.at(evenness, cells, np.divide(volumes, shares, out=np.zeros(len(cells)), where=shares > 0))
    return evenness


def _centres(points: Floats, hexes: Ints) -> Floats:
    weights = 1 / (hexes[:, :, None] == hexes[:, None]).sum(axis=2)
    return np.einsum("ck,ckx->cx", weights / weights.sum(axis=1, keepdims=True), points[hexes])
