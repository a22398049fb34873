"""Writes grid points and solids as bulk data, with a property for each combination of groups."""

import re
from pathlib import Path

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.errors import MeshError
from hybcy.io.groups import families
from hybcy.io.output.fixed_columns import Text, integers, lines
from hybcy.io.output.output_nodes import OutputNodes
from hybcy.io.parsing.node_orders import NASTRAN
from hybcy.io.raw import RawMesh

_CARDS = {"hex": "CHEXA", "tet": "CTETRA", "wedge": "CPENTA", "pyramid": "CPYRAM"}
_MATERIAL = b"$ This material only holds a place.\nMAT1           1      1.              0.\n"
_LARGEST_ID = 99_999_999


def write_nastran(path: Path, raw: RawMesh) -> None:
    nodes = OutputNodes(raw)
    blocks = nodes.cell_blocks(NASTRAN)
    n_cells = sum(map(len, blocks.values()))
    if max(len(nodes.points), n_cells) > _LARGEST_ID:
        raise MeshError(f"Nastran's ids end at {_LARGEST_ID:,}")
    used = nodes.used_by(blocks)
    properties, cards = _properties(raw, n_cells)
    with path.open("wb") as file:
        file.write(b"SOL 101\nCEND\nBEGIN BULK\n" + _MATERIAL + cards)
        x, y, z = map(_format_reals, nodes.points[used].T)
        file.write(lines([b"GRID*   ", integers(used[:, None] + 1, 16), b" " * 16, x, y, b"*\n*       ", z, b"\n"]))
        first = 0
        for shape, rows in blocks.items():
            ids = first + np.arange(len(rows))
            first += len(rows)
            fields = np.column_stack([ids + 1, properties[ids], rows + 1])
            parts: list[Text | bytes] = [_CARDS[shape].ljust(8).encode()]
            for start in range(0, fields.shape[1], 8):
                parts += [b"+\n+       "] * bool(start) + [integers(fields[:, start : start + 8], 8)]
            file.write(lines([*parts, b"\n"]))
        file.write(b"ENDDATA\n")


def _properties(raw: RawMesh, n_cells: int) -> tuple[Ints, bytes]:
    """Each cell's property id, and the PSOLID cards. The cells of a group named ``volume_7`` keep the id 7."""
    names = list(raw.groups)
    numbers, lists = families(n_cells, [group.cells for group in raw.groups.values()])
    preferred = [[int(m[1]) for k in own if (m := re.fullmatch(r"volume_([1-9]\d{0,6})", names[k]))] for own in lists]
    spare = max((number for each in preferred for number in each), default=0)
    ids = np.zeros(len(lists), int)
    common_groups: dict[int, set[int]] = {}
    for number in np.unique(numbers):
        ids[number] = preferred[number][0] if preferred[number] else (spare := spare + 1)
        common_groups[ids[number]] = common_groups.get(ids[number], set(lists[number])).intersection(lists[number])
    cards = [
        "".join(f"$ {names[k]!a:.70}\n" for k in sorted(groups)) + f"PSOLID  {number:8}       1\n"
        for number, groups in common_groups.items()
    ]
    return ids[numbers], "".join(cards).encode()


def _format_reals(values: Floats) -> Text:
    """The numbers in fields of 16 columns, with as many digits as fit."""
    texts = [
        f"{each:.15f}"[:16] if 1e-3 <= abs(each) < 1e12 else f"{each:16.{9 - (abs(each) > 1e99)}E}"
        for each in np.where(np.abs(values) < 1e-99, 0, values).tolist()
    ]
    return np.frombuffer("".join(texts).encode(), np.uint8).reshape(-1, 16)
