"""Curves the cells of a valid straight mesh by its mid-nodes, and untangles those that then fold."""

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.geometry.curved import CurvedCells
from hybcy.geometry.facets import area_vectors
from hybcy.geometry.points import RulePoints
from hybcy.geometry.untangling import Untangler
from hybcy.io.groups import padded_faces
from hybcy.io.mid_nodes import MidNodes
from hybcy.kernels._rows import find_rows
from hybcy.mesh.repair.working_mesh import Curving, WorkingMesh
from hybcy.reference.cells import HEX_EDGES
from hybcy.reference.quadrature import cell_rule

#: The relative tolerance for a face to be flat, and for two faces to be coplanar.
_IN_PLANE = 1e-6


def curve_cells(work: WorkingMesh, mid_nodes: MidNodes, suspects: Ints | None = None) -> None:
    """Set `work.curving`. If `suspects` is given, only the cells at those vertices are checked for folds."""
    cells = CurvedCells(work.points, work.topology, mid_nodes)
    wanted = cells.positions.copy()
    untangler = Untangler(cells, work.validity.invalid, suspects)
    farthest = share = 0.0
    if len(untangler.folded):
        work.record_defect("cells that fold when curved", untangler.folded)
        is_free, normals = _movable_nodes(work, cells)
        untangler.untangle(is_free, normals)
        moves = np.linalg.norm(cells.positions - wanted, axis=1)
        eased = np.flatnonzero((moves > 0) & ~is_free)
        work.repairs["inner mid-nodes moved"] += int(np.count_nonzero(moves[is_free]))
        work.repairs["surface nodes eased back"] += len(eased)
        farthest = float(moves[eased].max(initial=0))
        share = float((moves[eased] / np.linalg.norm((wanted - cells.straight)[eased], axis=1)).max(initial=0))
    volumes, n_curved = work.validity.volumes.copy(), 0
    for maps, each in cells.blocks():
        if maps.nodes is each.nodes and len(maps):
            volumes[maps.cells] = RulePoints(maps, cell_rule(maps.shape, maps.det_degree)).measures.sum(axis=1)
            n_curved += len(maps)
    if (found := cells.mid_nodes()) is not None:
        work.curving = Curving(found, volumes, n_curved, farthest, share)


def _movable_nodes(work: WorkingMesh, cells: CurvedCells) -> tuple[Mask, Floats]:
    """Which nodes can move without changing any surface; and for each node in a flat face, the face's normal."""
    faces, labels = surface_faces(work)
    nodes = np.hstack([cells.nodes.between(faces[:, HEX_EDGES[:4]]), cells.nodes.between(faces)[:, None]])
    normals = area_vectors(work.points, faces)
    sizes = np.sqrt(np.linalg.norm(normals, axis=1, keepdims=True))
    normals /= np.maximum(sizes**2, 1e-300)
    offsets = cells.positions[np.hstack([faces, np.where(nodes < 0, faces[:, :1], nodes)])] - work.points[faces[:, :1]]
    is_flat = (np.abs(np.vecdot(offsets, normals[:, None])) <= _IN_PLANE * sizes).all(axis=1)

    rows, nodes = np.nonzero(nodes >= 0)[0], nodes[nodes >= 0]
    some_face = np.full(len(cells.positions), -1)
    some_face[nodes] = rows
    other = some_face[nodes]
    is_parallel = np.abs(np.cross(normals[rows], normals[other])).max(axis=1) < _IN_PLANE
    is_alike = (labels[rows] == labels[other]) & is_parallel
    is_free = ~(cells.is_moved() & (some_face >= 0))
    is_free[nodes[~(is_alike & is_flat[rows])]] = False
    for group in work.groups.values():
        named = cells.nodes.between(group.edges)
        is_free[named[named >= 0]] = False
    return is_free, np.vstack([normals, np.zeros(3)])[some_face]


def surface_faces(work: WorkingMesh) -> tuple[Ints, Floats]:
    """The faces on the boundary, between materials or in groups, and labels that differ where their groups do."""
    topology, regions = work.topology, work.regions
    of_cells = np.split(regions, [len(work.hexes)])
    across = topology.hex_neighbours, topology.tet_neighbours
    quads, triangles = (
        np.flatnonzero((others < 0) | (regions[others] != own[:, None]))
        for own, others in zip(of_cells, across, strict=True)
    )
    padded = [padded_faces(topology.quads(quads), topology.triangles(triangles))]
    padded += [padded_faces(group.quads, group.triangles) for group in work.groups.values()]
    meanings = [np.append(of_cells[0][quads // 6], of_cells[1][triangles // 4]) + 1.0]
    meanings += [np.full(len(table), np.log(np.pi + number)) for number, table in enumerate(padded[1:])]
    faces = np.vstack(padded)
    first = find_rows(faces, faces)
    once = np.unique(first)
    return faces[once], np.bincount(first, np.concatenate(meanings))[once].astype(float)
