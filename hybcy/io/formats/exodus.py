"""Reads Exodus II, the format of Cubit and of Sandia's codes."""

import io
import re
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.errors import MeshError, warn
from hybcy.io.parsing.file_content import decode_name
from hybcy.io.parsing.hdf5_netcdf import Loader, library_errors
from hybcy.io.parsing.mesh_builder import MeshBuilder, numbered_name
from hybcy.io.parsing.node_orders import EXODUS, VTK
from hybcy.io.parsing.numbering import by_value, join
from hybcy.io.raw import CORNERS, SHAPES, RawMesh

#: A type's first three letters tell its shape, and a block gives the number of its nodes.
_SHAPES = {"HEX": "hex", "TET": "tet", "WED": "wedge", "PYR": "pyramid", "QUA": "quad", "TRI": "triangle"}
_SHAPES |= dict.fromkeys(["BAR", "BEA", "TRU", "ROD", "EDG"], "edge") | dict.fromkeys(["SPH", "CIR"], "vertex")
#: How many nodes are read: the largest of these counts that a cell has. The rest lie inside triangles or cells.
_READ = {"hex": (8, 20, 27), "tet": (4, 10), "wedge": (6, 15), "pyramid": (5, 13)}
_HIGHER_ORDER = {"hex": 32, "tet": 16, "wedge": 24, "pyramid": 20}
_SIDES = {
    "hex": [[0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [0, 4, 7, 3], [0, 3, 2, 1], [4, 5, 6, 7]],
    "tet": [[0, 1, 3], [1, 2, 3], [0, 3, 2], [0, 2, 1]],
    "wedge": [[0, 1, 4, 3], [1, 2, 5, 4], [0, 3, 5, 2], [0, 2, 1], [3, 4, 5]],
    "pyramid": [[0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4], [0, 3, 2, 1]],
    # A SHELL has two faces before its edges, and so has any triangle in space. A QUAD has only edges.
    "quad": [[0, 1], [1, 2], [2, 3], [3, 0]],
    "shell": [[0, 1, 2, 3], [0, 3, 2, 1], [0, 1], [1, 2], [2, 3], [3, 0]],
    "triangle": [[0, 1, 2], [0, 2, 1], [0, 1], [1, 2], [2, 0]],
    "edge": [[0, 1], [1, 0]],
}


def read_exodus(data: bytes, source: str) -> RawMesh:
    with library_errors("Exodus"), closing(_open_netcdf(data)) as file:
        return _Exodus(file.variables, Loader(len(data)), source).read()


def _open_netcdf(data: bytes) -> Any:
    """Open with SciPy if the file is classic netCDF, and otherwise with the optional netCDF4."""
    if data.startswith((b"CDF\x01", b"CDF\x02")):
        from scipy.io import netcdf_file

        return netcdf_file(io.BytesIO(data), mmap=False)
    import netCDF4

    file = netCDF4.Dataset("exodus", memory=data)
    file.set_auto_maskandscale(False)
    file.set_auto_chartostring(False)
    return file


class _Exodus:
    def __init__(self, variables: dict[str, Any], load: Loader, source: str) -> None:
        self._variables, self._load = variables, load
        points = self._points()
        self._builder, self._n_nodes = MeshBuilder(source, points, 1), len(points)
        #: For each block, its first element's position and its key in `_SIDES`.
        self._firsts: list[int] = []
        self._side_kinds: list[str] = []

    def read(self) -> RawMesh:
        builder, handles = self._builder, self._add_blocks()
        for name, members in self._sets("els", "elem_els", 3):
            builder.add_group(name, handles[_to_positions(members, len(handles), name, "element")])
        side_sets = zip(self._sets("ss", "elem_ss", 2), self._sets("ss", "side_ss", 2), strict=True)
        for (name, members), (_, sides) in side_sets:
            own = handles[_to_positions(members, len(handles), name, "element")]
            faces = [face for side, rows in by_value(sides) for face in self._add_faces(own[rows], side, name)]
            builder.add_group(name, join(faces))
        for name, members in self._sets("ns", "node_ns", 0):
            builder.add_vertex_group(name, _to_positions(members, self._n_nodes, name, "node"))
        return builder.build()

    def _points(self) -> Floats:
        if "coord" in self._variables:
            return self._load.floats(self._variables["coord"]).T
        if not (axes := [self._variables[name] for name in ("coordx", "coordy", "coordz") if name in self._variables]):
            raise MeshError("it holds no coordinates, so it is no Exodus mesh")
        return np.column_stack(list(map(self._load.floats, axes)))

    def _named_arrays(self, kind: str, prefix: str) -> Iterator[tuple[str, str, int]]:
        """For each block or set that is not empty: its array, its name, and its id."""
        names = self._load.names(self._variables[f"{kind}_names"]) if f"{kind}_names" in self._variables else []
        ids = self._load.ints(self._variables[f"{kind}_prop1"]).tolist() if f"{kind}_prop1" in self._variables else []
        matches = (re.fullmatch(rf"{prefix}([1-9]\d*)", key) for key in self._variables)
        for number in sorted(int(match[1]) for match in matches if match):
            name = names[number - 1] if number <= len(names) else ""
            yield f"{prefix}{number}", name, ids[number - 1] if number <= len(ids) else number

    def _sets(self, kind: str, prefix: str, dimension: int) -> Iterator[tuple[str, Ints]]:
        for key, name, number in self._named_arrays(kind, prefix):
            default = f"set_{number}" if kind == "els" else numbered_name(dimension, number)
            yield name or default, self._load.ints(self._variables[key]).ravel()

    def _add_blocks(self) -> Ints:
        """Add all element blocks. Returns the handle of each element, in the file's order."""
        if any(key.startswith("facconn") for key in self._variables):
            raise MeshError("it has polyhedra, which are not supported")
        ids = self._load.ints(self._variables["elem_num_map"]) if "elem_num_map" in self._variables else None
        parts: list[Ints] = []
        for key, name, number in self._named_arrays("eb", "connect"):
            kind = self._variables[key].elem_type
            nodes = self._load.ints(self._variables[key])
            kind = (decode_name(kind) if isinstance(kind, bytes) else kind).strip().upper()
            first = sum(map(len, parts))
            shell = "triangle" if nodes.shape[-1] in (3, 6, 7) else "quad"
            shape = shell if kind.startswith("SHE") else _SHAPES.get(kind[:3])
            if shape is None or nodes.ndim != 2 or nodes.shape[1] < SHAPES[shape].corners:
                raise MeshError(f"block {number} has elements of the type {kind[:40]!r}, which is not supported")
            self._firsts.append(first)
            self._side_kinds.append("shell" if shape == "quad" and "SHE" in kind else shape)
            stop = first + len(nodes)
            own = ids[first:stop] if ids is not None and len(ids) >= stop else np.arange(first, stop) + 1
            parts.append(self._add_block(shape, nodes, own))
            if name or number:
                self._builder.add_group(name or numbered_name(SHAPES[shape].dimension, number), parts[-1])
        if ids is not None and len(ids) != (count := sum(map(len, parts))):
            warn(f"{self._builder.source}: it numbers {len(ids):,} elements, but its blocks hold {count:,}")
        return join(parts)

    def _add_block(self, shape: str, nodes: Ints, ids: Ints) -> Ints:
        if shape in CORNERS and nodes.shape[1] >= _HIGHER_ORDER[shape]:
            return self._builder.add_elements(shape, nodes, ids)
        count = max(each for each in _READ.get(shape, [SHAPES[shape].corners]) if each <= nodes.shape[1])
        return self._builder.add_elements(shape, nodes[:, :count], ids, orders=[EXODUS, VTK])  # meshio writes VTK's

    def _add_faces(self, handles: Ints, side: int, name: str) -> Iterator[Ints]:
        for block, rows in by_value(np.searchsorted(self._firsts, handles, side="right") - 1):
            kind = self._side_kinds[block]
            if not 1 <= side <= len(_SIDES.get(kind, ())):
                raise MeshError(f"the side set {name!r} names the side {side} of a {kind}, which has none such")
            [(_, corners)] = self._builder.corners_of(handles[rows])
            yield self._builder.add_sides(corners[:, _SIDES[kind][side - 1]])


def _to_positions(members: Ints, count: int, name: str, noun: str) -> Ints:
    if len(wrong := members[(members < 1) | (members > count)]):
        raise MeshError(f"the set {name!r} names the {noun} {wrong[0]}, but there are {count:,}")
    return members - 1
