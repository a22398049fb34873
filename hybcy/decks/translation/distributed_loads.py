"""A deck's loads on element faces and on elements, as the same records that Python and case files make."""

import numpy as np

from hybcy._types import Floats
from hybcy.conditions.body_loads import BodyLoad
from hybcy.conditions.condition import ByFace, Condition
from hybcy.conditions.neumann import Pressure, SurfaceLoad
from hybcy.conditions.robin import Convection
from hybcy.decks.history_data.entries import Entries, Table
from hybcy.decks.model_data.element_faces import selection_of, side_incidence
from hybcy.decks.model_data.elements import Elements
from hybcy.decks.model_data.sections import Sections
from hybcy.geometry.facets import area_vectors
from hybcy.io.groups import Group
from hybcy.mesh import Mesh
from hybcy.mesh.selection.places import Selection, select

ON_FACES = Table.PRESSURES, Table.TRACTIONS, Table.FLUXES, Table.FILMS
_BODY_LOADS = {Table.GRAVITY: "gravity", Table.SPINS: "spin", Table.BODY_FORCES: "body force", Table.SOURCES: "source"}


def face_condition(table: Table, name: str, entries: Entries, mesh: Mesh, elements: Elements) -> Condition:
    """Entries on one face add up."""
    where = selection_of(name, mesh, elements, entries.keys)
    place = select(mesh, where)
    sides, faces = side_incidence(place.faces, mesh, elements, entries.keys).nonzero()

    def add_up(values: Floats) -> Floats:
        return np.column_stack([np.bincount(faces, each, len(place.faces)) for each in values.T])

    values = entries.values[sides]
    if table is Table.FILMS:
        coefficients, heat = np.hsplit(add_up(values[:, 1:] * np.column_stack([np.ones(len(values)), values[:, 0]])), 2)
        return Convection(where, ByFace(coefficients), ByFace(heat / np.where(coefficients > 0, coefficients, 1)))
    if table is not Table.PRESSURES:
        return SurfaceLoad(
            where, ByFace(add_up(values)), values.shape[1], "flux" if table is Table.FLUXES else "traction"
        )
    # A pressure pushes into its own element. On an inner face, that may lie opposite the place's cell.
    inner = np.flatnonzero(~place.is_outer[faces])
    corners, cells = place.faces[faces[inner]], place.cells[faces[inner]]
    own = elements.points[elements.corners[entries.keys[sides[inner]] // 6]].mean(axis=1)
    chosen = (
        np.concatenate([mesh.points[each].mean(axis=1) for each in (mesh.hexes, mesh.tets)])[cells]
        if len(inner)
        else own
    )
    depths = np.vecdot(np.array([own, chosen]) - mesh.points[corners].mean(axis=1), area_vectors(mesh.points, corners))
    values[inner, 0] *= np.sign(depths).prod(axis=0)
    return Pressure(where, ByFace(add_up(values)))


def body_load(table: Table, name: str, entries: Entries, mesh: Mesh, sections: Sections, n_elements: int) -> BodyLoad:
    members, origins = entries.keys % n_elements, mesh.provenance.cells
    densities = sections.densities(members)[:, None] if table in (Table.GRAVITY, Table.SPINS) else 1
    values = np.zeros((n_elements, entries.values.shape[1]))
    np.add.at(values, members, entries.values * densities)
    uniform, gradient = np.hsplit(values[origins], [3])
    where = Selection(name, Group(cells=np.flatnonzero(np.isin(origins, members)).astype(np.int32)))
    return BodyLoad(
        _BODY_LOADS[table], 1.0, uniform, gradient.reshape(-1, 3, 3) if gradient.any() else None, where=where
    )
