"""Warns of the supports and nodal loads that CalculiX 2.20 applies otherwise than its manual or Abaqus."""

from collections.abc import Sequence

import numpy as np

from hybcy._types import Mask
from hybcy.decks.history_data.entries import Entries, Table
from hybcy.decks.history_data.steps import Step
from hybcy.decks.model_data.nodes import Nodes
from hybcy.decks.translation.couplings import Constraint, Distributing, Kinematic
from hybcy.mesh.selection.places import select


def warn_of_differences(step: Step, nodes: Nodes, constraints: Sequence[Constraint]) -> None:
    is_turned = nodes.frames.numbers > 0
    if flows := step.state.get(Table.HEAT_FLOWS):
        _warn(step, flows[is_turned[flows.keys]], "it loses a *CFLUX at a node with a *TRANSFORM")
    kinematic = [each.references[0] for each in constraints if each.name == "kinematic coupling"]
    for entries in filter(None, map(step.state.get, (Table.FORCES, Table.DISPLACEMENTS))):
        members, dofs = entries.nodes_and_dofs(3)
        turns = entries[(dofs >= 3) & is_turned[members] & np.isin(members, kinematic)]
        _warn(step, turns, "it ignores the *TRANSFORM of a coupling's reference node for moments and rotations")
    if step.procedure == "BUCKLE" and any(isinstance(each, Kinematic) for each in constraints):
        step.card.keyword.warn("CalculiX differs: it leaves the lever arms of rigid bodies out of the buckling factor")
    distributing = [each for each in constraints if isinstance(each, Distributing)]
    if distributing and (forces := step.state.get(Table.FORCES)):
        _warn_of_sets(step, forces, distributing)
        _warn_of_shared_nodes(step, forces, distributing, nodes)


def _warn(step: Step, entries: Entries, difference: str) -> None:
    """Name the step's first card that has any of the entries."""
    if len(sources := entries.sources[entries.sources >= step.first_source]):
        step.cards[sources.min()].keyword.warn(f"CalculiX differs: {difference}")


def _warn_of_sets(step: Step, forces: Entries, couplings: Sequence[Distributing]) -> None:
    forces = forces[forces.sources >= step.first_source]
    is_coupled = np.isin(forces.keys // 6, [each.reference for each in couplings])
    sources, numbers = np.unique(forces.sources, return_inverse=True)
    is_by_set = forces.places != np.array([step.cards[each].keyword.place() for each in sources], object)[numbers]
    _warn(
        step,
        forces[is_by_set & np.logical_or.accumulate(is_coupled)],
        "it loses a load on a distributing coupling that names the reference node by a set, and may misplace "
        "loads on sets that follow a load on that node",
    )


def _warn_of_shared_nodes(step: Step, forces: Entries, couplings: Sequence[Distributing], nodes: Nodes) -> None:
    members, is_new = forces.keys // 6, forces.sources >= step.first_source
    if is_new.all() or not is_new.any():
        return
    surfaces = [(members == each.reference, _is_on_surface(each, nodes)) for each in couplings]
    for is_own, is_on in surfaces:
        is_near = is_on[members]
        for is_other in (is_other for is_other, its_nodes in surfaces if (is_on & its_nodes).any()):
            is_near |= is_other & ~is_own
        if any((is_own & is_of_a_step).any() and (is_near & ~is_of_a_step).any() for is_of_a_step in (is_new, ~is_new)):
            cause = "at a distributing coupling's nodes, its load and others replace each other from step to step"
            _warn(step, forces[is_own | is_near], cause)


def _is_on_surface(coupling: Distributing, nodes: Nodes) -> Mask:
    vertices = select(nodes.mesh, coupling.where).vertices()
    is_on = np.isin(nodes.vertices, vertices)
    for own, corners in nodes.middles.values():
        is_on[own] = np.isin(corners, vertices).all(axis=1)
    return is_on
