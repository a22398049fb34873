"""A field in another space on the same part. Where bodies touch or overlap, each cell reads from its own."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from hybcy._types import Floats, Ints, Mask
from hybcy.assembly.samples import at_points, over_cells, spread_through
from hybcy.errors import ProblemError, format_point, warn
from hybcy.fields.cell_values import CellValues
from hybcy.fields.field import Field
from hybcy.mesh import Mesh
from hybcy.mesh.face_rows import outer_faces
from hybcy.spaces import Space
from hybcy.topology._bodies import label_bodies

#: Two meshes of one body differ by less than this factor in volume, and by less than this share of its bounding box.
_VOLUME_RATIO, _BOX_SHARE = 1.6, 0.15
#: A body clearly fits best if the next one has this multiple of its squared misfit.
_CLEARLY = 4.0


def transfer_field(field: Field, space: Space, name: str) -> CellValues:
    """A scalar field at the nodes of each cell. It may jump where the space joins bodies that the field keeps apart."""
    if field.values.ndim != 1:
        raise ProblemError(f"{name} must be a scalar field, such as a solution of Poisson, and not a vector field")
    of_blocks, regions = _read_at_nodes(field, space, name)
    return replace(CellValues.from_blocks(space.layout, [each[..., 0] for each in of_blocks]), regions=regions)


def transfer_unknowns(field: Field, space: Space) -> Floats:
    """A scalar or vector field as the ``[dof, component]`` unknowns of a space with the same bodies."""
    unknowns = np.empty((space.n_dofs, field.values[0].size))
    for block, values in zip(space.layout.blocks, _read_at_nodes(field, space, "The field")[0], strict=True):
        unknowns[block.dofs] = values
    return unknowns


def _read_at_nodes(field: Field, space: Space, name: str) -> tuple[list[Floats], Ints | None]:
    """``[cell, node, component]`` values for each block, and the `regions` of `CellValues`."""
    known, layout = field.space, space.layout
    is_same = known.mesh is space.mesh and type(known) is type(space) and known.curved == space.curved
    anywhere = _unknowns(field) if is_same else _read_anywhere(field, space.dof_points, name)
    if is_same or not (theirs := _body_of_cells(known.mesh)).any():
        return [anywhere[block.dofs] for block in layout.blocks], None
    ours = _body_of_cells(space.mesh)
    sources = _match_bodies(known, theirs, space, ours)
    # A body that is made of several of the field's has cells which may reach from one into the next.
    is_composite = np.bincount(np.unique(np.column_stack([ours, sources]), axis=0)[:, 0])[ours] > 1
    keys = [sources[block.cells, None] * layout.n_dofs + block.dofs for block in layout.blocks]
    pairs = np.unique(np.concatenate(keys, axis=None))
    bodies, dofs = np.divmod(pairs, layout.n_dofs)
    found, nearest = np.empty((2, len(pairs), anywhere.shape[1]))
    for rows in np.split(np.arange(len(pairs)), np.flatnonzero(np.diff(bodies)) + 1):
        cells = np.flatnonzero(theirs == bodies[rows[0]])
        found[rows], nearest[rows] = _read_in_cells(field, cells, space.dof_points[dofs[rows]])
    of_blocks = []
    for block, key in zip(layout.blocks, keys, strict=True):
        rows = np.searchsorted(pairs, key)
        beyond = np.where(is_composite[block.cells, None, None], anywhere[block.dofs], nearest[rows])
        of_blocks.append(np.where(np.isnan(found[rows]), beyond, found[rows]))
    return of_blocks, sources if is_composite.any() else None


def _unknowns(field: Field) -> Floats:
    return field.values.reshape(len(field.values), -1)


def _read_anywhere(field: Field, points: Floats, name: str) -> Floats:
    """Two meshes of one part differ at its surface, by less than a cell. Points outside take the nearest value."""
    values, known = field(points).reshape(len(points), -1), field.space
    if len(outside := np.flatnonzero(np.isnan(values[:, 0]))):
        corners = known.mesh.points[outer_faces(known.mesh)[0]]
        reach, face = KDTree(corners.mean(axis=1)).query(points[outside])
        if len(far := outside[reach > np.ptp(corners[face], axis=1).max(axis=1)]):
            raise ProblemError(
                f"{name} is on a mesh that does not cover this one: {len(far):,} nodes lie outside it, such as that "
                f"at {format_point(points[far[0]])}"
            )
        values[outside] = _unknowns(field)[KDTree(known.dof_points).query(points[outside])[1]]
    return values


def _read_in_cells(field: Field, cells: Ints, points: Floats) -> tuple[Floats, Floats]:
    """The values that some cells give at the points, NaN outside them; and there, that of their nearest node."""
    known, unknowns = field.space, _unknowns(field)
    values, nearest = np.full((2, len(points), unknowns.shape[1]), np.nan)
    for rows, probes in at_points(known, points, True, cells):
        values[rows] = probes.values(unknowns)[..., 0].T
    if len(outside := np.flatnonzero(np.isnan(values[:, 0]))):
        dofs = np.unique(np.concatenate([block.dofs[rows] for block, rows, _ in known.layout.by_block(cells)], None))
        nearest[outside] = unknowns[dofs[KDTree(known.dof_points[dofs]).query(points[outside])[1]]]
    return values, nearest


def _match_bodies(known: Space, theirs: Ints, space: Space, ours: Ints) -> Ints:
    """For each cell of `space`, the body of `known` that it belongs to. `theirs` and `ours` label their cells."""
    roots = [each.mesh.points[: each.mesh.ancestry.n_roots if each.mesh.ancestry else None] for each in (known, space)]
    # Refinements of one mesh share the numbers of its vertices, which tell bodies apart even where they overlap.
    if ours.max() == theirs.max() and np.array_equal(roots[0], roots[1]):
        shared = _incidence(space.mesh, ours, len(roots[0])) @ _incidence(known.mesh, theirs, len(roots[0])).T
        return np.asarray(shared.argmax(axis=1), np.int64).ravel()[ours]
    centres = _cell_centres(space)
    holders = np.full(len(ours), -1)
    for rows, probes in at_points(known, centres, True):
        holders[rows] = probes.cells
    if len(outside := np.flatnonzero(holders < 0)):
        holders[outside] = KDTree(_cell_centres(known)).query(centres[outside])[1]
    sources = theirs[holders].astype(np.int64)
    # The facets of curved bodies overlap a little, so a small cell may lie in the body that matches its neighbour.
    matches = np.asarray(coo_array((np.ones(len(ours)), (ours, sources))).tocsr().argmax(axis=1), np.int64).ravel()
    # A body that is thinner than the sag of the facets may lie wholly in its neighbour, so its shape decides.
    our_shapes, their_shapes = _measure_bodies(space, ours), _measure_bodies(known, theirs)
    twins = _pair_by_shape(our_shapes, their_shapes, matches)
    matches = np.where(twins >= 0, twins, matches)
    is_too_large = their_shapes.volumes[sources] > _VOLUME_RATIO * our_shapes.volumes[ours]
    return np.where(np.isin(sources, matches) | (is_too_large & (twins[ours] >= 0)), matches[ours], sources)


class _Shapes(NamedTuple):
    """By body."""

    volumes: Floats
    #: ``[body, low or high, axis]``.
    boxes: Floats


def _measure_bodies(space: Space, bodies: Ints) -> _Shapes:
    volumes, boxes = np.zeros(bodies.max() + 1), np.full((bodies.max() + 1, 2, 3), [[np.inf], [-np.inf]])
    for samples in over_cells(space.layout, lambda block: 2):
        own, corners = bodies[samples.cells], space.mesh.points[samples.block.corners]
        np.add.at(volumes, own, samples.measures.sum(axis=1))
        np.minimum.at(boxes[:, 0], own, corners.min(axis=1))
        np.maximum.at(boxes[:, 1], own, corners.max(axis=1))
    return _Shapes(volumes, boxes)


def _pair_by_shape(ours: _Shapes, theirs: _Shapes, likely: Ints) -> Ints:
    """For each of our bodies, the one of theirs that has its volume and its box, or −1. `likely` is tried first."""

    def are_alike(rows: Ints, columns: Ints) -> Mask:
        shifts = np.abs(ours.boxes[rows] - theirs.boxes[columns]) / np.ptp(ours.boxes[rows], axis=1, keepdims=True)
        ratios = np.abs(np.log(ours.volumes[rows] / theirs.volumes[columns]))
        return np.asarray((shifts.max(axis=(1, 2)) < _BOX_SHARE) & (ratios < np.log(_VOLUME_RATIO)))

    if len(np.unique(likely)) == len(likely) == len(theirs.volumes) and are_alike(np.arange(len(likely)), likely).all():
        return likely
    from scipy.optimize import linear_sum_assignment  # slow to import, and seldom needed

    # Facets shrink nested bodies alike, and the least sum of squares keeps their order.
    sizes = np.ptp(ours.boxes, axis=1).max(axis=1, keepdims=True)
    costs = cdist(ours.boxes.reshape(-1, 6), theirs.boxes.reshape(-1, 6), "sqeuclidean") / sizes**2
    costs += np.log(ours.volumes[:, None] / theirs.volumes) ** 2
    # A body without a twin costs the same wherever it goes, so it displaces no other.
    rows, columns = linear_sum_assignment(np.minimum(costs, 6 * _BOX_SHARE**2 + np.log(_VOLUME_RATIO) ** 2))
    twins = np.full(len(likely), -1)
    twins[rows] = np.where(are_alike(rows, columns), columns, -1)
    # A rival is a body of theirs that is left over, and fits nearly as well as the twin.
    costs[:, twins[twins >= 0]], own = np.inf, costs[np.arange(len(twins)), twins]
    is_doubtful = (twins >= 0) & (costs.min(axis=1) < _CLEARLY * own)
    if len(doubtful := np.flatnonzero(is_doubtful & are_alike(np.arange(len(twins)), costs.argmin(axis=1)))):
        warn(
            f"The body around {format_point(ours.boxes[doubtful[0]].mean(axis=0))} is like several bodies of the "
            "field's mesh, and may get the wrong one's values. Give both meshes the same bodies"
        )
    return twins


def _body_of_cells(mesh: Mesh) -> Ints:
    return label_bodies(mesh.topology.hex_neighbours, mesh.topology.tet_neighbours)[1]


def _incidence(mesh: Mesh, bodies: Ints, n_vertices: int) -> coo_array:
    """Which of the first vertices each body has, as ``[body, vertex]``."""
    vertices = np.concatenate([mesh.hexes, mesh.tets], axis=None)
    owners = bodies.repeat(np.repeat([8, 4], [len(mesh.hexes), len(mesh.tets)]))
    is_first = vertices < n_vertices
    entries = np.ones(np.count_nonzero(is_first)), (owners[is_first], vertices[is_first])
    return coo_array(entries, (bodies.max() + 1, n_vertices))


def _cell_centres(space: Space) -> Floats:
    centres = np.empty((space.layout.geometry.n_cells, 3))
    for samples in spread_through(space.layout, len(centres)):
        centres[samples.cells] = samples.positions.mean(axis=2).T
    return centres
