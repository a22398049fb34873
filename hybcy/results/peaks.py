"""The peak stress or flux, and the singularities at which it grows without limit as the mesh is refined."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from hybcy._types import Floats, Ints, Mask
from hybcy.assembly.samples import over_cells, over_faces
from hybcy.conditions.ties import Mortar
from hybcy.errors import format_point
from hybcy.fields.quantities import Extremes, WithError
from hybcy.geometry.facets import unit
from hybcy.mesh import Mesh
from hybcy.mesh.face_rows import mean_thickness, rows_in
from hybcy.mesh.feature_edges import FeatureEdges
from hybcy.reference.cells import HEX_EDGES, TET_EDGES
from hybcy.results.resultants import NOISE
from hybcy.results.state import SolvedState

#: The inner angle in degrees above which an edge is re-entrant. Flat facets of a bore meet at up to 210° too.
_RE_ENTRANT, _RE_ENTRANT_IF_FACETED = 200, 215
#: The rim of a symmetry plane or a fixed temperature is singular only above this angle, in degrees.
_OBTUSE = 100
#: A support that carries less than this share of all that acts only stops a rigid motion.
_IDLE = 1e-3
#: Welds are judged at this share of the wall's thickness from their toe.
_AWAY = 0.4
#: A node within this many cell sizes of a singularity is polluted by it.
_BESIDE = 1.05
#: A peak that exceeds the greatest value away from singularities by less than this share is not due to them.
_LEVEL = 0.01
#: Prescribed values that differ by less than this share of the greatest are equal.
_ROUND_OFF = 1e-12


@dataclass(frozen=True)
class Peak(WithError):
    """The greatest von Mises stress or heat flux, and whether it can be trusted.

    Attributes:
        value: The greatest value at a node.
        at: The position of that node.
        cause: None if it converges. Otherwise what makes it grow without limit as the mesh is refined.
        away: With a cause, the greatest value beyond the `distance` from all such places, and beyond the cells that
            touch them. None if the mesh has no node there.
        away_at: The position of that node.
        distance: 0.4 times the mean thickness, 2 × volume / area.
        error: The estimated error of the `value`, or with a cause that of `away`, as a share of it. Infinite if the
            mesh is too coarse to tell.

    Examples:
        >>> problem = hybcy.Elasticity(hybcy.Hyb2(hybcy.cube_mesh(2)), young=1e6, poisson=0, density=1)
        >>> problem.fix("x0")
        >>> problem.force("x1", (-100, 0, 0))
        >>> peak = problem.solve().peak
        >>> round(peak.value, 6), peak.cause
        (100.0, None)
    """

    value: float
    at: tuple[float, ...]
    cause: str | None = None
    away: float | None = None
    away_at: tuple[float, ...] | None = None
    distance: float | None = None


class Singularities:
    """The places at which a solution's stress or flux is infinite, as balls round stations along them."""

    def __init__(self, state: SolvedState) -> None:
        mesh = state.space.mesh
        candidates = [*_point_singularities(state), *_edge_singularities(state, FeatureEdges.of(mesh))]
        places = [(cause, edges) for cause, edges in candidates if len(edges)]
        self.edges = np.vstack([np.empty((0, 2), int), *(edges for _, edges in places)])
        self._causes = np.repeat([cause for cause, _ in places], [len(each) for _, each in places]).repeat(5)
        weights = np.linspace((1, 0), (0, 1), 5)
        self._stations = (weights @ mesh.points[self.edges]).reshape(-1, 3)
        self._sizes = _BESIDE * (_cell_sizes(mesh, self.edges) @ weights.T).ravel()
        self.distance = float(_AWAY * mean_thickness(mesh))

    def cause_at(self, point: ArrayLike) -> str | None:
        is_near = np.linalg.norm(self._stations - point, axis=1) < self._sizes
        return str(self._causes[is_near.argmax()]) if is_near.any() else None

    def spare(self, points: Floats, *, on_any_mesh: bool = False) -> Mask:
        """Which points lie beyond the `distance`, and also beyond the cells at the singularities of this mesh."""
        if not len(self.edges):
            return np.ones(len(points), bool)
        return ~_lie_in_balls(points, self._stations, np.maximum(self.distance, self._sizes * (not on_any_mesh)))


