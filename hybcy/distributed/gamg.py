"""PETSc's own preconditioners: GAMG, unless the options name another."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from scipy.sparse import csr_array, eye_array, kron

from hybcy._types import Floats, Mask
from hybcy.distributed.mpi_setup import Comm, Ksp, Mat, petsc
from hybcy.distributed.petsc_krylov import conjugate_gradients
from hybcy.distributed.petsc_matrix import csr_to_petsc

_GAMG = {
    "pc_type": "gamg",
    # Drops the zeros that stand where fixed unknowns were coupled, so that these join no aggregate.
    "pc_gamg_threshold": 0.0,
    "pc_gamg_coarse_eq_limit": 1000,
    # These two options copy the graph, which costs more time than it saves.
    "pc_gamg_aggressive_square_graph": False,
    "pc_gamg_graph_symmetrize": False,
}
#: In elasticity, smoothing the prolongation takes more memory than the matrix on more than one rank. Unsmoothed
#: aggregation with a W-cycle needs more iterations, but no more time.
_FOR_BLOCKS = {"pc_gamg_agg_nsmooths": 0, "pc_mg_cycle_type": "w"}
#: Aggregation does badly on second-order spaces, so that level only has a smoother, and GAMG gets the first order.
_FOR_SECOND_ORDER = {
    "pc_type": "mg",
    "mg_levels_ksp_type": "chebyshev",
    "mg_levels_pc_type": "jacobi",
    "mg_coarse_ksp_type": "preonly",
}


def expand_prolongation(scalar: csr_array, fixed_rows: Mask, fixed_columns: Mask, is_vertex: Mask) -> csr_array:
    """Repeat a scalar prolongation for each component, and drop the weights that involve Dirichlet unknowns."""
    width = fixed_rows.shape[1]
    weights = csr_array(kron(scalar, eye_array(width), format="csr"))
    rows = np.arange(weights.shape[0]).repeat(np.diff(weights.indptr))
    # A fixed vertex still maps to itself, which keeps the coarse matrix regular.
    touches_fixed = fixed_rows.ravel()[rows] | fixed_columns.ravel()[weights.indices]
    weights.data[touches_fixed & ~is_vertex[rows // width]] = 0.0
    weights.sort_indices()
    return weights


def is_requested() -> bool:
    """Whether the user's options are about PETSc's preconditioners or matrices."""
    return any(name.startswith(("pc_", "mg_", "sub_", "mat_", "vec_")) for name in petsc().Options().getAll())


def linear_solver(comm: Comm, matrix: Mat, points: Floats, is_vertex: Mask, prolongation: csr_array | None) -> Ksp:
    """Set up conjugate gradients with PETSc's preconditioner.

    `points` are the rank's nodes, relative to the body's centre. For a second-order space, `prolongation` holds the
    rank's rows of the map from the first-order one.
    """
    ksp = conjugate_gradients(comm, matrix)
    _describe_to_gamg(matrix, points)
    width = matrix.getBlockSize()
    defaults = _GAMG | _FOR_BLOCKS if width == 3 else _GAMG
    if prolongation is not None and not petsc().Options().hasName("pc_type"):
        defaults = _FOR_SECOND_ORDER | {f"mg_coarse_{name}": value for name, value in defaults.items()}
        interpolation = csr_to_petsc(comm, prolongation, width * int(is_vertex.sum()), width)
        coarse = matrix.ptap(interpolation)
        _describe_to_gamg(coarse, points[is_vertex])
        ksp.pc.setType("mg")
        ksp.pc.setMGLevels(2)
        ksp.pc.setMGInterpolation(1, interpolation)
        ksp.pc.getMGCoarseSolve().setOperators(coarse)
    with _default_options(defaults):
        ksp.setFromOptions()
        ksp.setUp()
        # Inner solvers read their options when they are first used.
        force, motion = matrix.createVecs()
        ksp.pc.apply(force, motion)
    return ksp


def _describe_to_gamg(matrix: Mat, points: Floats) -> None:
    """Tell GAMG that the matrix is SPD, and give it the rigid-body modes. For a scalar its own constant is right."""
    matrix.setOption(petsc().Mat.Option.SPD, True)
    if matrix.getBlockSize() == 3:
        coordinates = matrix.createVecRight()
        coordinates.array[:] = points.ravel()
        matrix.setNearNullSpace(petsc().NullSpace().createRigidBody(coordinates))


@contextmanager
def _default_options(defaults: dict[str, object]) -> Iterator[None]:
    """Set, for the block only, the options that the user has not set. They must not affect the user's own solvers."""
    options = petsc().Options()
    added = [name for name in defaults if not options.hasName(name)]
    for name in added:
        options[name] = defaults[name]
    try:
        yield
    finally:
        for name in added:
            del options[name]
