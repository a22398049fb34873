"""The error of an extreme value, and the cells that it is due to.

The true extreme may lie in any cell whose value, raised by its own error, reaches the computed one. So a hot spot that
the mesh hides, or ranks second, counts too.
"""

import math
from typing import NamedTuple

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.assembly.samples import over_cells
from hybcy.fields.nodal_mesh import NodalMesh
from hybcy.mesh import Mesh
from hybcy.results.error_estimates.estimate import Estimate
from hybcy.results.error_estimates.hex_bends import OVERSHOOT, hex_bends
from hybcy.results.peaks import Singularities, find_peak
from hybcy.results.state import SolvedState

#: The error at a cell's worst node over the root mean square in it. Fitted to notches, holes and bends.
_AT_A_NODE = 1.3
#: The share of its own error by which a cell spoils the stress in its neighbours.
_FROM_NEIGHBOURS = 0.5
#: Cells far away spoil a stress by this multiple of the squared error in energy.
_POLLUTION = 0.5
#: A wave in the surface changes the stress by this multiple of its height over an edge's length.
_WAVINESS = 4 * math.pi
#: Above this share, an error is no longer estimated with any trust.
_TELLING = 0.5


class Assessment(NamedTuple):
    """Errors are shares of the extreme's `value`. With a `cause`, that is the extreme away from all singularities."""

    value: float
    error: float
    #: The part of it that only a smaller error in energy removes.
    pollution: float
    #: For each cell, its error if the extreme may lie in it, and else 0.
    cells: Floats
    cause: str | None = None


def response_errors(state: SolvedState, estimate: Estimate) -> Floats:
    """The error of the recovered stress or flux at each cell's worst node."""
    volumes, energies, squares = np.zeros((3, len(estimate.cells)))
    for samples in over_cells(state.space.layout, lambda block: 2):
        volumes[samples.cells] = samples.measures.sum(axis=1)
        for sums, values in (energies, state.energy_roots(samples)), (squares, state.response(samples)):
            sums[samples.cells] = np.vecdot(samples.measures, (values.reshape(*values.shape[:2], -1) ** 2).sum(axis=2))
    moduli = np.divide(squares, energies, out=np.zeros(len(volumes)), where=energies > 0)
    errors = (
        _AT_A_NODE * estimate.cells * np.sqrt(moduli * energies.sum() / max(1 - estimate.relative**2, 0.1) / volumes)
    )
    bends = hex_bends(state)
    errors[: len(bends)] += OVERSHOOT * bends.max(axis=1)
    return errors


def assess_field(values: Floats, nodes: Ints, estimate: Estimate) -> Assessment:
    """A displacement or a temperature is off by about the squared error in energy, times its range."""
    extreme = np.abs(values[nodes]).max()
    error = _share(estimate.relative**2 * np.ptp(values), extreme)
    return Assessment(extreme, error if error < _TELLING else math.inf, error, np.zeros(len(estimate.cells)))


def assess_response(
    mesh: Mesh,
    nodal: NodalMesh,
    values: Floats,
    nodes: Ints,
    errors: Floats,
    estimate: Estimate,
    singularities: Singularities,
) -> Assessment:
    """For the extreme of greatest magnitude among the `values` at some `nodes`. `errors` are those of the cells."""
    sizes, points = np.abs(values).reshape(len(values), -1).max(axis=1), nodal.points[nodes]
    peak, pollution = find_peak(singularities, points, sizes[nodes]), _POLLUTION * estimate.relative**2
    extreme = peak.value if peak.cause is None else peak.away

    def greatest_in_cells(own: Ints) -> Floats:
        shown, greatest = np.full(len(sizes), -np.inf), np.empty(len(errors))
        shown[own] = sizes[own]
        for block in nodal.blocks:
            greatest[block.cells] = shown[block.nodes].max(axis=1)
        return greatest

    is_spared = singularities.spare(points)
    counted = nodes[is_spared | (sizes[nodes] == extreme)]
    greatest, errors = greatest_in_cells(counted), errors.copy()
    # Cells at a singularity that reach beyond its distance hide what lies there.
    hidden = greatest_in_cells(nodes[singularities.spare(points, on_any_mesh=True) & ~is_spared])
    if extreme is None:
        return Assessment(peak.value, math.inf, pollution, np.where(hidden >= 0, math.inf, 0), peak.cause)
    greatest = np.maximum(greatest, hidden)
    at_extreme = np.flatnonzero(greatest == extreme)
    errors[at_extreme] += _WAVINESS * extreme * mesh.waviness(at_extreme)
    reaches = np.maximum(errors, _FROM_NEIGHBOURS * _among_neighbours(mesh, errors))
    error = _share((greatest + reaches).max() - extreme, extreme) + pollution
    is_candidate = greatest + 2 * reaches >= extreme
    beside = _FROM_NEIGHBOURS * errors * _among_neighbours(mesh, is_candidate.astype(float))
    cells = np.where(is_candidate, np.maximum(errors, greatest - extreme), beside) / (extreme or 1)
    return Assessment(extreme, error if error < _TELLING else math.inf, pollution, cells, peak.cause)


def _among_neighbours(mesh: Mesh, values: Floats) -> Floats:
    """For each cell, the greatest value of the cells that share a vertex with it."""
    at_vertices, blocks = np.zeros(len(mesh.points)), (mesh.hexes, mesh.tets)
    for cells, own in zip(blocks, np.split(values, [len(mesh.hexes)]), strict=True):
        np.maximum.at(at_vertices, cells.ravel(), own.repeat(cells.shape[1]))
    return np.concatenate([at_vertices[cells].max(axis=1) for cells in blocks])


def _share(error: float, value: float) -> float:
    return float(error / value) if value else math.inf if error else 0.0