def find_peak(singularities: Singularities, nodes: Floats, values: Floats) -> Peak:
    found = Extremes.of(nodes, values)
    if (cause := singularities.cause_at(found.max_at)) is None:
        return Peak(found.max, found.max_at)
    if not (is_away := singularities.spare(nodes)).any():
        return Peak(found.max, found.max_at, cause)
    away = Extremes.of(nodes[is_away], values[is_away])
    if away.max >= (1 - _LEVEL) * found.max:
        return Peak(found.max, found.max_at)
    return Peak(found.max, found.max_at, cause, away.max, away.max_at, singularities.distance)


def _lie_in_balls(points: Floats, centres: Floats, radii: Floats) -> Mask:
    """Each ball is a slice of one with the greatest radius, whose centre is lifted into a fourth dimension."""
    tree = KDTree(np.column_stack([centres, np.sqrt((radii.max() - radii) * (radii.max() + radii))]))
    return np.isfinite(tree.query(np.pad(points, ((0, 0), (0, 1))), distance_upper_bound=radii.max())[0])


def find_infinite_energy(state: SolvedState) -> tuple[str, Ints]:
    """A description of the first singularity of infinite energy, and the cells at all such singularities."""
    mesh, found = state.space.mesh, list(_point_singularities(state))
    if not found:
        return "", np.empty(0, np.intp)
    is_loaded = np.isin(np.arange(len(mesh.points)), np.vstack([edges for _, edges in found]))
    cells = np.flatnonzero(np.concatenate([is_loaded[cells].any(axis=1) for cells in (mesh.hexes, mesh.tets)]))
    return f"{found[0][0]}, at {format_point(mesh.points[found[0][1][0, 0]])},", cells


def _point_singularities(state: SolvedState) -> Iterator[tuple[str, Ints]]:
    """Where the energy is infinite. A vertex is given as an edge to itself."""
    case, n_vertices = state.case, len(state.space.mesh.points)
    rigid = np.concatenate([[], *(each.dofs for each in case.mpcs if each.leaves_no_strain)])
    pointed = [
        (noun, each.label.number, place)
        for noun, named in (("load", case.loads), ("support", case.supports))
        for each in named
        if not len((place := each.place).faces) and not place.is_solid and not np.isin(place.vertices(), rigid).all()
    ]
    if pointed:
        entries = [*state.resultants.supports, *state.resultants.loads]
        # A thermal load may cause no stress, so it only sets the level of the solver's noise.
        least = sum(each.gross * (10 * NOISE if each.kind == "temperature" else _IDLE) for each in entries)
        acting = {entry.number for entry in entries if entry.gross > least}
        for noun, number, place in pointed:
            if number in acting:
                edges = np.vstack([place.edges, place.vertices()[:, None].repeat(2, axis=1)])
                yield f"a {noun} on a {'line' if len(place.edges) else 'point'}", edges
    values = state.unknowns
    for held in (each for each in case.supports if each.faces is None):
        misfits = np.abs(np.vecdot(held.directions, values[held.dofs]) - held.values)
        if (is_overruled := misfits > _ROUND_OFF * np.abs(values).max()).any():
            is_overruled &= misfits > _IDLE * _measure_deformation(state)
        # A later support that takes over the whole place leaves no jump.
        if not is_overruled.all() and len(vertices := held.dofs[is_overruled & (held.dofs < n_vertices)]):
            yield "a jump between two prescribed values", vertices[:, None].repeat(2, axis=1)


