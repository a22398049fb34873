"""How much the stress or flux bends along each axis of each hex. A Q2 hex holds only its linear part."""

import numpy as np

from hybcy._types import Floats
from hybcy.results.state import SolvedState
from hybcy.spaces import Hyb2

#: A straight line through the Gauss points of a parabola misses its ends by this share of its bend.
OVERSHOOT = 1 / 12
#: Where a hex has no neighbour in a direction, this share of the change across it stands in for the bend.
_ALONE = 0.1
_FACE_NODES = slice(20, 26)


def hex_bends(state: SolvedState) -> Floats:
    """``[hex, axis]``: the second derivative times the square of the hex's length. Zero in a first-order space."""
    nodal, response = state.recovered
    n_hexes = len(state.space.mesh.hexes)
    if not isinstance(state.space, Hyb2):
        return np.zeros((n_hexes, 3))
    nodes = np.empty((n_hexes, 6), np.intp)
    for block in (each for each in nodal.blocks if each.shape == "hex"):
        nodes[block.cells] = block.nodes[:, _FACE_NODES]
    values = response.reshape(len(response), -1)[nodes]
    opposite = np.arange(6) ^ 1
    lengths = np.linalg.norm(nodal.points[nodes] - nodal.points[nodes[:, opposite]], axis=2)
    outwards = (values - values[:, opposite]) / lengths[..., None]
    twins = state.space.mesh.topology.quad_twin.reshape(-1, 6)
    beyond, spans = -outwards.reshape(-1, values.shape[2])[twins], (lengths + lengths.ravel()[twins]) / 2
    # Across an interface of two materials the stress jumps, and the two sides have their own nodes.
    is_joined = (twins >= 0) & (nodes.ravel()[twins] == nodes)
    bends = np.where(is_joined, np.linalg.norm(beyond - outwards, axis=2) / spans * lengths**2, 0).reshape(-1, 3, 2)
    changes = (np.linalg.norm(outwards, axis=2) * lengths)[:, ::2]
    return np.where(is_joined.reshape(-1, 3, 2).any(axis=2), bends.max(axis=2), _ALONE * changes)
