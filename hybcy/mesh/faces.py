"""Which face is which: the kind, the size and the place of each group of faces."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.geometry.biquadratic import FROM_NODES, weights_at
from hybcy.geometry.surface_fitting import shape_of
from hybcy.io.groups import Group, padded_faces
from hybcy.io.mid_nodes import MidNodes
from hybcy.kernels._rows import find_rows
from hybcy.reference.cells import HEX_EDGES
from hybcy.reference.quadrature import face_rule

Triple = tuple[float, ...]

_GAUSS = face_rule("hex", 2, 5)
_AT = _GAUSS.points[:, ::2]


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
        for name, facets in _Facets.of(points, groups, mid_nodes, boundary).items():
            shape = shape_of(facets.vertices(), facets.middles(), facets.points, facets.areas)
            weights = np.linalg.norm(facets.areas, axis=1)
            centre = weights @ facets.points / max(weights.sum(), 1e-300)
            normal, axis = (None if each is None else tuple(each.tolist()) for each in (shape.normal, shape.axis))
            area = float(weights.sum())
            self._faces[name] = Face(shape.kind, area, tuple(centre.tolist()), normal, axis, shape.radius)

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
    """The areas alone, which are much quicker to find."""
    facets = _Facets.of(points, groups, mid_nodes, Group())
    return {name: float(np.linalg.norm(each.areas, axis=1).sum()) for name, each in facets.items()}


def face_nodes(points: Floats, mid_nodes: MidNodes | None, faces: Ints) -> tuple[Floats, Floats]:
    """The positions of the nine nodes of each padded face, and how far they bulge."""
    edges = faces[:, HEX_EDGES[:4]]
    bulges = np.zeros((len(faces), 9, 3))
    is_quad = faces[:, 2] != faces[:, 3]
    if mid_nodes is not None:
        bulges[:, 4:8] = mid_nodes.bulges(points, edges)
        bulges[~is_quad, 6] = 0
        bulges[:, 8] = bulges[:, 4] / 4 + (bulges[:, 5] + bulges[:, 7]) / 2
        bulges[is_quad, 8] = mid_nodes.bulges(points, faces[is_quad])
    corners = points[faces]
    return np.hstack([corners, points[edges].mean(axis=2), corners.mean(axis=1, keepdims=True)]) + bulges, bulges


def _text(vector: Floats, noise: float) -> str:
    return "(" + ", ".join(f"{x:.4g}" for x in np.where(np.abs(vector) <= noise, 0.0, vector)) + ")"


def _padded(group: Group) -> Ints:
    """A triangle is a quad that repeats its last vertex; a quadratic one is then biquadratic."""
    return padded_faces(group.quads, group.triangles)


@dataclass(frozen=True)
class _Facets:
    """The nine nodes of each, and Gauss points with their area vectors."""

    grid: Floats
    is_given: Mask
    points: Floats
    areas: Floats

    def middles(self) -> Floats:
        """Those that lie on the true surface: the middle of a straight edge may cut across it."""
        return np.unique(self.grid[self.is_given], axis=0)

    def vertices(self) -> Floats:
        return np.unique(self.grid[:, :4].reshape(-1, 3), axis=0)

    @classmethod
    def of(
        cls, points: Floats, groups: Mapping[str, Group], mid_nodes: MidNodes | None, boundary: Group
    ) -> dict[str, "_Facets"]:
        tables = {name: rows for name, group in groups.items() if len(rows := _padded(group))}
        if not tables:
            return {}
        faces = np.vstack(list(tables.values()))
        outer = _padded(boundary)
        is_quad = faces[:, 2] != faces[:, 3]
        if len(outer):
            for rows, own, width in (is_quad, boundary.quads, 4), (~is_quad, boundary.triangles, 3):
                found = find_rows(np.ascontiguousarray(faces[rows, :width]), own)
                faces[np.flatnonzero(rows)[found >= 0]] = own[found[found >= 0]][:, [0, 1, 2, width - 1]]
        grid, bulges = face_nodes(points, mid_nodes, faces)
        is_given = np.abs(bulges).max(axis=2) > 0
        is_given[:, 8] &= is_quad
        at, along, across = (weights_at(_AT, axis) @ grid[:, FROM_NODES] for axis in (None, 0, 1))
        areas = np.cross(along, across) * _GAUSS.weights[:, None]
        ends = np.cumsum([0, *map(len, tables.values())])
        return {
            name: cls(grid[rows], is_given[rows], at[rows].reshape(-1, 3), areas[rows].reshape(-1, 3))
            for name, rows in zip(tables, map(slice, ends[:-1], ends[1:]), strict=True)
        }
