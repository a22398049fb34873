"""The table `Mesh.faces`: the kind of surface, the area and the position of each group of faces."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.geometry.biquadratic import CENTRE_NODE, CORNER_NODES, FacePatches, face_bulges
from hybcy.geometry.surface_fitting import fit_surface
from hybcy.io.groups import Group, padded_faces
from hybcy.io.mid_nodes import MidNodes
from hybcy.kernels._rows import find_rows
from hybcy.reference.quadrature import face_rule

Triple = tuple[float, ...]

_GAUSS = face_rule("hex", 2, 5)
_GAUSS_UV = _GAUSS.points[:, ::2]


@dataclass(frozen=True)
class Face:
    """A group of faces, as one surface.

    Attributes:
        kind: ``"plane"``, ``"cylinder"``, ``"cone"``, ``"sphere"``, ``"torus"`` or ``"other"``.
        area: Of the curved surface.
        centre: The centre of that area.
        normal: Of a plane; outwards, where it bounds the mesh. Like the next two, None for other kinds.
        axis: The direction of the axis of a cylinder, a cone or a torus.
        radius: Of a cylinder or a sphere, or of a torus's tube.

    Examples:
        >>> face = hybcy.cube_mesh(2).faces["x1"]
        >>> face.kind, round(face.area, 9)
        ('plane', 1.0)
    """

    kind: str
    area: float
    centre: Triple
    normal: Triple | None
    axis: Triple | None
    radius: float | None


class Faces(Mapping[str, Face]):
    """A `Face` for each group that holds faces. It prints as a table.

    Examples:
        >>> list(hybcy.cube_mesh(2).faces)
        ['x0', 'x1', 'y0', 'y1', 'z0', 'z1']
    """

    def __init__(
        self, points: Floats, groups: Mapping[str, Group], boundary: Group, mid_nodes: MidNodes | None
    ) -> None:
        self._faces: dict[str, Face] = {}
        self._noise = 1e-7 * float(np.ptp(points, axis=0).max())
        faces, rows_of = _faces_of_groups(groups)
        _orient_outwards(faces, boundary)
        patches = FacePatches.of(points, faces, mid_nodes)
        positions, areas = patches.positions(_GAUSS_UV), _gauss_areas(patches)
        # Only a mid-node that bulges is known to lie on the true surface: a straight edge may cut across it.
        is_on_surface = np.abs(face_bulges(points, faces, mid_nodes)).max(axis=2) > 0
        is_on_surface[:, CENTRE_NODE] &= faces[:, 2] != faces[:, 3]
        for name, rows in rows_of.items():
            nodes = patches.nodes[rows]
            vertices = np.unique(nodes[:, CORNER_NODES].reshape(-1, 3), axis=0)
            middles = np.unique(nodes[is_on_surface[rows]], axis=0)
            self._faces[name] = _fit_face(vertices, middles, positions[rows].reshape(-1, 3), areas[rows].reshape(-1, 3))

    def __getitem__(self, name: str) -> Face:
        return self._faces[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._faces)

    def __len__(self) -> int:
        return len(self._faces)

    def as_dict(self) -> dict[str, dict[str, Any]]:
        """Plain values, as JSON takes them.

        Examples:
            >>> hybcy.cube_mesh(2).faces.as_dict()["z1"]["kind"]
            'plane'
        """
        return {name: asdict(face) for name, face in self.items()}

    def lines(self, names: list[str] | None = None) -> list[str]:
        """A heading, and a row for each face, or for those among `names`."""
        rows = [["name", "kind", "area", "centre", "normal or radius"]]
        for name, face in self.items():
            if names is None or name in names:
                details = [f"radius {face.radius:.4g}"] if face.radius else []
                for label, vector in ("normal", face.normal), ("axis", face.axis):
                    details += [f"{label} {_text(np.round(vector, 3), 0)}"] if vector else []
                centre = _text(np.array(face.centre), max(self._noise, 1e-4 * face.area**0.5))
                rows.append([name, face.kind, f"{face.area:.5g}", centre, ", ".join(details)])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows] if len(rows) > 1 else []

    def __repr__(self) -> str:
        return "\n".join(self.lines()) or "No group holds faces"


def face_areas(points: Floats, groups: Mapping[str, Group], mid_nodes: MidNodes | None) -> dict[str, float]:
    """The area of each group of faces. This is much quicker than `Faces`, which fits surfaces."""
    faces, rows_of = _faces_of_groups(groups)
    areas = np.linalg.norm(_gauss_areas(FacePatches.of(points, faces, mid_nodes)), axis=2)
    return {name: float(areas[rows].sum()) for name, rows in rows_of.items()}


def _text(vector: Floats, noise: float) -> str:
    return "(" + ", ".join(f"{x:.4g}" for x in np.where(np.abs(vector) <= noise, 0.0, vector)) + ")"


def _faces_of_groups(groups: Mapping[str, Group]) -> tuple[Ints, dict[str, slice]]:
    """One table of padded faces for all groups, and the rows of each group that has any."""
    tables = {name: rows for name, group in groups.items() if len(rows := padded_faces(group.quads, group.triangles))}
    ends = np.cumsum([0, *map(len, tables.values())])
    faces = np.vstack([np.empty((0, 4), np.int32), *tables.values()])
    return faces, dict(zip(tables, map(slice, ends[:-1], ends[1:]), strict=True))


def _orient_outwards(faces: Ints, boundary: Group) -> None:
    """Give the faces that lie on the boundary its order of vertices, in place."""
    is_quad = faces[:, 2] != faces[:, 3]
    for rows, own, width in (is_quad, boundary.quads, 4), (~is_quad, boundary.triangles, 3):
        found = find_rows(np.ascontiguousarray(faces[rows, :width]), own)
        faces[np.flatnonzero(rows)[found >= 0]] = own[found[found >= 0]][:, [0, 1, 2, width - 1]]


def _gauss_areas(patches: FacePatches) -> Floats:
    return patches.area_vectors(_GAUSS_UV) * _GAUSS.weights[:, None]


def _fit_face(vertices: Floats, middles: Floats, positions: Floats, areas: Floats) -> Face:
    shape, weights = fit_surface(vertices, middles, positions, areas), np.linalg.norm(areas, axis=1)
    centre = weights @ positions / max(weights.sum(), 1e-300)
    normal, axis = (None if each is None else tuple(each.tolist()) for each in (shape.normal, shape.axis))
    return Face(shape.kind, float(weights.sum()), tuple(centre.tolist()), normal, axis, shape.radius)
