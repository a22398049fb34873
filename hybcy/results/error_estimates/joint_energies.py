"""The energy that cells miss at a tied joint which is much narrower than they are. Recovery cannot see it."""

import numpy as np

from hybcy._types import Floats
from hybcy.assembly.traces import face_middles
from hybcy.conditions.ties import Mortar
from hybcy.geometry.facets import area_vectors, unit
from hybcy.mesh.selection.places import Place
from hybcy.results.state import SolvedState


def joint_energies(state: SolvedState) -> Floats:
    """By cell."""
    energies, case = np.zeros(state.space.layout.geometry.n_cells), state.case
    for tie in case.mpcs:
        if isinstance(tie, Mortar) and tie.narrow_joints and tie.label.number in case.mpc_forces:
            forces = np.zeros(state.unknowns.shape)
            case.mpc_forces[tie.label.number].add_to(forces)
            for joint in tie.narrow_joints:
                np.add.at(energies, joint.place.cells, joint.missing_energies(forces) / _moduli(state, joint.place) / 2)
    return energies


def _moduli(state: SolvedState, place: Place) -> Floats:
    """The conductivity across each face, or the shear modulus from a stretch across it that keeps the volume."""
    law, moduli = state.law, np.empty(len(place.faces))
    gradients = unit(area_vectors(state.space.mesh.points, place.faces))[:, None, None]
    if law.components == 3:
        gradients = (gradients.mT * gradients - np.eye(3) / 3) * np.sqrt(3 / 4)
    for rows, middles in face_middles(state.space.layout, place):
        moduli[rows] = (law.energy_roots(law.constants(middles), gradients[rows]) ** 2).sum(axis=(1, 2))
    return moduli
