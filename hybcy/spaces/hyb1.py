"""Hyb1: one unknown at each vertex."""

import numpy as np
from scipy.sparse import csr_array

from hybcy._types import Floats
from hybcy.reference.lagrange import Q1
from hybcy.spaces.dhyb12 import prolongation
from hybcy.spaces.layout import Block
from hybcy.spaces.space import ContinuousSpace


class Hyb1(ContinuousSpace):
    """Q1 on hexes and P1 on tets, made continuous by a bubble on each diagonal.

    On a tet, with barycentric coordinates λ and a term for each edge a-c that is the diagonal of a quad
    (a, b, c, d)::

        u = Σ uᵢ λᵢ + Σ λa λc (ub + ud − ua − uc)

    On an all-tet mesh this is P1, and on an all-hex mesh Q1.

    Args:
        mesh: The cells.
        curved: If false, all cells stay straight; that is for comparison only.

    Examples:
        >>> hybcy.Hyb1(hybcy.cube_mesh(1, split=0))
        <Hyb1 with 8 unknowns>
    """

    def _lay_out(self) -> tuple[list[Block], Floats]:
        blocks = [self._hex_block(Q1, self.mesh.hexes)]
        for family in self._families(tied=True):
            blocks.append(self._tet_block(family, family.first_order, family.vertices))
        return blocks, self.mesh.points

    def prolongation(self) -> csr_array:
        """The matrix P that writes a function of this space in `DHyb12`.

        Examples:
            >>> hybcy.Hyb1(hybcy.cube_mesh(1, split=1)).prolongation().shape
            (60, 8)
        """
        return prolongation(self.mesh, free=np.zeros(len(self.mesh.junctions.edges), bool))
