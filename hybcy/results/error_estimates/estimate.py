"""How wrong a solution is."""

from dataclasses import dataclass

import numpy as np

from hybcy._runtime import memory
from hybcy._types import Floats
from hybcy.assembly.samples import over_cells, spread_through
from hybcy.errors import SolverError, held_warnings, percent
from hybcy.physics.thermal_strain import ThermalLoad
from hybcy.results.error_estimates.energy_norms import Energies, Surface, difference_energies, zienkiewicz_zhu
from hybcy.results.error_estimates.joint_energies import joint_energies
from hybcy.results.state import SolvedState
from hybcy.spaces import Hyb2

#: The peak memory of a solve in Hyb2 with its estimate, by the number of the field's components.
BYTES_FOR_AN_UNKNOWN = {1: 1600, 3: 2400}
#: The most unknowns of a solve that only serves an estimate. Modes cost about five times as much.
_LARGEST_REFERENCE, _COST_OF_MODES = 1_500_000, 5
#: The solver's noise in a gradient, as a share of the field's range over the part's size: so many times the residual,
#: but no more than a solve to the default tolerance leaves.
_NOISE_PER_RESIDUAL, _MOST_NOISE = 1e6, 1e-6
#: The noise that is due to the size of the field's values.
_ROUND_OFF = 1e-11
#: A stress whose estimated error has more than this share of its energy may be nothing but error.
_SPURIOUS = 0.25
#: An uneven expansion that is free has no stress to measure the error by. This share of its range stands in.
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


def estimate_error(state: SolvedState) -> Estimate:
    """Recovery cannot see that first-order cells lock. A solve in Hyb2 does, and is made wherever it is affordable."""
    reference = _solve_in_hyb2(state)
    found = _recover(reference or state)
    errors = found.error
    if reference is not None and state.eigenvalue is None:
        errors = errors + difference_energies(state.space, state.energy_roots, reference.space, reference.energy_roots)
    # The true solution has the energy of the computed one, and that of the error besides.
    norm = max(found.field + found.error.sum(), _least_energy(state, errors.sum() > _SPURIOUS * found.field))
    squares = errors / (norm or 1.0)
    if reference is not None and state.eigenvalue and reference.eigenvalue:
        # Modes of close eigenvalues mix and change places, so only the eigenvalues can be compared.
        ratio = reference.eigenvalue / state.eigenvalue
        total, own = 1 - min(ratio, 1 / ratio) * (1 - squares.sum()), _recover(state).error
        squares = total * (own / own.sum() if own.any() else np.full(len(own), 1 / len(own)))
    cells = np.sqrt(squares)
    cells.flags.writeable = False
    return Estimate(float(np.sqrt((cells**2).sum())), cells, "recovery" if reference is None else "second order")


def _recover(state: SolvedState) -> Energies:
    width = 3 if state.law.components == 1 else 6
    found = zienkiewicz_zhu(state.space, state.dividers, width, state.energy_roots, _mark_surface(state))
    return found._replace(error=found.error + joint_energies(state))


def _mark_surface(state: SolvedState) -> Surface:
    """The rim of a fixed or rigid face counts only where the Poisson effect makes the stress singular there."""
    space, mesh = state.space, state.space.mesh
    is_held, (is_on_clamp, is_on_free) = np.zeros(space.n_dofs, bool), np.zeros((2, len(mesh.points)), bool)
    axes = np.zeros((space.n_dofs, state.law.components), bool)
    for held in state.case.supports:
        is_held[held.dofs] = True
        axes[held.dofs] |= (held.faces is None) & held.directions.any(axis=0)
    for rigid in (each for each in state.case.mpcs if each.leaves_no_strain):
        is_held[rigid.dofs] = axes[rigid.dofs] = True
    for faces in mesh.boundary.quads, mesh.boundary.triangles:
        is_on_clamp[faces[axes[faces].all(axis=(1, 2))]] = True
        is_on_free[faces[~is_held[faces].all(axis=1)]] = True
    marks = is_on_free, is_on_free & is_on_clamp & state.contracts
    return Surface(*(np.append(each[mesh.hexes].any(axis=1), each[mesh.tets].any(axis=1)) for each in marks))


def _solve_in_hyb2(state: SolvedState) -> SolvedState | None:
    space, mesh, components = state.space, state.space.mesh, state.law.components
    unknowns = components * (len(mesh.points) + 7 * len(mesh.hexes) + 1.2 * len(mesh.tets))
    most = min(_LARGEST_REFERENCE, memory() / 2 / BYTES_FOR_AN_UNKNOWN[components])
    is_affordable = state.eigenvalue != 0 and unknowns * (_COST_OF_MODES if state.eigenvalue else 1) <= most
    if (isinstance(space, Hyb2) and space.curved) or state.solve_again is None or not is_affordable:
        return None
    finer, values = Hyb2(mesh), state.unknowns[: len(mesh.points)]
    # The field's mean slope carries it to curved mid-nodes, so that the guess holds a rotation or an expansion exactly.
    slope = np.linalg.lstsq(mesh.points - mesh.points.mean(axis=0), values - values.mean(axis=0))[0]
    guess = finer.from_vertices @ values + (finer.dof_points - finer.from_vertices @ mesh.points) @ slope
    try:
        with held_warnings():
            return state.solve_again(finer, guess)
    except SolverError:  # locking in the first solve can hide that a part is too thin
        return None


def _least_energy(state: SolvedState, is_spurious: bool) -> float:
    """What stands in for the energy of a solution that has no stress but noise. It must never hide a true stress."""
    mesh, values, layout = state.space.mesh, state.unknowns, state.space.layout
    noise = min(_NOISE_PER_RESIDUAL * state.outcome.stats.residual, _MOST_NOISE)
    law, samples, size = state.law, next(spread_through(layout, 1)), np.ptp(mesh.points, 0).max()
    stiffness = (law.energy_roots(law.constants(samples), np.ones((1, 1, law.components, 3))) ** 2).sum()
    # Where the supports take all loads at once, the values are nothing but the round-off of those loads.
    level = np.abs(values).max() + np.abs(state.outcome.imbalance).sum() / (stiffness * size)
    slope = (noise * np.ptp(values, axis=0).max() + _ROUND_OFF * level) / size
    has_forces = state.outcome.volume_loads.any() or any(
        each.loads.values.any() for each in state.case.loads if not isinstance(each, ThermalLoad)
    )
    if (free := state.formulation.free_strain) and not has_forces and is_spurious:
        strains = np.vstack([free.at(samples).reshape(-1, 9) for samples in over_cells(layout, lambda block: 2)])
        slope += _FREE_EXPANSION * np.ptp(strains, axis=0).max()
    return float(mesh.volume * stiffness * slope**2)
