"""Reads ``.vtu`` files. meshio would keep only the last piece, skip some cell types and inflate anything."""

from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from hybcy._types import Floats, Ints
from hybcy.errors import MeshError, warn
from hybcy.io.formats.vtk.vtk_cells import GHOST_BITS, add_cells, is_mesh_data, pop_ghost_marks, warn_of_lone_piece
from hybcy.io.formats.vtk.xml_arrays import XmlArrays, count_in
from hybcy.io.parsing.mesh_builder import MeshBuilder
from hybcy.io.parsing.numbering import join
from hybcy.io.raw import SHAPES, RawMesh

#: Field data ``hybcy:layout`` holds a version and the counts of points and cells; see docs/formats.md.
LAYOUT = "hybcy:layout"
#: The versions of the layout. In the straight one, a result's mid-nodes follow from its corners, and are not read.
STRAIGHT_LAYOUT, CURVED_LAYOUT = 1, 2
#: Rows of a point and the point that it is a copy of. A result has copies where its stress may jump.
COPIES = "hybcy:copies"
#: The parts of a group that field data lists as ``hybcy:<part>:<name>``, and the shapes of their rows.
LISTED_PARTS = {shape.part: name for name, shape in SHAPES.items() if shape.dimension < 3}


def read_vtu(data: bytes, source: str) -> RawMesh:
    arrays = XmlArrays(data)
    pieces = arrays.root.findall("UnstructuredGrid/Piece")
    if not pieces:
        raise MeshError(f"it holds no UnstructuredGrid; its type is {arrays.root.get('type')}")
    pieces = [piece for piece in pieces if count_in(piece, "NumberOfPoints") or count_in(piece, "NumberOfCells")]
    points = [_read_array(arrays, piece, "Points/DataArray", 3 * count_in(piece, "NumberOfPoints")) for piece in pieces]
    all_points = join(points).reshape(-1, 3)
    builder = MeshBuilder(source, all_points, 0)

    types, starts, stops, nodes, tags, ghosts = [], [], [], [], [], []
    first_point = first_node = 0
    for piece, coordinates in zip(pieces, points, strict=True):
        if count := count_in(piece, "NumberOfCells"):
            offsets = _cell_array(arrays, piece, "offsets", count)
            own = _cell_array(arrays, piece, "connectivity", int(offsets[-1]))
            if len(pieces) > 1 and len(own) and not 0 <= own.min() <= own.max() < len(coordinates) // 3:
                raise MeshError("a cell refers to a point outside its piece")
            types.append(_cell_array(arrays, piece, "types", count))
            starts.append(np.r_[0, offsets[:-1]] + first_node)
            stops.append(offsets + first_node)
            nodes.append(own + first_point)
            tags.append(_tags(arrays, piece, count))
            ghosts.append(pop_ghost_marks(tags[-1], count))
            first_node += len(own)
        first_point += len(coordinates) // 3
    layout, ours = _read_layout(source, arrays, first_point, sum(map(len, types)))
    connectivity = join(nodes)
    if COPIES in ours:
        connectivity = _without_copies(connectivity, _rows(arrays, ours[COPIES], 2), first_point)
    is_ghost = join(ghosts).astype(bool)
    if len(pieces) == 1:
        warn_of_lone_piece(source, is_ghost)
    elif any(element.get("Name") in GHOST_BITS for element in arrays.root.iter("DataArray")):
        # Ghosts show that the pieces were cut from one grid.
        owners = np.repeat(np.arange(len(points)), [len(own) // 3 for own in points])
        connectivity = _without_copies(connectivity, _shared_points(all_points, owners), first_point)
    cell_data = _join_tags(tags, list(map(len, types)))
    corners_only = layout == STRAIGHT_LAYOUT
    add_cells(builder, join(types), join(starts), join(stops), connectivity, cell_data, is_ghost, corners_only)
    _add_listed_groups(builder, arrays, ours)
    return builder.build()


def _read_array(arrays: XmlArrays, piece: Element, path: str, count: int) -> NDArray[Any]:
    if (element := piece.find(path)) is None:
        raise MeshError(f"a piece has no {path}")
    return arrays.read(element, count)


def _require_integers(values: NDArray[Any], name: str) -> Ints:
    if values.dtype.kind != "i":
        raise MeshError(f"the array {name!r} must hold whole numbers")
    return values


def _cell_array(arrays: XmlArrays, piece: Element, name: str, count: int) -> Ints:
    return _require_integers(_read_array(arrays, piece, f"Cells/DataArray[@Name='{name}']", count), name)


def _tags(arrays: XmlArrays, piece: Element, count: int) -> dict[str, NDArray[Any]]:
    tags = {}
    for element in piece.findall("CellData/DataArray"):
        if is_mesh_data(name := element.get("Name", "")) and count_in(element, "NumberOfComponents", "1") == 1:
            tags[name] = arrays.read(element, count)
    return tags


def _join_tags(tags: list[dict[str, NDArray[Any]]], counts: list[int]) -> dict[str, NDArray[Any]]:
    """The tag arrays of all pieces, joined. A piece that lacks an array gets 0, which stands for no group."""
    names = dict.fromkeys(name for own in tags for name in own)
    return {
        name: join([own.get(name, np.zeros(count, np.int8)) for own, count in zip(tags, counts, strict=True)])
        for name in names
    }


def _read_layout(source: str, arrays: XmlArrays, n_points: int, n_cells: int) -> tuple[int, dict[str, Element]]:
    """The layout, or 0 if hybcy did not write the file; and the field data by name, if it has not changed since."""
    fields = {field.get("Name", ""): field for field in arrays.root.findall("UnstructuredGrid/FieldData/DataArray")}
    if LAYOUT not in fields:
        return 0, {}
    version, *counts = _rows(arrays, fields[LAYOUT], 1).ravel().tolist() or [0]
    if version not in (STRAIGHT_LAYOUT, CURVED_LAYOUT):
        raise MeshError(f"its groups are stored in layout {version}, which this release of hybcy cannot read")
    if counts == [n_points, n_cells]:
        return version, fields
    # A ParaView filter renumbers the points, and passes field data on unchanged.
    if any(name.startswith("hybcy:") and name != LAYOUT for name in fields):
        warn(f"{source}: the mesh has changed since hybcy wrote it, so only its cell groups are read")
    return version, {}


def _rows(arrays: XmlArrays, field: Element, width: int) -> Ints:
    values = arrays.read(field, width * count_in(field, "NumberOfTuples"))
    return _require_integers(values, field.get("Name", "")).reshape(-1, width)


def _shared_points(points: Floats, pieces: Ints) -> Ints:
    """Pairs of a point and its twin in an earlier piece. Where one piece has coincident points, none is paired."""
    order = np.lexsort(points.T)  # stable, so each place lists its points piece by piece
    is_first = np.r_[True, (points[order[1:]] != points[order[:-1]]).any(axis=1)]
    places = np.cumsum(is_first) - 1
    cracks = places[1:][~is_first[1:] & (pieces[order[1:]] == pieces[order[:-1]])]
    is_copy = ~is_first & ~np.isin(places, cracks)
    return np.column_stack([order[is_copy], order[is_first][places[is_copy]]])


def _without_copies(connectivity: Ints, copies: Ints, n_points: int) -> Ints:
    if ((copies < 0) | (copies >= n_points)).any():
        raise MeshError(f"the array {COPIES!r} names a point that the file lacks")
    originals = np.arange(n_points)
    originals[copies[:, 0]] = copies[:, 1]
    exists = (connectivity >= 0) & (connectivity < n_points)  # the builder reports any other node
    return np.where(exists, originals.take(connectivity, mode="clip"), connectivity)


def _add_listed_groups(builder: MeshBuilder, arrays: XmlArrays, fields: dict[str, Element]) -> None:
    for key, field in fields.items():
        owner, part, name = (*key.split(":", 2), "", "")[:3]
        if owner == "hybcy" and part in LISTED_PARTS:
            shape = LISTED_PARTS[part]
            rows = _rows(arrays, field, SHAPES[shape].corners)
            builder.add_group(name, builder.add_elements(shape, rows, np.arange(len(rows)), f"{key!r}, row"))
