"""Changes to the solids of Gmsh's OpenCASCADE model: sewing faces into solids, bonding solids, and parting them."""

import tempfile
from collections import Counter
from itertools import permutations
from typing import NamedTuple

import gmsh
import numpy as np
from scipy.spatial import KDTree

from hybcy.cad.worker.gmsh_model import Entity, bounded_by, group_members, lower_entities
from hybcy.errors import format_point
from hybcy.topology.components import components

#: Edges are sewn if they lie within this share of the part's diagonal.
_SEWING = 1e-5

#: For each entity, those that it has become.
Pieces = dict[Entity, list[Entity]]


class Bonds(NamedTuple):
    pieces: Pieces
    #: The solids, as they were before, that now share a face; and the groups of those that share a volume.
    joined: list[Entity]
    overlaps: list[list[Entity]]


def sew_faces() -> None:
    """Make solids of the closed shells that loose faces form. A shell within another is its void."""
    occ = gmsh.model.occ
    reach = _SEWING * float(np.linalg.norm(np.diff(np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3)), axis=0)))
    if not _closed_shells(reach):
        return
    fixes = {"fixDegenerated": False, "fixSmallEdges": False, "fixSmallFaces": False, "makeSolids": False}
    occ.healShapes(tolerance=reach, sewFaces=True, **fixes)
    occ.synchronize()
    shells = _closed_shells(reach)
    solids = [occ.addVolume([occ.addSurfaceLoop(shell)]) for shell in shells]
    occ.synchronize()
    occ.remove([(2, face) for shell in shells for face in shell if not bounded_by((2, face))])  # now copies
    corners = {solid: gmsh.model.getBoundary([(3, solid)], False, False, True) for solid in solids}
    around = {solid: list[int]() for solid in solids}
    for inner, outer in permutations(solids, 2):
        points = [gmsh.model.getValue(*corner, []) for corner in corners[inner]]
        is_within = all(gmsh.model.isInside(3, outer, point) for point in points)
        if is_within and occ.getMass(3, inner) < occ.getMass(3, outer):
            around[inner].append(outer)
    for void, outers in around.items():
        if len(outers) % 2:
            outer = max(outers, key=lambda each: len(around[each]))
            occ.cut([(3, outer)], [(3, void)])
    occ.synchronize()
    # Sewing drops the degenerate edge at a pole, which Gmsh needs. The reader of STEP files restores it.
    with tempfile.TemporaryDirectory(dir=".") as folder:
        gmsh.write(f"{folder}/sewn.step")
        gmsh.clear()
        gmsh.open(f"{folder}/sewn.step")


def _closed_shells(reach: float) -> list[list[int]]:
    """The faces that edges join, where each edge has one other in the same place."""
    occ, faces = gmsh.model.occ, np.array([tag for _, tag in gmsh.model.getEntities(2)])
    uses = [
        (row, [*occ.getCenterOfMass(1, abs(curve)), length])
        for row, face in enumerate(faces)
        for _, curve in gmsh.model.getBoundary([(2, face)], combined=False)
        if (length := occ.getMass(1, abs(curve))) > reach
    ]
    rows, places = map(np.array, zip(*uses, strict=True))
    pairs = KDTree(places).query_pairs(reach, output_type="ndarray")
    n_partners = np.bincount(pairs.ravel(), minlength=len(rows))
    if n_partners.max() > 1:
        raise ValueError(
            f"it holds only loose faces, and more than two of them meet at the edge round "
            f"{format_point(places[n_partners.argmax(), :3])}, so no sewing is sure. Export solids, as STEP"
        )
    labels = components(len(faces), *rows[pairs].T)
    return [faces[labels == label].tolist() for label in np.setdiff1d(labels, labels[rows[n_partners == 0]])]


def bond_solids(solids: list[Entity]) -> Bonds:
    """Make solids that touch share faces, and an overlap a solid of its own."""
    model, n_shared, groups = gmsh.model, len(_shared_faces()), _groups()
    entities = list(dict.fromkeys([*solids, *(member for members in groups.values() for member in members)]))
    # Gmsh loses track of a solid's own faces and edges, but can say what became of copies of them.
    shapes = [entity if entity[0] == 3 else model.occ.copy([entity])[0] for entity in entities]
    pieces = dict(zip(entities, model.occ.fragment(shapes, [])[1], strict=True))
    _regroup(groups, pieces)
    shared = _shared_faces()
    joined = {(3, tag) for tags in shared for tag in tags} if len(shared) > n_shared else set()
    owners = Counter(piece for solid in solids for piece in pieces[solid])
    overlaps = [[solid for solid in solids if piece in pieces[solid]] for piece, count in owners.items() if count > 1]
    return Bonds(pieces, [solid for solid in solids if not joined.isdisjoint(pieces[solid])], overlaps)


def share_entities(solids: list[Entity]) -> bool:
    corners = [corner for solid in solids for corner in set(gmsh.model.getBoundary([solid], False, False, True))]
    return len(corners) > len(set(corners))


def part_solids(solids: list[Entity]) -> Pieces:
    """Replace each solid by a copy, which has faces, curves and points of its own."""
    occ, groups = gmsh.model.occ, _groups()
    copies = [occ.copy([solid])[0] for solid in solids]
    occ.synchronize()
    pieces: Pieces = {}
    for solid, copy in zip(solids, copies, strict=True):
        old, new = [solid], [copy]
        while old:
            places = np.array([_fingerprint(each) for each in new])
            for entity in old:
                pieces.setdefault(entity, []).append(new[np.abs(places - _fingerprint(entity)).sum(axis=1).argmin()])
            old, new = (sorted({(d - 1, k) for d, tag in own for k in lower_entities((d, tag))}) for own in (old, new))
    occ.remove(solids, recursive=True)
    _regroup(groups, pieces)
    return pieces


def _fingerprint(entity: Entity) -> list[float]:
    centre = gmsh.model.occ.getCenterOfMass(*entity) if entity[0] else ()
    return [*gmsh.model.occ.getBoundingBox(*entity), *centre]


def _shared_faces() -> list[list[int]]:
    return [solids for face in gmsh.model.getEntities(2) if len(solids := bounded_by(face)) > 1]


def _groups() -> dict[tuple[int, int, str], list[Entity]]:
    model = gmsh.model
    return {(*group, model.getPhysicalName(*group)): group_members(*group) for group in model.getPhysicalGroups()}


def _regroup(groups: dict[tuple[int, int, str], list[Entity]], pieces: Pieces) -> None:
    gmsh.model.occ.synchronize()
    gmsh.model.removePhysicalGroups()
    for _, _, name in groups:  # remove all names first, since a name is removed from every dimension at once
        gmsh.model.removePhysicalName(name)
    for (dimension, tag, name), members in groups.items():
        tags = {piece for member in members for _, piece in pieces.get(member, [member])}
        gmsh.model.addPhysicalGroup(dimension, sorted(tags), tag, name)
