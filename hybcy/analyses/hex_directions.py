"""In which directions a hex needs to be halved: those along which the stress or flux bends most."""

import numpy as np

from hybcy._types import Mask
from hybcy.results.state import SolvedState

#: A direction is halved if it bends by at least this share of the hex's worst.
_SIGNIFICANT = 0.35
#: Where a hex has no neighbour in a direction, this share of the change across it stands in for the bend.
_ALONE = 0.3
_FACE_NODES = slice(20, 26)


def bending_directions(state: SolvedState) -> Mask:
    """``[hex, axis]``, for a solution in Hyb2."""
    nodal, response = state.recovered
    n_hexes = len(state.space.mesh.hexes)
    nodes = np.empty((n_hexes, 6), np.intp)
    for block in (each for each in nodal.blocks if each.shape == "hex"):
        nodes[block.cells] = block.nodes[:, _FACE_NODES]
    values = response.reshape(len(response), -1)[nodes]
    opposite = np.arange(6) ^ 1
    lengths = np.linalg.norm(nodal.points[nodes] - nodal.points[nodes[:, opposite]], axis=2)
    outwards = (values - values[:, opposite]) / lengths[..., None]
    twins = state.space.mesh.topology.quad_twin.reshape(-1, 6)
    beyond, spans = -outwards.reshape(-1, values.shape[2])[twins], (lengths + lengths.ravel()[twins]) / 2
    bends = np.where(twins >= 0, np.linalg.norm(beyond - outwards, axis=2) / spans * lengths**2, 0).reshape(-1, 3, 2)
    changes = (np.linalg.norm(outwards, axis=2) * lengths)[:, ::2]
    bends = np.where((twins >= 0).reshape(-1, 3, 2).any(axis=2), bends.max(axis=2), _ALONE * changes)
    return bends >= _SIGNIFICANT * bends.max(axis=1, keepdims=True)
