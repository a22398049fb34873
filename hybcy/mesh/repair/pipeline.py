"""The steps of a repair, in their order."""

import logging

import numpy as np

from hybcy._types import Ints
from hybcy.errors import MeshError, warn
from hybcy.geometry.validity import FLAT
from hybcy.io.raw import RawMesh
from hybcy.mesh.repair.cell_improvement import FAIR, improve_cells
from hybcy.mesh.repair.curving import curve_cells
from hybcy.mesh.repair.diagonal_conflicts import close_cracks, remove_slivers
from hybcy.mesh.repair.group_faces import drop_loose_edges, fit_named_faces, hexes_that_dent_interfaces
from hybcy.mesh.repair.hex_splitting import split_into_tets, split_other_shapes
from hybcy.mesh.repair.mid_node_transfer import drop_round_off_bulges, transfer_mid_nodes
from hybcy.mesh.repair.orientation import inside_out_cells, orient, refuse_overlaps, refuse_tensor_order
from hybcy.mesh.repair.peeling import peel_flat_tets
from hybcy.mesh.repair.touching_surfaces import touching_warnings
from hybcy.mesh.repair.welding import is_split_by_rounding, measure_sharpness, short_edges, weld
from hybcy.mesh.repair.working_mesh import WorkingMesh

logger = logging.getLogger("hybcy.mesh.repair")

#: Repair gives up after so many rounds that do not lower the number of unusable cells.
_PATIENCE = 2
#: Where cells must be repaired anyway, the mesher's own slivers below this scaled Jacobian are improved too.
_SLIVER = 3e-3
#: Each attempt at welding collapses the edges below this share of their cell's longest.
_WELDED_SHARES = FLAT, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2


def repair_mesh(raw: RawMesh, may_repair: bool) -> WorkingMesh:
    """Make a checked mesh valid and curve it. Without `may_repair`, any defect raises."""
    # Welding is the last resort, as the edges across a valid thin layer are short too.
    work, messages = WorkingMesh(raw, may_repair), list[str]()
    try:
        _repair(work, messages)
    except MeshError:
        if not (may_repair and (welded := _rescue(raw, work, messages))):
            raise
        work, messages = welded
    contacts = touching_warnings(work)
    may_gain = +work.repairs and (contacts or is_split_by_rounding(WorkingMesh(raw)))
    if may_gain and (welded := _weld_and_repair(raw)) and not touching_warnings(welded[0]):
        (work, messages), contacts = welded, []

    drop_loose_edges(work)
    if raw.mid_nodes is not None and (given := drop_round_off_bulges(raw.points, raw.mid_nodes)):
        curve_cells(work, transfer_mid_nodes(raw, given, work))
    work.drop_unused_vertices()
    for message in messages:
        warn(message)
    if len(kept := work.validity.tolerable):
        warn(
            "Some hexes are flat or concave at a corner. They are kept, as they are sound at their Gauss points, "
            f"but gradients at those corners are unreliable. {work.describe(kept)}"
        )
    for contact in contacts:
        warn(contact)
    if +work.repairs:
        logger.info("Repaired the mesh: %s", dict(+work.repairs))
    return work


def _repair(work: WorkingMesh, messages: list[str]) -> None:
    """Repair the mesh in place. Adds to the warnings, to be given only if this attempt is the one that is kept."""
    split_other_shapes(work)
    refuse_tensor_order(work)
    _orient(work)
    if len(inside_out := inside_out_cells(work)):
        cells = work.describe(inside_out)
        messages.append(f"Some cells were inside out and have been untangled; check the mesh there. {cells}")
    make_valid(work)


def make_valid(work: WorkingMesh) -> None:
    """Make a mesh of oriented hexes and tets conforming, and its Jacobians positive."""
    _make_conforming(work)
    _fix_jacobians(work)


def _weld_and_repair(raw: RawMesh) -> tuple[WorkingMesh, list[str]] | None:
    """Collapse the very short edges, and repair again. None if there are no such edges, or if that fails too."""
    work = WorkingMesh(raw)
    messages = weld(work, *short_edges(work))
    return (work, messages) if work.repairs and _try_repair(work, messages) else None


