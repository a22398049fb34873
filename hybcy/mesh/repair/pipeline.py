"""The steps of a repair, in their order."""

import logging
from contextlib import suppress

import numpy as np

from hybcy._types import Ints
from hybcy.errors import MeshError, warn
from hybcy.io.raw import RawMesh
from hybcy.mesh.repair.carrying import carried, without_round_off
from hybcy.mesh.repair.contact import contact_warnings
from hybcy.mesh.repair.curving import curve
from hybcy.mesh.repair.diagonal_conflicts import close_cracks, remove_slivers
from hybcy.mesh.repair.draft import Draft
from hybcy.mesh.repair.mending import FAIR, mend
from hybcy.mesh.repair.naming import drop_loose_edges, fit_named_faces, hexes_that_dent_interfaces
from hybcy.mesh.repair.orientation import inside_out_cells, orient, refuse_overlaps, refuse_tensor_order
from hybcy.mesh.repair.splitting import split, split_other_shapes
from hybcy.mesh.repair.welding import is_split_by_rounding, weld

logger = logging.getLogger("hybcy.mesh.repair")

#: Repair gives up after so many rounds that do not lower the number of unusable cells.
_PATIENCE = 2
#: Where cells must be mended anyway, the mesher's own slivers below this are improved too.
_SLIVER = 3e-3


def validated(raw: RawMesh, may_repair: bool) -> Draft:
    # Welding comes last, as the edges across a valid thin layer are short too.
    draft = Draft(raw, may_repair)
    try:
        doubts = _repair(draft)
    except MeshError:
        if not (may_repair and (welded := _welded(raw))):
            raise
        draft, doubts = welded
    contacts = contact_warnings(draft)
    may_gain = +draft.repairs and (contacts or is_split_by_rounding(Draft(raw)))
    if may_gain and (welded := _welded(raw)) and not contact_warnings(welded[0]):
        (draft, doubts), contacts = welded, []

    drop_loose_edges(draft)
    if raw.mid_nodes is not None and (given := without_round_off(raw.points, raw.mid_nodes)):
        curve(draft, carried(raw, given, draft))
    draft.drop_unused_vertices()
    for doubt in doubts:
        warn(doubt)
    if len(kept := draft.validity.tolerable):
        warn(
            "Some hexes are flat or concave at a corner. They are kept, as they are sound at their Gauss points, "
            f"but gradients at those corners are unreliable. {draft.describe(kept)}"
        )
    for contact in contacts:
        warn(contact)
    if +draft.repairs:
        logger.info("Repaired the mesh: %s", dict(+draft.repairs))
    return draft


def _repair(draft: Draft) -> list[str]:
    """Returns the warnings, which are due only if this draft is the one that is kept."""
    split_other_shapes(draft)
    refuse_tensor_order(draft)
    _orient(draft)
    doubts = []
    if len(inside_out := inside_out_cells(draft)):
        cells = draft.describe(inside_out)
        doubts.append(f"Some cells were inside out and have been untangled; check the mesh there. {cells}")
    settle(draft)
    return doubts


def settle(draft: Draft) -> None:
    """Make a draft of oriented hexes and tets valid."""
    _join(draft)
    _shape(draft)


def _welded(raw: RawMesh) -> tuple[Draft, list[str]] | None:
    """The repair of a mesh without its very short edges, if it has some and if that succeeds."""
    draft = Draft(raw)
    doubts = weld(draft)
    if draft.repairs:
        with suppress(MeshError):
            return draft, doubts + _repair(draft)
    return None


def _orient(draft: Draft) -> None:
    # A sliver has no handedness of its own, and its faces may be those of two other cells.
    remove_slivers(draft, draft.topology.quads(draft.topology.misfit_faces))
    refuse_overlaps(draft)
    orient(draft)


def _join(draft: Draft) -> None:
    """Make the cells meet as the spaces need. Each round but the last splits a hex or closes a crack."""
    while (
        _split(draft, draft.topology.hexes_to_split(), "hexes that their neighbours do not fit")
        or close_cracks(draft)
        or _split(draft, fit_named_faces(draft), "hexes with a face of which a group names half")
    ):
        _orient(draft)


def _split(draft: Draft, hexes: Ints, defect: str) -> bool:
    if len(hexes):
        draft.found(defect, hexes)
        draft.repairs["hexes split into tets"] += len(hexes)
        split(draft, hexes)
    return len(hexes) > 0


def _shape(draft: Draft) -> None:
    """Make det J positive in every cell."""
    if draft.may_repair and (len(draft.disturbed) or len(draft.validity.unusable)):
        _split(draft, hexes_that_dent_interfaces(draft), "hexes that would dent an interface")
        _join(draft)
    _record_defects(draft)
    if draft.may_repair:
        _mend_in_rounds(draft)
    if len(draft.validity.unusable):
        raise draft.error(
            "The mesh is tangled or degenerate: some cells stay flat or folded however inner vertices are moved "
            "and cells are split. Mesh the solid again",
            draft.validity.unusable,
        )


def _mend_in_rounds(draft: Draft) -> None:
    start, fewest, patience = draft.points, np.inf, _PATIENCE
    slivers = draft.validity.thinner_than(_SLIVER) if len(draft.validity.unusable) else draft.origins[:0]
    while patience:
        validity = draft.validity
        poor = np.setdiff1d(np.append(slivers, _new_slivers(draft)), validity.invalid)
        poor, slivers = poor[poor >= len(draft.hexes)], slivers[:0]
        left = len(validity.unusable) + len(validity.invalid)
        if left + len(poor) == 0 or not mend(draft, validity.unusable, validity.tolerable, poor):
            break
        fewest, patience = min(fewest, left), patience - (left >= fewest)
        _orient(draft)
        _join(draft)
    if draft.points is not start:
        draft.repairs["inner vertices moved"] += int((draft.points[: len(start)] != start).any(axis=1).sum())


def _record_defects(draft: Draft) -> None:
    cells = draft.validity.unusable
    tets = cells[cells >= len(draft.hexes)]
    junctions = draft.topology.junctions
    is_curved = (junctions.edge_quad[junctions.tet_edges[tets - len(draft.hexes)]] >= 0).any(axis=1)
    draft.found("flat or folded hexes", cells[cells < len(draft.hexes)])
    draft.found("flat or inverted tets", tets[~is_curved])
    draft.found("tets that are flat or fold when curved", tets[is_curved])
    if draft.may_repair:
        draft.found("hexes with a flat or concave corner", draft.validity.tolerable)


def _new_slivers(draft: Draft) -> Ints:
    """The poor tets that splitting has left since the last call."""
    disturbed, draft.disturbed = draft.disturbed, draft.disturbed[:0]
    if len(disturbed) == 0:
        return disturbed
    poor = draft.validity.thinner_than(FAIR / 2)
    poor = poor[poor >= len(draft.hexes)]
    return poor[draft.mask(disturbed)[draft.tets[poor - len(draft.hexes)]].sum(axis=1) >= 3]
