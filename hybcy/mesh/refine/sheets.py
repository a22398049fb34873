"""Sheets of hexes: the layers that opposite edges run through. Halving a whole sheet keeps a mesh conforming."""

import numpy as np

from hybcy._types import Ints, Mask
from hybcy.kernels._rows import find_rows
from hybcy.reference.cells import HEX_EDGES
from hybcy.topology.components import components
from hybcy.topology.topology import Topology

#: The four edges of a hex along each of its axes.
_ALONG = HEX_EDGES[[[0, 2, 4, 6], [1, 3, 5, 7], [8, 9, 10, 11]]]


def sheet_edges(topology: Topology, across: Mask) -> tuple[Ints, Mask]:
    """The edges of the sheets that halve some ``[hex, axis]``, and the hexes for which that is done in full.

    A sheet that ends on tets is left whole, since a junction cannot be halved in one direction.
    """
    edges = topology.hexes[:, _ALONG].reshape(-1, 2)
    numbers = find_rows(edges, edges).reshape(-1, 4)
    labels = components(len(edges), numbers[:, :3], numbers[:, 1:])
    sheets, junctions = labels[numbers[:, 0]].reshape(-1, 3), topology.junctions
    is_blocked = np.isin(sheets, labels[find_rows(junctions.edges[junctions.is_hex_edge], edges)])
    is_done = np.asarray(across.any(axis=1) & ~(across & is_blocked).any(axis=1))
    is_cut = np.isin(sheets, sheets[across & is_done[:, None]])
    return edges[np.unique(numbers[is_cut.ravel()])], is_done
