"""The sides of a deck's elements, as faces of its repaired mesh."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from hybcy._types import Ints
from hybcy.decks.model_data.elements import Elements
from hybcy.errors import ProblemError
from hybcy.io.groups import Group, padded_faces, quads_and_triangles
from hybcy.io.parsing.numbering import is_first_of_its_kind
from hybcy.io.raw import RawMesh
from hybcy.kernels._rows import find_rows
from hybcy.mesh import Mesh
from hybcy.mesh.selection.places import Selection
from hybcy.reference.cells import QUAD_TRIANGLES

#: Repair keeps the faces that a group names.
_GROUP = "loaded or linked faces"


def with_sides_kept(raw: RawMesh, elements: Elements, sides: Ints) -> RawMesh:
    if not len(sides):
        return raw
    quads, triangles = quads_and_triangles(elements.side_corners(np.unique(sides)))
    quads, triangles = (rows[is_first_of_its_kind(rows)] for rows in (quads, triangles))
    return replace(raw, groups=raw.groups | {_GROUP: Group(quads=quads, triangles=triangles)})


def side_incidence(faces: Ints, mesh: Mesh, elements: Elements, sides: Ints) -> csr_array:
    """``[side, face]``: 1 where one of some padded faces is the side, or half of it."""
    corners = mesh.provenance.vertices[elements.side_corners(sides)]
    is_new = corners != np.roll(corners, 1, axis=1)
    of_quads, of_triangles = (np.flatnonzero(is_new.sum(axis=1) == count) for count in (4, 3))
    quads, triangles = quads_and_triangles(corners)
    halves = quads[:, QUAD_TRIANGLES].reshape(-1, 3)
    own_quads = np.flatnonzero(faces[:, 2] != faces[:, 3])
    own_triangles = np.flatnonzero(faces[:, 2] == faces[:, 3])
    whole = np.append(own_quads, -1)[find_rows(quads, np.ascontiguousarray(faces[own_quads], np.int32))]
    parts = find_rows(np.vstack([triangles, halves]), np.ascontiguousarray(faces[own_triangles, :3], np.int32))
    rows = np.concatenate([of_quads, of_triangles, np.where(whole < 0, of_quads, -1).repeat(len(QUAD_TRIANGLES))])
    columns = np.append(whole, np.append(own_triangles, -1)[parts])
    is_found = (rows >= 0) & (columns >= 0)
    if len(lost := np.setdiff1d(np.append(of_quads, of_triangles), rows[is_found])):
        element, face = divmod(int(sides[lost[0]]), 6)
        raise ProblemError(f"face {face + 1} of element {elements.ids[element]} is no face of the repaired mesh")
    return csr_array((np.ones(is_found.sum()), (rows[is_found], columns[is_found])), (len(sides), len(faces)))


def selection_of(name: str, mesh: Mesh, elements: Elements, sides: Ints) -> Selection:
    kept = mesh.groups.get(_GROUP, Group())
    faces = padded_faces(kept.quads, kept.triangles)
    quads, triangles = quads_and_triangles(faces[np.unique(side_incidence(faces, mesh, elements, sides).indices)])
    return Selection(name, Group(quads=quads, triangles=triangles))
