"""Free vibration."""

import numpy as np
from scipy.sparse import bsr_array, csr_array

from hybcy._types import Floats
from hybcy.assembly.matrices import mass_terms
from hybcy.materials.properties import DENSITY, Constant, Property
from hybcy.problems.restraint import free_motions
from hybcy.problems.shapes import Eigenproblem, Shapes, along_each_axis
from hybcy.solvers.sparse.matrix import BlockMatrix
from hybcy.solvers.stats import timed
from hybcy.solvers.threaded import Assembled, Prepared

#: A free body gets springs of this share of its stiffest ones, in proportion to its mass. They are taken off again.
_SHIFT = 1e-9


class Modes(Shapes):
    """A sequence of natural modes, each with xᵀ M x = 1, in rising order of frequency.

    Attributes:
        frequencies: In cycles for each unit of time. Each free motion gives an exact zero.
        effective_masses: ``(n, 3)``: the mass that each mode moves when the supports are shaken along x, y and z.

    Examples:
        >>> problem = hybcy.Elasticity(hybcy.Hyb2(hybcy.cube_mesh(2)), young=1e6, poisson=0, density=1)
        >>> problem.fix("x0")
        >>> modes = problem.modes(4)
        >>> print(modes.frequencies[3].round(), modes.effective_masses[3, 0].round(2))  # √(E / ρ) / 4, and 8 / π²
        250.0 0.81
    """

    figures = "frequencies"
    frequencies: Floats
    effective_masses: Floats

    def between(self, low: float, high: float) -> "Modes":
        """Those whose frequencies lie in a range."""
        kept = np.flatnonzero((low <= self.frequencies) & (self.frequencies <= high))
        modes = Modes([self[k] for k in kept.tolist()], self.stats, self.ledger)
        modes.frequencies, modes.effective_masses = self.frequencies[kept], self.effective_masses[kept]
        return modes

    def _caption(self, index: int) -> str:
        return f"frequency {self.frequencies[index]:.5g}"


def natural_modes(problem: Eigenproblem, density: Constant) -> Modes:
    operator, space = problem.operator, problem.operator.space
    with timed(problem.seconds, "assembly"):
        assembled = Assembled(operator)
        masses = operator.beside(lambda layout: mass_terms(layout, Property(DENSITY, density, space.mesh)))
    mass, rigid = along_each_axis(masses), free_motions(space, problem.constraints)
    rigid = assembled.inside(rigid.reshape(space.n_dofs, -1)).reshape(rigid.shape)
    momenta = (masses @ rigid.reshape(space.n_dofs, -1)).reshape(rigid.shape)
    scaling = np.linalg.inv(np.linalg.cholesky(rigid.T @ momenta)).T
    rigid, momenta = rigid @ scaling, momenta @ scaling
    squares, vectors = np.zeros(rigid.shape[1]), rigid
    if problem.count > len(squares):
        shift = _SHIFT * assembled.matrix.diagonal().sum() / masses.diagonal().sum() if len(squares) else 0.0
        matrix = _shifted(assembled.matrix, shift * masses) if shift else assembled.matrix
        prepared = Prepared(assembled, problem.constraints, matrix)
        problem.prepare(prepared)
        stiffness = BlockMatrix.from_scipy(matrix).multiply
        values, elastic = problem.largest(
            prepared, stiffness, lambda x: mass(x) - momenta @ (x @ momenta), problem.count - len(squares)
        )
        elastic -= rigid @ (momenta.T @ elastic)
        squares = np.append(squares, 1 / values - shift)
        vectors = np.hstack([rigid, elastic])
    squares, vectors = squares[: problem.count], vectors[:, : problem.count]
    momenta = np.column_stack([mass(each) for each in vectors.T])
    sizes = np.sqrt(np.einsum("im,im->m", vectors, momenta))
    modes = Modes(*problem.modes(assembled, vectors / sizes, momenta * squares / sizes))
    modes.frequencies = np.sqrt(squares.clip(0)) / (2 * np.pi)
    modes.effective_masses = (momenta.reshape(space.n_dofs, 3, -1).sum(axis=0) / sizes).T ** 2
    return modes


def _shifted(stiffness: csr_array | bsr_array, springs: csr_array) -> bsr_array:
    """Both come from the same cells, and so have one pattern."""
    blocks = stiffness.data + springs.data[:, None, None] * np.eye(3)
    return bsr_array((blocks, stiffness.indices, stiffness.indptr), stiffness.shape)
