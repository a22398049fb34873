"""Orients mirrored cells, and refuses meshes that overlap, are tangled or have the wrong node order."""

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.geometry.validity import FLAT, Validity
from hybcy.kernels._rows import find_rows
from hybcy.mesh.repair.working_mesh import MIRRORED, WorkingMesh
from hybcy.reference.cells import HEX_MIRROR, TET_MIRROR
from hybcy.topology.components import components

_TENSOR_TO_VTK = [0, 1, 3, 2, 4, 5, 7, 6]
#: A mesh is tangled if more cells than both of these are turned inside out.
_MOST_TANGLED_SHARE, _MOST_TANGLED = 0.1, 8


def refuse_tensor_order(work: WorkingMesh) -> None:
    suspects = work.validity.invalid[work.validity.invalid < len(work.hexes)]
    twisted = suspects[~_is_valid_either_way(work.points, work.hexes[suspects])]
    cured = twisted[_is_valid_either_way(work.points, work.hexes[twisted][:, _TENSOR_TO_VTK])]
    if 2 * len(cured) > len(twisted):
        raise work.error(
            f"The hexes are in tensor node order, not in VTK's; reorder them as hexes[:, {_TENSOR_TO_VTK}]", cured
        )


def _is_valid_either_way(points: Floats, hexes: Ints) -> Mask:
    return (Validity(points, hexes).bounds > 0) | (Validity(points, hexes[:, HEX_MIRROR]).bounds > 0)


def refuse_overlaps(work: WorkingMesh) -> None:
    """Refuse cells that are listed twice, and faces of more than two cells."""
    crowded = work.topology.crowded_cells()
    if len(crowded) == 0 and work.topology.is_oriented and len(work.validity.invalid) == 0:
        return
    firsts = [find_rows(work.hexes, work.hexes), find_rows(work.tets, work.tets) + len(work.hexes)]
    copies = np.flatnonzero(np.concatenate(firsts) != np.arange(len(work.origins)))
    cause = "A face is shared by three cells or more"
    if len(copies):
        raise work.error(f"{cause if len(crowded) else 'Cells overlap'}, as some are duplicates of others", copies)
    if len(crowded):
        raise work.error(f"{cause}, so the cells overlap", crowded)


def orient(work: WorkingMesh) -> None:
    """Give neighbours the same handedness, and each body a positive volume."""
    volumes, n = work.validity.volumes, len(work.origins)
    if work.topology.is_oriented and volumes.min() > 0:
        return
    # Node c stands for cell c as it is, and node n + c for its mirror image.
    first, second, differs = work.topology.contacts()
    links = np.concatenate([first, first + n]), np.concatenate([second + n * differs, second + n * ~differs])
    choice = components(2 * n, *links)
    as_it_is, mirrored = choice[:n], choice[n:]
    if (as_it_is == mirrored).any():
        raise work.error(
            "The mesh is tangled: no order of corners makes all neighbours agree", np.flatnonzero(as_it_is == mirrored)
        )
    totals = np.bincount(choice, np.concatenate([volumes, -volumes]))
    turn = np.where(totals[as_it_is] == 0, mirrored < as_it_is, totals[as_it_is] < 0)
    if not turn.any():
        return
    work.record_defect(MIRRORED, np.flatnonzero(turn))
    work.repairs["cells reordered"] += len(np.unique(work.origins[turn]))
    turn_hexes, turn_tets = np.split(turn[:, None], [len(work.hexes)])
    hexes = np.where(turn_hexes, work.hexes[:, HEX_MIRROR], work.hexes)
    work.set_cells(hexes, np.where(turn_tets, work.tets[:, TET_MIRROR], work.tets), work.origins)


def inside_out_cells(work: WorkingMesh) -> Ints:
    """The cells of an oriented mesh that overlap their neighbours. Too many of them are refused."""
    if len(work.validity.unusable) == 0:
        return work.validity.unusable
    straight = Validity(work.points, work.hexes, work.tets)
    is_inside_out = (straight.scaled < -FLAT) & (work.validity.volumes < 0)
    is_inside_out &= (np.bincount(work.origins, straight.volumes) < 0)[work.origins]
    is_tangled = is_inside_out.copy()
    is_tangled[work.validity.unusable[work.validity.unusable < len(work.hexes)]] = True
    count = len(np.unique(work.origins[is_tangled]))
    total = work.origins.max() + 1
    if count > max(_MOST_TANGLED, _MOST_TANGLED_SHARE * total):
        raise work.error(
            f"The mesh is tangled: {count / total:.0%} of its cells are folded or inside out. Mesh the solid again",
            np.flatnonzero(is_tangled),
        )
    return np.flatnonzero(is_inside_out)
