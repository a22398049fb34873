"""Writes the mesh of a deck, to be included in one of CalculiX or Abaqus."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.io.formats.abaqus.element_types import FACES
from hybcy.io.groups import Group
from hybcy.io.output.output_nodes import OutputNodes
from hybcy.io.parsing.node_orders import ABAQUS, GMSH
from hybcy.io.parsing.numbering import join
from hybcy.io.raw import CORNERS, RawMesh
from hybcy.kernels._rows import find_rows

#: The first line, by which the reader recognises hybcy's files. A solver needs the nodes of a surface as a set too.
BANNER = b"** hybcy: a node set also has the nodes of the faces and edges of its name, and edges follow **+"
#: Starts the lines of edges. They are comments to a solver, which would reject elements without a section.
HIDDEN = b"\n**+"
#: A C3D20 has no nodes in the middle of its faces. The faces and edges of groups are in Gmsh's order.
_ORDER = {**GMSH, "hex": ABAQUS["hex"][:12], "tet": ABAQUS["tet"], "quad": GMSH["quad"][:4]}
#: The most characters that CalculiX reads of a number, and of a name.
_NUMBER_WIDTH, _NAME_WIDTH = 20, 79


def write_abaqus(path: Path, raw: RawMesh) -> None:
    nodes = OutputNodes(raw)
    blocks = nodes.cell_blocks(_ORDER)
    used = nodes.used_by(blocks)
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(f"{BANNER.decode()}\n*NODE\n")
        file.writelines(map("{}, {}, {}, {}\n".format, (used + 1).tolist(), *map(_format_reals, nodes.points[used].T)))
        count = 0
        for rows in blocks.values():
            file.write(f"*ELEMENT, TYPE=C3D{rows.shape[1]}\n")
            file.write(_format_rows(np.column_stack([count + np.arange(len(rows)), rows]) + 1))
            count += len(rows)
        for name, group in raw.groups.items():
            if not name or not name.isprintable() or '"' in name or len(name.encode()) > _NAME_WIDTH:
                continue
            name = name if re.fullmatch(r"[A-Za-z][\w-]*", name, re.ASCII) else f'"{name}"'
            others = {"quad": group.quads, "triangle": group.triangles, "edge": group.edges}
            on_sides = [nodes.connectivity(shape, corners, _ORDER) for shape, corners in others.items()]
            members = np.concatenate([group.vertices, *on_sides], axis=None)
            for keyword, ids in ("ELSET", group.cells), ("NSET", np.unique(members)):
                if len(ids):
                    file.write(f"*{keyword}, {keyword}={name}\n{_format_ids(ids + 1)}")
            if sides := "".join(_surface_lines(raw, group)):
                file.write(f"*SURFACE, NAME={name}, TYPE=ELEMENT\n{sides}")
            if len(group.edges):
                edges = np.column_stack([count + np.arange(len(group.edges)), group.edges]) + 1
                count += len(edges)
                text = f"\n*ELEMENT, TYPE=T3D2, ELSET={name}\n{_format_rows(edges)}".rstrip()
                file.write(text.replace("\n", HIDDEN.decode())[1:] + "\n")


def _format_reals(values: Floats) -> list[str]:
    """The numbers as text: exact, or rounded if they would be too long."""
    return [text if len(text) <= _NUMBER_WIDTH else _round_to_fit(text) for text in map(repr, values.tolist())]


def _round_to_fit(text: str) -> str:
    has_long_exponent = text[-4] in "+-"
    decimals = 12 if has_long_exponent else 13
    return f"{float(text):.{decimals}e}"


def _format_rows(rows: Ints) -> str:
    """The rows as data lines, of at most 16 numbers each."""
    parts = [", ".join(["%d"] * len(part)) for part in np.split(rows[0], range(16, rows.shape[1], 16))]
    return (",\n".join(parts) + "\n") * len(rows) % tuple(rows.ravel().tolist())


def _format_ids(ids: Ints) -> str:
    whole = len(ids) // 8 * 8
    return "".join(_format_rows(rows) for rows in (ids[:whole].reshape(-1, 8), ids[None, whole:]) if rows.size)


def _surface_lines(raw: RawMesh, group: Group) -> Iterator[str]:
    """The *SURFACE lines of a group: an element and its side for each face. An inner face takes its first element."""
    is_named = np.zeros(len(raw.points), bool)
    is_named[group.quads], is_named[group.triangles] = True, True
    for faces in (each for each in (group.quads, group.triangles) if len(each)):
        corners, labels, first = [], [], 1
        for shape in (each for each in CORNERS if each in raw.cells):
            near = np.flatnonzero(is_named[raw.cells[shape]].sum(axis=1) >= faces.shape[1])
            for side, local in enumerate(FACES[shape], 1):
                if len(local) == faces.shape[1]:
                    corners.append(raw.cells[shape][near][:, local])
                    labels.append(np.column_stack([first + near, np.full(len(near), side)]))
            first += len(raw.cells[shape])
        found = find_rows(faces, join(corners, faces.shape[1]))
        yield from map("{}, S{}\n".format, *join(labels, 2)[found[found >= 0]].T.tolist())
