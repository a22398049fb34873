"""Writes Gmsh's MSH 4.1 as text. docs/formats.md gives the layout."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple, TextIO

import numpy as np
from numpy.typing import NDArray

from hybcy._types import Floats, Ints
from hybcy.errors import MeshError
from hybcy.io.formats.gmsh.msh_elements import ELEMENT_TYPES
from hybcy.io.groups import families
from hybcy.io.output.output_nodes import OutputNodes
from hybcy.io.parsing.node_orders import GMSH
from hybcy.io.parsing.numbering import by_value
from hybcy.io.raw import SHAPES, RawMesh, shapes_in

#: Gmsh reads the rest of a name's line into a buffer of 256 bytes.
_NAME_LIMIT = 250


class _Entity(NamedTuple):
    """Elements that share their physical groups. Gmsh assigns groups to entities, not to single elements."""

    dimension: int
    physicals: list[int]
    blocks: list[tuple[str, Ints, Ints]]  # shape, element tags, nodes


def write_gmsh(path: Path, raw: RawMesh) -> None:
    for name in raw.groups:
        has_bad_character = any(c in "\n\r\0" or "\ud800" <= c <= "\udfff" for c in name)
        if has_bad_character or not 0 < len(name.encode()) <= _NAME_LIMIT:
            raise MeshError(f"the name {name!r} must be one line of 1 to {_NAME_LIMIT} bytes to fit a Gmsh file")
    points, entities = raw.points, [*_volumes(raw), *_lower_entities(raw)]
    if raw.mid_nodes is not None:
        points, entities = _add_mid_nodes(OutputNodes(raw), entities)
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write("$MeshFormat\n4.1 0 8\n$EndMeshFormat\n")
        _write_names(file, list(raw.groups), entities)
        _write_entities(file, points, entities)
        count = len(points)
        file.write(f"$Nodes\n1 {count} 1 {count}\n3 1 0 {count}\n")
        _write_rows(file, np.arange(1, count + 1)[:, None])
        _write_rows(file, points)
        file.write("$EndNodes\n")
        _write_elements(file, entities)


def _volumes(raw: RawMesh) -> Iterator[_Entity]:
    """One entity for each combination of groups that some cell is in. Tags keep the order of the cells."""
    shapes = shapes_in(raw)
    firsts = np.cumsum([0] + [len(raw.cells[shape]) for shape in shapes])
    combination, positions = families(firsts[-1], [group.cells for group in raw.groups.values()])
    for k, cells in by_value(combination):
        parts = np.split(cells, np.searchsorted(cells, firsts[1:-1]))
        blocks = [
            (shape, part + 1, raw.cells[shape][part - first])
            for shape, first, part in zip(shapes, firsts, parts, strict=False)
            if len(part)
        ]
        yield _Entity(3, [position + 1 for position in positions[k]], blocks)


def _lower_entities(raw: RawMesh) -> Iterator[_Entity]:
    """One entity for the faces of each group, one for its edges, and one for its vertices."""
    next_tag = 1 + sum(map(len, raw.cells.values()))
    for tag, group in enumerate(raw.groups.values(), 1):
        for shapes in ("quad", "triangle"), ("edge",), ("vertex",):
            blocks: list[tuple[str, Ints, Ints]] = []
            for shape in shapes:
                if len(rows := getattr(group, SHAPES[shape].part)):
                    blocks.append((shape, next_tag + np.arange(len(rows)), rows.reshape(len(rows), -1)))
                    next_tag += len(rows)
            if blocks:
                yield _Entity(SHAPES[shapes[0]].dimension, [tag], blocks)


def _add_mid_nodes(output: OutputNodes, entities: list[_Entity]) -> tuple[Floats, list[_Entity]]:
    """Add the mid-nodes. All blocks of a shape are looked up together, since a look-up scans the whole mesh."""
    blocks = [block for entity in entities for block in entity.blocks]
    nodes = {}
    for shape in {shape for shape, _, _ in blocks}:
        parts = [corners for own, _, corners in blocks if own == shape]
        ends = np.cumsum([len(part) for part in parts])
        nodes[shape] = iter(np.split(output.connectivity(shape, np.concatenate(parts), GMSH), ends[:-1]))
    return output.points, [
        _Entity(dimension, physicals, [(shape, tags, next(nodes[shape])) for shape, tags, _ in own])
        for dimension, physicals, own in entities
    ]


def _write_names(file: TextIO, names: list[str], entities: list[_Entity]) -> None:
    used = {(tag, entity.dimension) for entity in entities for tag in entity.physicals}
    used |= {(tag, 3) for tag in set(range(1, len(names) + 1)) - {tag for tag, _ in used}}  # empty groups
    if used:
        file.write(f"$PhysicalNames\n{len(used)}\n")
        file.writelines(f'{dimension} {tag} "{names[tag - 1]}"\n' for tag, dimension in sorted(used))
        file.write("$EndPhysicalNames\n")


def _write_entities(file: TextIO, points: Floats, entities: list[_Entity]) -> None:
    dimensions = [entity.dimension for entity in entities]
    file.write("$Entities\n" + " ".join(str(dimensions.count(k)) for k in range(4)) + "\n")
    for tag, entity in sorted(enumerate(entities, 1), key=lambda pair: pair[1].dimension):
        own = points[np.concatenate([nodes.ravel() for _, _, nodes in entity.blocks])]
        where = np.r_[own.min(axis=0), own.max(axis=0)] if entity.dimension else own[0]
        line = [tag, *where.tolist(), len(entity.physicals), *entity.physicals] + [0] * (entity.dimension > 0)
        file.write(" ".join(map(str, line)) + "\n")
    file.write("$EndEntities\n")


def _write_elements(file: TextIO, entities: list[_Entity]) -> None:
    sizes = [len(tags) for entity in entities for _, tags, _ in entity.blocks]
    file.write(f"$Elements\n{len(sizes)} {sum(sizes)} 1 {sum(sizes)}\n")
    for tag, entity in enumerate(entities, 1):
        for shape, tags, nodes in entity.blocks:
            kind = next(kind for kind, count in ELEMENT_TYPES[shape].items() if count == nodes.shape[1])
            file.write(f"{entity.dimension} {tag} {kind} {len(tags)}\n")
            _write_rows(file, np.column_stack([tags, nodes + 1]))
    file.write("$EndElements\n")


def _write_rows(file: TextIO, rows: NDArray[Any]) -> None:
    """`repr` gives the shortest digits that read back exactly. One format call serves many rows."""
    line, step = " ".join(["%r"] * rows.shape[1]) + "\n", 2**14
    for start in range(0, len(rows), step):
        chunk = rows[start : start + step]
        file.write(line * len(chunk) % tuple(chunk.ravel().tolist()))
