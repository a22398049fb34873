"""Writes MED 3.0."""

from pathlib import Path
from typing import Any

import numpy as np

from hybcy._types import Ints
from hybcy.io.formats.med.med_cells import MIRRORED, MIRRORS, NAME_WIDTH, TYPES
from hybcy.io.groups import families
from hybcy.io.output.hdf5_file import create_hdf5
from hybcy.io.output.output_nodes import OutputNodes
from hybcy.io.parsing.node_orders import GMSH
from hybcy.io.parsing.numbering import distinct_rows, join
from hybcy.io.raw import CORNERS, SHAPES, RawMesh, shapes_in
from hybcy.kernels._rows import find_rows

_NO_STEP, _NO_PROFILE = "-0000000000000000001" * 2, "MED_NO_PROFILE_INTERNAL"
_NAMES = {kind: name for name, kind in TYPES.items()}


def write_med(path: Path, raw: RawMesh) -> None:
    groups = {name: each for name, each in raw.groups.items() if 0 < len(name.encode()) <= NAME_WIDTH}
    blocks = {shape: raw.cells[shape] for shape in shapes_in(raw)}
    members = [[group.cells] for group in groups.values()]
    for shape in "quad", "triangle", "edge":
        parts = [getattr(group, SHAPES[shape].part).astype(np.int32) for group in groups.values()]
        if len(rows := join(parts, SHAPES[shape].corners)):
            first = sum(map(len, blocks.values()))
            blocks[shape] = distinct_rows(rows)
            for own, part in zip(members, parts, strict=True):
                own.append(first + find_rows(part, blocks[shape]))
    output = OutputNodes(raw)
    with create_hdf5(path) as file:
        _folder(file, "INFOS_GENERALES", MAJ=3, MIN=0, REL=0)
        blank = dict.fromkeys(["NOM", "UNI"], " " * 48) | {"UNT": "", "DES": "hybcy"}
        mesh = _folder(file, "ENS_MAA/mesh", DIM=3, ESP=3, REP=0, SRT=0, TYP=0, NXI=-1, NXT=-1, **blank)
        step = _folder(mesh, _NO_STEP, CGT=1, PDT=0.0, **dict.fromkeys(["NDT", "NOR", "NXI", "NXT", "PVI", "PVT"], -1))
        fas = _folder(file, "FAS/mesh")
        nodes = _folder(step, "NOE", CGS=1, CGT=1, PFL=_NO_PROFILE)
        _folder(fas, "FAMILLE_ZERO", NUM=0)
        _write_array(nodes, "COO", output.points)
        vertices = [group.vertices for group in groups.values()]
        _write_array(nodes, "FAM", _write_families(fas, "NOEUD", 1, len(output.points), list(groups), vertices))
        count = sum(map(len, blocks.values()))
        numbers = _write_families(fas, "ELEME", -1, count, list(groups), list(map(join, members)))
        by_type = _folder(step, "MAI", CGT=1)
        for shape, corners in blocks.items():
            rows = output.connectivity(shape, corners, MIRRORED if shape in CORNERS else GMSH).copy()
            rows[:, : corners.shape[1]] = corners[:, MIRRORS.get(shape, slice(None))]
            code = 100 * SHAPES[shape].dimension + rows.shape[1]
            block = _folder(by_type, _NAMES[shape, rows.shape[1]], CGS=1, CGT=1, GEO=code, PFL=_NO_PROFILE)
            _write_array(block, "NOD", rows.astype(np.int32) + 1)
            _write_array(block, "FAM", numbers[: len(rows)])
            numbers = numbers[len(rows) :]


def _write_families(parent: Any, kind: str, sign: int, count: int, names: list[str], members: list[Ints]) -> Ints:
    """Write the families of the nodes or of the cells. Returns the family of each node or cell."""
    numbers, lists = families(count, members)
    of_kind = _folder(parent, kind) if len(lists) > 1 else None
    for number, groups in enumerate(lists[1:], 1):
        listed = _folder(_folder(of_kind, f"FAM_{sign * number}", NUM=sign * number), "GRO", NBR=len(groups))
        rows = np.frombuffer(b"".join(names[k].encode().ljust(NAME_WIDTH, b"\0") for k in groups), np.int8)
        listed.create_dataset("NOM", (len(groups),), np.dtype((np.int8, NAME_WIDTH)))[:] = rows.reshape(-1, NAME_WIDTH)
    return (sign * numbers).astype(np.int32)


def _folder(parent: Any, name: str, **attributes: Any) -> Any:
    """Create an HDF5 group, which is not a group of the mesh."""
    group = parent.create_group(name, track_order=True)
    for key, value in attributes.items():
        # MED's library takes a string with its final null.
        group.attrs[key] = np.array(value, f"S{len(value) + 1}") if isinstance(value, str) else value
    return group


def _write_array(parent: Any, name: str, rows: np.ndarray) -> None:
    parent.create_dataset(name, data=rows.ravel("F")).attrs.update(CGT=1, NBR=len(rows))