def _edge_singularities(state: SolvedState, features: FeatureEdges) -> Iterator[tuple[str, Ints]]:
    space, case = state.space, state.case
    is_held = np.zeros(len(features.faces), bool)
    is_inside = np.zeros(len(space.mesh.points), bool)
    axes = np.zeros((len(features.faces), state.law.components), bool)
    holding: list[Any] = [*case.supports, *(each for each in case.mpcs if each.leaves_no_strain)]
    for held in holding:
        own = rows_in(features.faces, held.place.faces)
        is_held |= own
        axes[own] |= held.leaves_no_strain or (held.faces is None) & held.directions.any(axis=0)
        is_inside[held.place.faces[~held.place.is_outer]] |= held.leaves_no_strain
    is_rim = is_held[features.pairs[0]] != is_held[features.pairs[1]]
    is_clamp = is_rim & np.all(axes, axis=1)[features.pairs].any(axis=0) | is_inside[features.edges].all(axis=1)
    # A clamp keeps the part from contracting or expanding sideways.
    is_clamp &= (state.contracts | _find_stretched_vertices(state, holding))[features.edges].any(axis=1)
    noun = "fixed face" if len(holding) == len(case.supports) else "fixed or rigid place"
    yield f"the rim of a {noun}", features.edges[is_clamp | is_rim & (features.angles > _OBTUSE)]
    is_sharp = features.angles > (_RE_ENTRANT_IF_FACETED if space.mesh.mid_nodes is None else _RE_ENTRANT)
    yield "a re-entrant edge", features.edges[is_sharp]
    for tie in case.mpcs:
        if isinstance(tie, Mortar) and not tie.is_flush:
            is_tied = rows_in(features.faces, tie.place.faces)
            yield "the rim of a tie", features.edges[is_tied[features.pairs[0]] != is_tied[features.pairs[1]]]


def _find_stretched_vertices(state: SolvedState, holding: list[Any]) -> Mask:
    """The vertices of held faces that are strained in their own plane, as by a temperature."""
    is_stretched, free = np.zeros(len(state.space.mesh.points), bool), state.formulation.free_strain
    for held in holding if state.law.components == 3 and not state.contracts.all() else ():
        for rows, samples in over_faces(state.space.layout, held.place):
            gradients = samples.gradients(state.unknowns) - (free.at(samples) if free else 0)
            normals, strains = unit(np.moveaxis(samples.area_vectors, 0, 2)), gradients + gradients.mT
            in_plane = np.eye(3) - normals[..., None] * normals[..., None, :]
            sizes = np.linalg.norm([in_plane @ strains @ in_plane, strains, gradients], axis=(3, 4)).max(axis=2)
            is_stretched[held.place.faces[rows[sizes[0] > _IDLE * sizes[1] + NOISE * sizes[2]]]] = True
    return is_stretched


def _measure_deformation(state: SolvedState) -> float:
    """The mean elastic strain or temperature gradient, times the part's size. A state without stress adds nothing."""
    total, mesh = 0.0, state.space.mesh
    for samples in over_cells(state.space.layout, lambda block: 2):
        gradients = state.elastic_gradients(samples)
        strains = (gradients + gradients.mT) / 2 if state.law.components == 3 else gradients
        total += (np.linalg.norm(strains, axis=(2, 3)) * samples.measures).sum()
    return float(total / mesh.volume * np.linalg.norm(mesh.points - mesh.points.mean(axis=0), axis=1).max())


def _cell_sizes(mesh: Mesh, vertices: Ints) -> Floats:
    """The mean size of the cells at each vertex: of a hex its longest edge, and of a tet its mean edge."""
    is_wanted = np.zeros(len(mesh.points), bool)
    (sums, counts) = np.zeros((2, len(mesh.points)))
    is_wanted[vertices] = True
    for table, edges, measure in (mesh.hexes, HEX_EDGES, np.max), (mesh.tets, TET_EDGES, np.mean):
        cells = table[is_wanted[table].any(axis=1)]
        ends = mesh.points[cells[:, edges]]
        extents = measure(np.linalg.norm(ends[:, :, 1] - ends[:, :, 0], axis=2), axis=1)
        sums += np.bincount(cells.ravel(), extents.repeat(cells.shape[1]), len(sums))
        counts += np.bincount(cells.ravel(), minlength=len(sums))
    return sums[vertices] / counts[vertices]
