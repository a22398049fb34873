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
from hybcy.mesh.repair.collapsed_hexes import as_collapsed_hexes
from hybcy.mesh.repair.diagonal_conflicts import faces_with_marked, fold_cosines, remove_slivers
from hybcy.mesh.repair.mid_node_transfer import transfer_mid_nodes
from hybcy.mesh.repair.working_mesh import OTHER_SHAPES, WorkingMesh
from hybcy.reference.cells import HEX_FACES, HEX_MIRROR, QUAD_TRIANGLES, TET_FACES

#: The smallest tet of a cone from a corner should have this share of the mean; a centre is tried otherwise.
_EVEN_ENOUGH = 0.25


def split_other_shapes(work: WorkingMesh) -> None:
    """Split wedges, pyramids and collapsed hexes into tets, and remove tets with repeated corners."""
    collapsed = np.flatnonzero(repeats_a_corner(work.tets)) + len(work.hexes)
    if len(collapsed) == len(work.origins):
        raise work.error("Every cell repeats a corner, so this is a surface and not a volume mesh", collapsed)
    if len(collapsed):
        work.record_defect("tets with repeated corners", collapsed)
        work.repairs["cells without volume removed"] += len(collapsed)
        work.replace_cells(collapsed, work.tets[:0], collapsed[:0])

    cells = np.flatnonzero(repeats_a_corner(work.hexes))
    if len(cells) == 0:
        return
    work.record_defect(OTHER_SHAPES, cells)
    hexes = work.hexes.copy()
    hexes[cells] = as_collapsed_hexes(work.points, hexes[cells])
    mirrored = cells[Validity(work.points, hexes[cells]).volumes < 0]
    hexes[mirrored] = hexes[mirrored][:, HEX_MIRROR]
    work.set_cells(hexes, work.tets, work.origins)
    remove_slivers(work, hexes[cells][:, HEX_FACES].reshape(-1, 4))
    work.repairs["wedges, pyramids and collapsed hexes split into tets"] += len(cells)
    split_into_tets(work, cells)


def with_split_hexes(raw: RawMesh, share: float, seed: int) -> RawMesh:
    if not isinstance(share, numbers.Real) or not 0 <= share <= 1:
        raise MeshError(f"share must be a number from 0 to 1, not {share!r}")
    work = WorkingMesh(raw := check_raw_mesh(raw))
    chosen = np.random.default_rng(seed).permutation(len(work.hexes))[: round(share * len(work.hexes))]
    split_into_tets(work, np.sort(chosen))
    return work.to_raw(raw.mid_nodes and transfer_mid_nodes(raw, raw.mid_nodes, work))


def split_into_tets(work: WorkingMesh, cells: Ints) -> None:
    """Replace some hexes by tets that conform to their neighbours."""
    hexes = work.hexes[cells]
    quads = hexes[:, HEX_FACES]
    is_proper = ~repeats_a_corner(np.ascontiguousarray(quads.reshape(-1, 4))).reshape(-1, 6)
    is_odd = quads[..., 1] == quads[..., 3]
    is_odd[is_proper] = _takes_odd_diagonal(work, quads[is_proper])
    quads = np.where(is_odd[..., None], np.roll(quads, -1, axis=2), quads)
    triangles = quads[:, :, QUAD_TRIANGLES[::2]].reshape(-1, 12, 3)

    # A corner can be the apex if the diagonals of all its quads end there.
    beside = np.where(is_proper[..., None], quads[..., 1::2], -1).reshape(-1, 1, 12)
    can_be_apex = (hexes[..., None] != beside).all(axis=2)
    apexes = hexes[np.arange(len(hexes)), can_be_apex.argmax(axis=1)]
    evenness = np.where(can_be_apex.any(axis=1), _evenness(work.points, triangles, apexes), -np.inf)

    doubtful = np.flatnonzero(evenness < _EVEN_ENOUGH)
    points = np.concatenate([work.points, _centres(work.points, hexes[doubtful])])
    with_centre = _evenness(points, triangles[doubtful], np.arange(len(work.points), len(points)))
    is_better = np.isinf(evenness[doubtful]) | (with_centre > np.maximum(2 * evenness[doubtful], FLAT))
    centred = doubtful[is_better]
    apexes[centred] = len(work.points) + np.arange(len(centred))
    work.points = np.concatenate([work.points, points[len(work.points) :][is_better]])
    work.repairs["vertices added"] += len(centred)
    for name, group in work.groups.items():
        if len(group.vertices):
            inside = apexes[centred][work.mask(group.vertices)[hexes[centred]].all(axis=1)]
            work.groups[name] = replace(group, vertices=np.concatenate([group.vertices, inside]))

    tets, parents = _cones(triangles, apexes)
    work.repairs["cells without volume removed"] += len(cells) - len(np.unique(parents))
    if len(tets) == 0 and len(cells) == len(work.origins):
        raise work.error("No cell has a volume, so this is a surface and not a volume mesh", cells)
    work.disturbed = np.flatnonzero(work.mask(work.disturbed, hexes, apexes))
    work.replace_cells(cells, tets, work.origins[cells[parents]])


def _takes_odd_diagonal(work: WorkingMesh, quads: Ints) -> Mask:
    """Whether to cut each quad along 1-3. Both cells of a quad come to the same diagonal."""
    corners = work.mask(quads)
    nearby = np.concatenate([quads, faces_with_marked(work.hexes, HEX_FACES, corners)])
    first = find_rows(nearby, nearby)
    is_first = first == np.arange(len(nearby))
    ours = quads[is_first[: len(quads)]]
    others = nearby[len(quads) :][is_first[len(quads) :]]

    # A triangle that a neighbouring cell has must become a face. That outweighs the triangles that groups name.
    halves = ours[:, QUAD_TRIANGLES].reshape(-1, 3)
    faces = [halves, others[:, QUAD_TRIANGLES].reshape(-1, 3), faces_with_marked(work.tets, TET_FACES, corners)]
    same = find_rows(np.concatenate(faces), halves)
    is_shared = np.bincount(same[same >= 0], minlength=len(halves))[same[: len(halves)]] > 1
    named = np.concatenate([halves[:0], *(group.triangles for group in work.groups.values())])
    votes = (3 * is_shared + (find_rows(halves, named) >= 0)).reshape(-1, 4) @ [-1, 1, -1, 1]

    # Otherwise the diagonal from the lowest vertex lets a corner be the apex, unless it leaves a concave quad.
    even = fold_cosines(work.points, ours)
    odd = fold_cosines(work.points, np.roll(ours, -1, axis=1))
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
