"""How wrong a solution is."""

from dataclasses import dataclass

import numpy as np

from hybcy._runtime import memory
from hybcy._types import Floats
from hybcy.assembly.samples import spread_through
from hybcy.errors import SolverError, held_warnings
from hybcy.results.error_estimates.energy_norms import Energies, difference_energies, zienkiewicz_zhu
from hybcy.results.state import SolvedState
from hybcy.spaces import Hyb2

#: The peak memory of a solve in Hyb2 with its estimate, by the number of the field's components.
BYTES_FOR_AN_UNKNOWN = {1: 1600, 3: 2400}
#: The most unknowns of a solve that only serves an estimate.
_LARGEST_REFERENCE = 1_500_000
#: Gradients below this share of the field's range over the part's size, or that of its values, are the solver's noise.
_NOISE, _ROUND_OFF = 1e-6, 1e-11
#: A part that expands all but freely has no stress to measure the error by. This share of its expansion stands in.
_FREE_EXPANSION = 0.01


@dataclass(frozen=True, repr=False, eq=False)
class Estimate:
    """The estimated error of a solution, in the energy norm.

    Attributes:
        relative: The error over the norm of the true solution. Stresses or fluxes are off by about this share on
            average, and the mean displacement or temperature under the load by about its square.
        cells: Each cell's part, hexes first. Their squares add up to the square of `relative`.
        method: ``"recovery"``, or ``"second order"`` for a comparison with `Hyb2` on the same mesh.

    Examples:
        >>> problem = hybcy.Poisson(hybcy.Hyb2(hybcy.cube_mesh(2)), conductivity=2, capacity=1)
        >>> problem.fix("x0", 20)
        >>> problem.flux("x1", 10)
        >>> problem.solve().estimate.relative < 1e-4  # a linear field is exact
        True
    """

    relative: float
    cells: Floats
    method: str

    def __repr__(self) -> str:
        return f"<Estimate: an error of {percent(self.relative)} in energy, by {self.method}>"


def percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"


def estimate_error(state: SolvedState) -> Estimate:
    """Recovery cannot see that first-order cells lock. A solve in Hyb2 does, and is made wherever it is affordable."""
    reference = _solve_in_hyb2(state)
    best = reference or state
    found = zienkiewicz_zhu(best.space, best.dividers, 3 if best.law.components == 1 else 6, best.energy_roots)
    # The true solution has the energy of the computed one, and that of the error besides.
    norm = max(found.field + found.error.sum(), _noise_energy(best))
    if reference is not None:
        step = difference_energies(state.space, state.energy_roots, reference.space, reference.energy_roots)
        found = Energies(found.error + step, found.field)
    cells = np.sqrt(found.error / (norm or 1.0))
    cells.flags.writeable = False
    return Estimate(float(np.sqrt((cells**2).sum())), cells, "recovery" if reference is None else "second order")


def _solve_in_hyb2(state: SolvedState) -> SolvedState | None:
    space, mesh, components = state.space, state.space.mesh, state.law.components
    unknowns = components * (len(mesh.points) + 7 * len(mesh.hexes) + 1.2 * len(mesh.tets))
    is_affordable = unknowns <= min(_LARGEST_REFERENCE, memory() / 2 / BYTES_FOR_AN_UNKNOWN[components])
    if (isinstance(space, Hyb2) and space.curved) or state.solve_again is None or not is_affordable:
        return None
    finer = Hyb2(mesh)
    try:
        with held_warnings():
            return state.solve_again(finer, finer.from_vertices @ state.unknowns[: len(mesh.points)])
    except SolverError:  # locking in the first solve can hide that a part is too thin
        return None


def _noise_energy(state: SolvedState) -> float:
    mesh, values = state.space.mesh, state.unknowns
    share = _NOISE if state.formulation.free_strain is None else _FREE_EXPANSION
    slope = (share * np.ptp(values, axis=0).max() + _ROUND_OFF * np.abs(values).max()) / np.ptp(mesh.points, 0).max()
    law, samples = state.law, next(spread_through(state.space.layout, 1))
    roots = law.energy_roots(law.constants(samples), np.full((1, 1, law.components, 3), slope))
    return float(mesh.volume * (roots**2).sum())
