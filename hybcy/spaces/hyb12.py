"""Hyb12: Hyb1, and an unknown on each tet edge that no hex touches."""

import numpy as np
from scipy.sparse import csr_array

from hybcy._types import Floats
from hybcy.elements.junction import tet_element
from hybcy.geometry.curved import straight_positions
from hybcy.reference.lagrange import P2_NODES, Q1
from hybcy.spaces.dhyb12 import prolongation
from hybcy.spaces.layout import Block
from hybcy.spaces.space import ContinuousSpace


class Hyb12(ContinuousSpace):
    """Q1 on hexes and P2 on tets. A mid-node on a hex's edge or quad takes the hex's value there.

    On an all-tet mesh this is P2, and on an all-hex mesh Q1.

    Args:
        mesh: The cells.
        curved: If false, all cells stay straight; that is for comparison only.

    Examples:
        >>> hybcy.Hyb12(hybcy.cube_mesh(1, split=0))
        <Hyb12 with 8 unknowns>
    """

    def _lay_out(self) -> tuple[list[Block], Floats]:
        junctions = self.mesh.junctions
        self._free = (junctions.edge_quad < 0) & ~junctions.is_hex_edge
        self.parents = (junctions.edges[self._free],)
        edge_dofs = len(self.mesh.points) - 1 + np.cumsum(self._free, dtype=np.int32)
        blocks = [self._hex_block(Q1, self.mesh.hexes)]
        for family in self._families(tied=junctions.is_hex_edge):
            element = tet_element(Q1, family.surroundings)
            free = [P2_NODES.index(node) - 4 for node in element.nodes if len(node) == 2]
            dofs = np.hstack([family.vertices, edge_dofs.take(family.edges[:, free])])
            blocks.append(self._tet_block(family, element, dofs))
        return blocks, straight_positions(self.mesh.points, self.parents)

    def prolongation(self) -> csr_array:
        """The matrix P that writes a function of this space in `DHyb12`.

        Examples:
            >>> hybcy.Hyb12(hybcy.cube_mesh(1, split=1)).prolongation().shape
            (60, 27)
        """
        return prolongation(self.mesh, self._free)
