"""Modal analysis: the natural frequencies and modes of free vibration, K x = ω² M x."""

from typing import cast

import numpy as np

from hybcy.analyses.discrete_problem import DiscreteProblem
from hybcy.analyses.eigenproblem import Eigenproblem, add_along_each_axis, along_each_axis
from hybcy.analyses.failure_causes import SLENDER, explain_failure, measure_slenderness
from hybcy.assembly.matrices import mass_terms
from hybcy.conditions.rigid_motions.restraint import free_motions
from hybcy.errors import SolverError
from hybcy.materials.properties import DENSITY, Property
from hybcy.physics.linear_elasticity import LinearElasticity
from hybcy.results.modes import Modes
from hybcy.solvers.eigensolver import NotConverged
from hybcy.solvers.stats import timed
from hybcy.solvers.threaded import Assembled, Prepared

#: A free body's K is singular, so K + s M is factored instead. The shift s is this share of trace K / trace M.
_SHIFT = 1e-9
#: A slender body's share falls with its bending stiffness, or its modes would crowd together; but not below this.
_LEAST_SHIFT = 1e-13
#: A mode is round-off if its strain energy is below this share of what the diagonal of K alone gives it.
_LEAST_ENERGY = 2e-15


def natural_modes(problem: DiscreteProblem, count: int) -> Modes:
    eigenproblem, operator, space = Eigenproblem(problem, count, natural_modes), problem.operator, problem.space
    density = cast(LinearElasticity, problem.physics).require("density", "A natural mode")
    with timed(eigenproblem.seconds, "assembly"):
        assembled = Assembled(operator)
        masses = operator.assemble_scalar(lambda layout: mass_terms(layout, Property(DENSITY, density, space.mesh)))
    mass, rigid = along_each_axis(masses), free_motions(space, eigenproblem.constraints)
    rigid = assembled.inside(rigid.reshape(space.n_dofs, -1)).reshape(rigid.shape)
    momenta = (masses @ rigid.reshape(space.n_dofs, -1)).reshape(rigid.shape)
    scaling = np.linalg.inv(np.linalg.cholesky(rigid.T @ momenta)).T
    rigid, momenta = rigid @ scaling, momenta @ scaling
    squares, vectors = np.zeros(rigid.shape[1]), rigid
    if eigenproblem.count > len(squares):
        share = max(_SHIFT * min(SLENDER / measure_slenderness(space.mesh), 1) ** 4, _LEAST_SHIFT)
        shift = share * assembled.matrix.diagonal().sum() / masses.diagonal().sum() if len(squares) else 0.0
        matrix = add_along_each_axis(assembled.matrix, shift * masses) if shift else assembled.matrix
        prepared = Prepared(assembled, eigenproblem.constraints, matrix)
        eigenproblem.prepare(prepared)
        try:
            values, elastic = eigenproblem.largest(
                prepared, lambda x: mass(x) - momenta @ (x @ momenta), eigenproblem.count - len(squares)
            )
            # The vectors have xᵀ (K + s M) x = 1.
            if (1 - shift * values < _LEAST_ENERGY * (assembled.matrix.diagonal() @ elastic**2)).any():
                raise NotConverged("The lowest modes are too soft to be told from rigid motions")
        except NotConverged as error:
            with explain_failure(space.mesh):
                raise SolverError(f"{error}{', and the part is free to move' * bool(shift)}") from None
        elastic -= rigid @ (momenta.T @ elastic)
        squares = np.append(squares, 1 / values - shift)
        vectors = np.hstack([rigid, elastic])
    squares, vectors = squares[: eigenproblem.count], vectors[:, : eigenproblem.count]
    momenta = np.column_stack([mass(each) for each in vectors.T])
    sizes = np.sqrt(np.einsum("im,im->m", vectors, momenta))
    shapes, stats = eigenproblem.modes(assembled, squares, vectors / sizes, momenta * squares / sizes)
    effective_masses = (momenta.reshape(space.n_dofs, 3, -1).sum(axis=0) / sizes).T ** 2
    return Modes(shapes, stats, np.sqrt(squares.clip(0)) / (2 * np.pi), effective_masses)
