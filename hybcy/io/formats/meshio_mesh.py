"""Converts between `meshio.Mesh` and `RawMesh`, groups included."""

import re
from typing import TYPE_CHECKING, Any

import numpy as np

from hybcy._types import Ints
from hybcy.errors import MeshError
from hybcy.io.parsing.mesh_builder import MeshBuilder
from hybcy.io.parsing.node_orders import EXODUS, GMSH, KRATOS, VTK, NodeOrder, lagrange_orders
from hybcy.io.parsing.numbering import by_value, join
from hybcy.io.parsing.tag_arrays import add_tag_array, is_tag_array
from hybcy.io.raw import SHAPES, RawMesh, shapes_in

if TYPE_CHECKING:
    import meshio

MESHIO_TYPES = {shape: shape for shape in SHAPES} | {"hex": "hexahedron", "tet": "tetra", "edge": "line"}
_QUADRATIC_SIZES = {"tet": (10, 14), "hex": (20, 24, 27), "wedge": (12, 15, 18), "pyramid": (13, 14)}
_SHAPE_OF = {name: shape for shape, name in MESHIO_TYPES.items()} | {"tetrahedron": "tet", "curve": "edge"}
_SHAPE_OF["quadrilateral"] = "quad"


def raw_from_meshio(mesh: "meshio.Mesh", source: str = "the meshio mesh") -> RawMesh:
    """The volume cells of a meshio mesh, with its sets and tags as groups. Cells are numbered from 0."""
    if not (hasattr(mesh, "points") and hasattr(mesh, "cell_sets")):
        raise MeshError(f"expected a meshio.Mesh, got {type(mesh).__name__}")
    points = np.asarray(mesh.points)
    if points.size == 0:
        raise MeshError("it holds no points")
    if points.ndim != 2 or points.dtype.kind not in "fiu":
        raise MeshError(f"the points must be numbers of shape (n, 3), not {points.dtype} of {points.shape}")
    builder = MeshBuilder(source, points, 0)
    blocks, first = [], 0
    for block in mesh.cells:
        blocks.append(_add_block(builder, block, first))
        first += len(block.data)
    _add_sets(builder, mesh, blocks)
    _add_tags(builder, mesh, blocks)
    return builder.build()


def raw_to_meshio(raw: RawMesh) -> "meshio.Mesh":
    """Volume cells first, then the faces and edges of groups. Groups become cell sets and point sets."""
    import meshio

    blocks = [(MESHIO_TYPES[shape], np.array(raw.cells[shape])) for shape in shapes_in(raw)]
    cell_sets: dict[str, list[Ints]] = {name: [] for name in raw.groups}
    first = 0
    for _, cells in blocks:
        for name, group in raw.groups.items():
            rows = group.cells - first
            cell_sets[name].append(rows[(rows >= 0) & (rows < len(cells))])
        first += len(cells)
    for shape in ("quad", "triangle", "edge"):
        parts = [getattr(group, SHAPES[shape].part) for group in raw.groups.values()]
        if any(map(len, parts)):
            blocks.append((MESHIO_TYPES[shape], np.concatenate(parts)))
            for sets, part, end in zip(cell_sets.values(), parts, np.cumsum(list(map(len, parts))), strict=True):
                sets.append(np.arange(end - len(part), end))
    point_sets = {name: np.array(group.vertices) for name, group in raw.groups.items() if len(group.vertices)}
    cell_sets = {name: sets for name, sets in cell_sets.items() if any(map(len, sets)) or name not in point_sets}
    return meshio.Mesh(np.array(raw.points), blocks, cell_sets=cell_sets, point_sets=point_sets)


