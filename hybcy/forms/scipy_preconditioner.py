"""hybcy's multigrid as a SciPy preconditioner, for a matrix that the user has assembled."""

import threading
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import bsr_array, csr_array, diags_array, eye_array, sparray, spmatrix
from scipy.sparse.linalg import LinearOperator

from hybcy._types import Floats, Ints, Mask
from hybcy.errors import ProblemError
from hybcy.indices import scalar_unknowns
from hybcy.solvers import CoarseSpace, Solver, near_null_vectors
from hybcy.spaces import ContinuousSpace
from hybcy.spaces.space import layout_of


def preconditioner(matrix: Any, space: ContinuousSpace, fixed: ArrayLike | None = None) -> LinearOperator:
    """An approximate inverse of a symmetric positive definite matrix, for SciPy's ``cg``.

    It is one cycle of hybcy's multigrid; or a factorisation, where that costs less.

    Args:
        matrix: Sparse, of 1 or 3 components. Fixed unknowns are either cut out, or left with only their diagonal.
        space: `Hyb1`, `Hyb12` or `Hyb2`, in which it was assembled.
        fixed: The unknowns that were cut out, as numbers or as a mask. For 3 components, those of ``space.dofs`` stand
            for all three axes.

    Raises:
        SolverError: If the matrix is singular.

    Examples:
        >>> from scipy.sparse.linalg import cg
        >>> space = hybcy.Hyb2(hybcy.cube_mesh(4))
        >>> matrix = hybcy.stiffness_matrix(space) + hybcy.mass_matrix(space)
        >>> x, failed = cg(matrix, hybcy.load_vector(space, 1.0), M=hybcy.preconditioner(matrix, space))
        >>> print(x.mean().round(4), failed)
        1.0 0
    """
    layout = layout_of(space)
    if not isinstance(space, ContinuousSpace):
        raise ProblemError(f"{type(space).__name__} is discontinuous, so it has no preconditioner")
    given = _check_matrix(matrix)
    width, is_fixed = _interpret_fixed(given, space.n_dofs, fixed)
    present = np.flatnonzero(~is_fixed) if given.shape[0] < len(is_fixed) else np.arange(len(is_fixed))
    # Renumber the unknowns as `solve` does, which suits the cache and the smoother.
    order = layout.in_cache_order()[1]
    nodes = np.arange(space.n_dofs) if order is None else order
    unknowns = scalar_unknowns(nodes, width)
    embedding = csr_array(eye_array(len(is_fixed), format="csr")[unknowns][:, present])
    is_diagonal_only, diagonal = _diagonal_only_rows(given), given.diagonal()
    is_fixed[present] |= is_diagonal_only
    whole = csr_array(embedding @ given @ embedding.T + diags_array(1.0 - embedding.sum(axis=1)))
    blocks = whole if width == 1 else bsr_array(whole, blocksize=(3, 3))
    blocks.sort_indices()
    coarse = CoarseSpace.of_first_unknowns(space.from_vertices)
    is_free = ~is_fixed[unknowns]
    near_null = near_null_vectors(space.dof_points[nodes], width)
    solver = Solver(blocks, ~is_free, near_null, coarse and coarse.renumbered(order))
    inverse = solver.preconditioner() if is_free.any() else None
    lock = threading.Lock()

    def apply(residual: Floats) -> Floats:
        residual = np.ravel(residual)
        if np.iscomplexobj(residual):
            return cast(Floats, apply(residual.real) + 1j * apply(residual.imag))
        # Lock, since the cycle reuses its work arrays. Scale, since single precision has a short range.
        with lock:
            inside = np.asarray(embedding @ residual) * is_free
            scale = np.abs(inside).max() or 1.0
            found: Any = 0 if inverse is None else embedding.T @ (inverse.apply(inside / scale) * is_free) * scale
        return np.where(is_diagonal_only, residual / diagonal, found)

    return LinearOperator(given.shape, apply, apply, dtype=float)


def _check_matrix(matrix: Any) -> csr_array:
    shape: tuple[int, ...] = matrix.shape if isinstance(matrix, sparray | spmatrix) else ()  # type: ignore[union-attr]
    if len(shape) != 2 or shape[0] != shape[1] or matrix.dtype.kind not in "fiu":
        raise ProblemError("The matrix must be a square, real and sparse one of SciPy")
    given = csr_array(matrix, dtype=float)
    if not (np.isfinite(given.data).all() and (given.diagonal() > 0).all()):
        raise ProblemError("The matrix must be positive definite, but it has NaN, or a diagonal that is not positive")
    roots = np.sqrt(given.diagonal())
    trial = np.random.default_rng(0).standard_normal(len(roots)) / roots
    if np.abs((given @ trial - trial @ given) / roots).max(initial=0) > 1e-8:
        raise ProblemError(
            "The matrix must be symmetric. Clear the columns of fixed unknowns too, and leave out advection"
        )
    return given


def _diagonal_only_rows(matrix: csr_array) -> Mask:
    """Which rows hold nothing but their diagonal."""
    return np.add.reduceat((matrix.data != 0).astype(np.int32), matrix.indptr[:-1]) == 1


def _interpret_fixed(matrix: csr_array, n_dofs: int, fixed: ArrayLike | None) -> tuple[int, Mask]:
    """The number of components and the mask of Dirichlet unknowns. The matrix's size tells how `fixed` is meant."""
    given = np.ravel([] if fixed is None else fixed)
    numbers: Ints = np.flatnonzero(given) if given.dtype == bool else np.unique(given)
    if len(numbers) and (numbers.dtype.kind not in "iu" or numbers[0] < 0):
        raise ProblemError("`fixed` must be a mask, or the numbers of unknowns, such as space.dofs(where) gives")
    for width, repeats in (1, 1), (3, 3), (3, 1):
        count = width * n_dofs // repeats
        if (len(given) if given.dtype == bool else count) != count or numbers.max(initial=0) >= count:
            continue
        is_fixed = np.isin(np.arange(count), numbers).repeat(repeats)
        is_cut_out = matrix.shape[0] == np.count_nonzero(~is_fixed)
        if is_cut_out or (matrix.shape[0] == len(is_fixed) and _diagonal_only_rows(matrix)[is_fixed].all()):
            return width, is_fixed
    raise ProblemError(
        f"A matrix of {matrix.shape[0]:,} rows does not fit a space of {n_dofs:,} unknowns, with 1 or 3 components and "
        f"{len(numbers):,} fixed. If rows were cut out, give them as `fixed`; if not, they may keep only their diagonal"
    )