def _rescue(raw: RawMesh, work: WorkingMesh, messages: list[str]) -> tuple[WorkingMesh, list[str]] | None:
    """Go on from a failed repair, by edits of the surface. None if they fail too.

    Each attempt welds longer edges beside the cells that were at fault in the last, and then peels off flat tets. The
    first that leaves no touching surfaces is kept, or else the first that succeeds.
    """
    shares, n_edges, first = np.full(len(raw.points), FLAT), 0, None
    sharpness, at_fault = measure_sharpness(work)[: len(raw.points)], work.origins[work.validity.unusable]
    for share in _WELDED_SHARES:
        fresh, is_valid = WorkingMesh(raw), False
        of_hexes, of_tets = np.split(np.isin(fresh.origins, at_fault), [len(fresh.hexes)])
        shares[fresh.mask(fresh.hexes[of_hexes], fresh.tets[of_tets])] = share
        edges, cells = short_edges(fresh, shares)
        if len(edges) > n_edges:
            # A weld that is longer than rounding keeps the vertex that does most to shape the surface.
            messages = weld(fresh, edges, cells, None if share == FLAT and is_split_by_rounding(fresh) else sharpness)
            work, n_edges = fresh, len(edges)
            if not (is_valid := _try_repair(work, messages)):
                at_fault = work.origins[work.validity.unusable]
        while not is_valid and peel_flat_tets(work):
            is_valid = _try_repair(work, messages)
        if is_valid and not touching_warnings(work):
            return work, messages
        if is_valid and first is None:
            first = work, messages
    return first


def _try_repair(work: WorkingMesh, messages: list[str]) -> bool:
    try:
        _repair(work, messages)
    except MeshError:
        return False
    return True


def _orient(work: WorkingMesh) -> None:
    # A sliver has no handedness of its own, and its faces may be those of two other cells.
    remove_slivers(work, work.topology.quads(work.topology.misfit_faces))
    refuse_overlaps(work)
    orient(work)


def _make_conforming(work: WorkingMesh) -> None:
    """Make the cells meet as the spaces need. Each round but the last splits a hex or closes a crack."""
    while (
        _split(work, work.topology.hexes_to_split(), "hexes that their neighbours do not fit")
        or close_cracks(work)
        or _split(work, fit_named_faces(work), "hexes with a face of which a group names half")
    ):
        _orient(work)


def _split(work: WorkingMesh, hexes: Ints, defect: str) -> bool:
    if len(hexes):
        work.record_defect(defect, hexes)
        work.repairs["hexes split into tets"] += len(hexes)
        split_into_tets(work, hexes)
    return len(hexes) > 0


def _fix_jacobians(work: WorkingMesh) -> None:
    """Make det J positive in every cell."""
    if work.may_repair and (len(work.disturbed) or len(work.validity.unusable)):
        _split(work, hexes_that_dent_interfaces(work), "hexes that would dent an interface")
        _make_conforming(work)
    _record_defects(work)
    if work.may_repair:
        _improve_in_rounds(work)
    if len(work.validity.unusable):
        raise work.error(
            "The mesh is tangled or degenerate: some cells stay flat or folded however inner vertices are moved "
            "and cells are split. Mesh the solid again",
            work.validity.unusable,
        )


def _improve_in_rounds(work: WorkingMesh) -> None:
    start, fewest, patience = work.points, np.inf, _PATIENCE
    slivers = work.validity.thinner_than(_SLIVER) if len(work.validity.unusable) else work.origins[:0]
    while patience:
        validity = work.validity
        poor = np.setdiff1d(np.append(slivers, _new_slivers(work)), validity.invalid)
        poor, slivers = poor[poor >= len(work.hexes)], slivers[:0]
        left = len(validity.unusable) + len(validity.invalid)
        if left + len(poor) == 0 or not improve_cells(work, validity.unusable, validity.tolerable, poor):
            break
        fewest, patience = min(fewest, left), patience - (left >= fewest)
        _orient(work)
        _make_conforming(work)
    if work.points is not start:
        work.repairs["inner vertices moved"] += int((work.points[: len(start)] != start).any(axis=1).sum())


def _record_defects(work: WorkingMesh) -> None:
    cells = work.validity.unusable
    tets = cells[cells >= len(work.hexes)]
    junctions = work.topology.junctions
    is_curved = (junctions.edge_quad[junctions.tet_edges[tets - len(work.hexes)]] >= 0).any(axis=1)
    work.record_defect("flat or folded hexes", cells[cells < len(work.hexes)])
    work.record_defect("flat or inverted tets", tets[~is_curved])
    work.record_defect("tets that are flat or fold when curved", tets[is_curved])
    if work.may_repair:
        work.record_defect("hexes with a flat or concave corner", work.validity.tolerable)


def _new_slivers(work: WorkingMesh) -> Ints:
    """The poor tets that splitting has left since the last call."""
    disturbed, work.disturbed = work.disturbed, work.disturbed[:0]
    if len(disturbed) == 0:
        return disturbed
    poor = work.validity.thinner_than(FAIR / 2)
    poor = poor[poor >= len(work.hexes)]
    return poor[work.mask(disturbed)[work.tets[poor - len(work.hexes)]].sum(axis=1) >= 3]