def _add_block(builder: MeshBuilder, block: Any, first: int) -> tuple[str, Ints] | None:
    """Add a block of cells. Returns its shape and handles, or None if it is skipped."""
    if len(block.data) == 0:
        return None
    family = re.sub(r"^vtk_lagrange_|\d+$", "", block.type.lower())
    if family == "polygon":
        family = {3: "triangle", 4: "quad"}.get(np.shape(block.data)[-1], family)
    if (shape := _SHAPE_OF.get(family)) is None:
        if block.dim < 3:
            return None
        raise MeshError(f"{len(block.data):,} cells are of the type {block.type}, which is not supported")
    nodes, corners = np.asarray(block.data), SHAPES[shape].corners
    linear = block.type == MESHIO_TYPES[shape]
    if nodes.ndim != 2 or nodes.shape[1] < corners or (linear and nodes.shape[1] > corners):
        raise MeshError(f"the {block.type} cells have the shape {nodes.shape}, not (n, {corners})")
    if nodes.dtype.kind not in "iu":
        raise MeshError(f"the {block.type} cells must hold whole numbers, not {nodes.dtype}")
    orders = lagrange_orders(shape, nodes.shape[1]) if "lagrange" in block.type.lower() else _orders(shape, nodes)
    return shape, builder.add_elements(shape, nodes.astype(np.int64), first + np.arange(len(nodes)), "cell", orders)


def _orders(shape: str, nodes: Ints) -> list[NodeOrder]:
    """The possible node orders. meshio's is VTK's, but some of its readers leave their format's order unchanged."""
    return [VTK, EXODUS, GMSH, KRATOS] if nodes.shape[1] in _QUADRATIC_SIZES.get(shape, ()) else []


def _members(name: str, members: Any, count: int) -> Ints:
    members = np.ravel([] if members is None else members)
    if members.dtype == bool and len(members) == count:
        return np.flatnonzero(members)
    if len(members) and (members.dtype.kind not in "iu" or members.min() < 0 or members.max() >= count):
        raise MeshError(f"the set {name!r} has members that are not whole numbers from 0 to {count - 1}")
    return members.astype(np.int64)


def _add_sets(builder: MeshBuilder, mesh: Any, blocks: list[tuple[str, Ints] | None]) -> None:
    for name, sets in mesh.cell_sets.items():
        if str(name).startswith("gmsh:"):
            continue
        if len(sets) != len(blocks):
            raise MeshError(f"the cell set {name!r} has {len(sets)} lists for {len(blocks)} blocks of cells")
        parts = zip(blocks, sets, strict=True)
        handles = [block[1][_members(name, rows, len(block[1]))] for block, rows in parts if block]
        builder.add_group(str(name), join(handles))
    for name, vertices in mesh.point_sets.items():
        builder.add_vertex_group(str(name), _members(name, vertices, len(mesh.points)))
    # MED gives each point and cell a family, and each family a list of groups.
    for family, vertices in by_value(np.ravel(mesh.point_data.get("point_tags", [])).astype(np.int64)):
        for name in getattr(mesh, "point_tags", {}).get(family, ()):
            builder.add_vertex_group(name, vertices)


def _add_tags(builder: MeshBuilder, mesh: Any, blocks: list[tuple[str, Ints] | None]) -> None:
    names = {
        (int(value[1]), int(value[0])): name
        for name, value in mesh.field_data.items()
        if np.shape(value) == (2,) and np.asarray(value).dtype.kind in "iu"
    }
    for key in filter(lambda key: key == "cell_tags" or is_tag_array(key), mesh.cell_data):
        for block, array in zip(blocks, mesh.cell_data[key], strict=False):
            if block is None:
                continue
            (shape, handles), values = block, np.ravel(array)
            if len(values) != len(handles) or values.dtype.kind not in "biuf":
                raise MeshError(f"the cell data {key!r} must hold one number for each cell")
            if key != "cell_tags":
                add_tag_array(builder, key, shape, handles, values, names)
                continue
            for family, rows in by_value(values.astype(np.int64)):
                for name in getattr(mesh, "cell_tags", {}).get(family, ()):
                    builder.add_group(name, handles[rows])
