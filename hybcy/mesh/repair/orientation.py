"""Tells mirrored cells, which are sound, from tangled ones and from those that make no solid."""

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from hybcy._types import Floats, Ints, Mask
from hybcy.geometry.validity import FLAT, Validity
from hybcy.kernels._rows import find_rows
from hybcy.mesh.repair.draft import MIRRORED, Draft
from hybcy.reference.cells import HEX_MIRROR, TET_MIRROR

_TENSOR_TO_VTK = [0, 1, 3, 2, 4, 5, 7, 6]
#: A mesh is tangled if more cells than both of these are turned inside out.
_MOST_TANGLED_SHARE, _MOST_TANGLED = 0.1, 8


def refuse_tensor_order(draft: Draft) -> None:
    suspects = draft.validity.invalid[draft.validity.invalid < len(draft.hexes)]
    twisted = suspects[~_is_valid_either_way(draft.points, draft.hexes[suspects])]
    cured = twisted[_is_valid_either_way(draft.points, draft.hexes[twisted][:, _TENSOR_TO_VTK])]
    if 2 * len(cured) > len(twisted):
        raise draft.error(
            f"The hexes are in tensor node order, not in VTK's; reorder them as hexes[:, {_TENSOR_TO_VTK}]", cured
        )


def _is_valid_either_way(points: Floats, hexes: Ints) -> Mask:
    return (Validity(points, hexes).bounds > 0) | (Validity(points, hexes[:, HEX_MIRROR]).bounds > 0)


def refuse_overlaps(draft: Draft) -> None:
    """Refuse cells that are listed twice, and faces of more than two cells."""
    crowded = draft.topology.crowded_cells()
    if len(crowded) == 0 and draft.topology.is_oriented and len(draft.validity.invalid) == 0:
        return
    firsts = [find_rows(draft.hexes, draft.hexes), find_rows(draft.tets, draft.tets) + len(draft.hexes)]
    copies = np.flatnonzero(np.concatenate(firsts) != np.arange(len(draft.origins)))
    cause = "A face is shared by three cells or more"
    if len(copies):
        raise draft.error(f"{cause if len(crowded) else 'Cells overlap'}, as some are duplicates of others", copies)
    if len(crowded):
        raise draft.error(f"{cause}, so the cells overlap", crowded)


def orient(draft: Draft) -> None:
    """Give neighbours the same handedness, and each body a positive volume."""
    volumes, n = draft.validity.volumes, len(draft.origins)
    if draft.topology.is_oriented and volumes.min() > 0:
        return
    # Node c stands for cell c as it is, and node n + c for its mirror image.
    first, second, differs = draft.topology.contacts()
    links = np.concatenate([first, first + n]), np.concatenate([second + n * differs, second + n * ~differs])
    graph = scipy.sparse.coo_array((np.ones(2 * len(first), bool), links), shape=(2 * n, 2 * n))
    n_choices, choice = connected_components(graph, directed=False)
    as_it_is, mirrored = choice[:n], choice[n:]
    if (as_it_is == mirrored).any():
        raise draft.error(
            "The mesh is tangled: no order of corners makes all neighbours agree", np.flatnonzero(as_it_is == mirrored)
        )
    totals = np.bincount(choice, np.concatenate([volumes, -volumes]), n_choices)
    turn = np.where(totals[as_it_is] == 0, mirrored < as_it_is, totals[as_it_is] < 0)
    if not turn.any():
        return
    draft.found(MIRRORED, np.flatnonzero(turn))
    draft.repairs["cells reordered"] += len(np.unique(draft.origins[turn]))
    turn_hexes, turn_tets = np.split(turn[:, None], [len(draft.hexes)])
    hexes = np.where(turn_hexes, draft.hexes[:, HEX_MIRROR], draft.hexes)
    draft.set_cells(hexes, np.where(turn_tets, draft.tets[:, TET_MIRROR], draft.tets), draft.origins)


def inside_out_cells(draft: Draft) -> Ints:
    """The cells of an oriented mesh that overlap their neighbours. Too many of them are refused."""
    if len(draft.validity.unusable) == 0:
        return draft.validity.unusable
    straight = Validity(draft.points, draft.hexes, draft.tets)
    is_inside_out = (straight.scaled < -FLAT) & (draft.validity.volumes < 0)
    is_inside_out &= (np.bincount(draft.origins, straight.volumes) < 0)[draft.origins]
    is_tangled = is_inside_out.copy()
    is_tangled[draft.validity.unusable[draft.validity.unusable < len(draft.hexes)]] = True
    count = len(np.unique(draft.origins[is_tangled]))
    total = draft.origins.max() + 1
    if count > max(_MOST_TANGLED, _MOST_TANGLED_SHARE * total):
        raise draft.error(
            f"The mesh is tangled: {count / total:.0%} of its cells are folded or inside out. Mesh the solid again",
            np.flatnonzero(is_tangled),
        )
    return np.flatnonzero(is_inside_out)
