"""The largest ν with B x = ν K x.

K is definite, and B need only be symmetric: a mass, or what a stress takes from the stiffness.
"""

import itertools
import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh, eigvalsh_tridiagonal
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

from hybcy._types import Floats, Mask
from hybcy.errors import SolverError

_log = logging.getLogger("hybcy.solver")

Product = Callable[[Floats], Floats]

#: Of the residuals. An eigenvalue's error is about its square.
_TOLERANCE = 1e-6
#: The search for a value that was missed needs only to tell if there is one.
_ROUGH = 0.02
_MOST_RESTARTS = 40
#: Up to so many unknowns, the matrices are made dense.
_SMALL = 200


class NotConverged(SolverError):
    pass


@dataclass(frozen=True)
class Pencil:
    """Each is a product with one vector."""

    stiffness: Product
    other: Product
    #: That of K on the unknowns that are free, and zero at the others.
    inverse: Product
    is_free: Mask
    #: How many motions are allowed. B is zero for the others.
    rank: int

    @property
    def size(self) -> int:
        return len(self.is_free)


def largest_eigenpairs(pencil: Pencil, count: int) -> tuple[Floats, Floats, int]:
    """The values in falling order, their vectors as columns with xᵀ K x = 1, and the solves that it took.

    Lanczos's method may see only one of several equal values. So it starts afresh beside those that it has found,
    until nothing larger than the last of them is left.
    """
    if pencil.size <= _SMALL or 3 * count + 20 > pencil.rank:
        return *_dense(pencil, count), pencil.size
    solves, random = itertools.count(1), np.random.default_rng(0)

    def inverse(forces: Floats) -> Floats:
        _log.debug("Solve %d", number := next(solves), extra={"iteration": number})
        return pencil.inverse(forces)

    def lanczos(other: Product, count: int, tolerance: float, room: int, lift: float = 0.0) -> tuple[Floats, Floats]:
        """ARPACK sees all values raised by `lift`, since its relative tolerance cannot be met near zero."""
        start = inverse(other(random.standard_normal(pencil.size)))
        # ARPACK's tolerance is absolute for small values, so they are brought near 1 whatever the units.
        smoother = inverse(other(start))
        unit = lift or np.linalg.norm(smoother) / np.linalg.norm(start)
        products = (lambda x: other(x) / unit + (pencil.stiffness(x) if lift else 0)), pencil.stiffness, inverse
        b, k, k_inverse = (LinearOperator((pencil.size,) * 2, each, dtype=float) for each in products)
        try:
            values, vectors = eigsh(
                b,
                count,
                k,
                which="LA",
                v0=start / np.abs(start).max(),
                ncv=min(room, pencil.rank),
                maxiter=_MOST_RESTARTS,
                tol=tolerance,
                Minv=k_inverse,
            )
        except ArpackNoConvergence:
            raise NotConverged(f"The modes did not converge in {next(solves)} solves") from None
        return unit * values - lift, vectors

    values, vectors = lanczos(pencil.other, count, _TOLERANCE, max(2 * count + 8, 16))
    while True:
        order = np.argsort(-values)
        values, vectors = values[order], vectors[:, order]
        forces = np.column_stack([pencil.stiffness(np.ascontiguousarray(each)) for each in vectors.T])

        if (last := values[count - 1]) <= 0:
            break

        def rest(x: Floats, values: Floats = values, forces: Floats = forces) -> Floats:
            return pencil.other(x) - forces @ (values * (x @ forces))

        if lanczos(rest, 1, _ROUGH / 2, 8, last)[0][0] < last * (1 - _ROUGH):
            break
        more = lanczos(rest, min(count, 3), _TOLERANCE / 2, 20, last)
        if more[0].max() <= last * (1 + _TOLERANCE):
            break
        values = np.append(values, more[0])
        vectors = np.hstack([vectors, more[1]])
    return values[:count], vectors[:, :count], next(solves) - 1


def bound_spectrum(pencil: Pencil, diagonal: Floats) -> Iterator[tuple[float, float]]:
    """The least and the greatest Ritz value after each of Lanczos's steps. They approach the ends from within.

    The `diagonal` of K scales the random start, so that it excites stiff and soft parts alike.
    """
    forces = np.random.default_rng(0).standard_normal(pencil.size) * np.sqrt(np.abs(diagonal))
    basis, alphas, betas = list[tuple[Floats, Floats]](), list[float](), list[float]()
    while len(basis) < pencil.rank:
        x = pencil.inverse(forces).copy()
        for earlier, its_forces in basis[::-1]:
            x -= (x @ its_forces) * earlier
        forces = pencil.stiffness(x)
        if (square := x @ forces) <= (1e-8 * np.abs(alphas).max(initial=0)) ** 2:
            return
        betas.append(size := float(np.sqrt(square)))
        basis.append((x := x / size, forces / size))
        forces = pencil.other(x)
        alphas.append(float(x @ forces))
        values = eigvalsh_tridiagonal(alphas, betas[1:])
        yield values[0], values[-1]


def _dense(pencil: Pencil, count: int) -> tuple[Floats, Floats]:
    basis = np.eye(pencil.size)[pencil.is_free]
    stiffness, other = (basis @ np.array([each(x) for x in basis]).T for each in (pencil.stiffness, pencil.other))
    values, vectors = eigh(other, stiffness)
    return values[::-1][:count], basis.T @ vectors[:, ::-1][:, :count]
