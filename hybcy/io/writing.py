"""Picks the writer for a file by its extension."""

import os
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from hybcy.errors import MeshError, warn
from hybcy.io.atomic import whole_file
from hybcy.io.formats.abaqus.inp_writer import write_abaqus
from hybcy.io.formats.gmsh.msh_writer import write_gmsh
from hybcy.io.formats.med.med_writer import write_med
from hybcy.io.formats.meshio_files import meshio_formats, write_with_meshio
from hybcy.io.formats.meshio_mesh import MESHIO_TYPES
from hybcy.io.formats.nastran.bdf_writer import write_nastran
from hybcy.io.formats.vtk.vtu_writer import write_vtu
from hybcy.io.formats.xdmf import write_xdmf
from hybcy.io.groups import Group, with_lone_vertices
from hybcy.io.output.output_nodes import OutputNodes
from hybcy.io.parsing.node_orders import VTK
from hybcy.io.raw import RawMesh, shapes_in
from hybcy.io.reading import EXTENSIONS, read_file
from hybcy.kernels._rows import find_rows
from hybcy.reference.cells import HEX_FACES, QUAD_TRIANGLES, TET_FACES

_ADVICE = ".msh and .vtu keep everything"
_OWN_WRITERS = {"abaqus": write_abaqus, "nastran": write_nastran, "med": write_med, "xdmf": write_xdmf}
_SOLVERS = {"abaqus": "CalculiX or Abaqus", "nastran": "Nastran"}
_QUADRATIC_TYPES = {"hex": "hexahedron27", "tet": "tetra10"}


def write_raw(path: str | os.PathLike[str], raw: RawMesh) -> None:
    """Write cells and groups in the format that the extension names, whole or not at all."""
    try:
        match Path(path).suffix.lower():
            case ".msh":
                with whole_file(path) as draft:
                    write_gmsh(draft, raw)
            case ".vtu":
                _write_grid(path, raw)
            case _:
                _write_other(Path(path), raw)
    except MeshError as error:
        raise MeshError(f"cannot write {os.fspath(path)}: {error}") from error.__cause__


def _write_grid(path: str | os.PathLike[str], raw: RawMesh) -> None:
    nodes, is_curved = OutputNodes(raw), raw.mid_nodes is not None
    types = _QUADRATIC_TYPES if is_curved else MESHIO_TYPES
    blocks = [(types[shape], rows) for shape, rows in nodes.cell_blocks(VTK).items()]
    write_vtu(path, nodes.points, blocks, groups=raw.groups, curved=is_curved)


def _format_of(path: Path) -> str:
    if (form := EXTENSIONS.get(path.suffix.lower(), "")) in _OWN_WRITERS:
        return form
    if not (formats := meshio_formats(path)):
        raise MeshError(f"no format to write is known by the extension {path.suffix!r}; {_ADVICE}")
    return formats[0]


def _write_other(path: Path, raw: RawMesh) -> None:
    """Write a format that cannot hold everything. meshio drops data silently, so read the file back and compare."""
    form = _format_of(path)
    with whole_file(path) as draft:
        if form in _OWN_WRITERS:
            _OWN_WRITERS[form](draft, raw)
        else:
            write_with_meshio(draft, form, raw)
        try:
            with warnings.catch_warnings(action="ignore"):
                written = read_file(draft)
        except MeshError as error:
            raise MeshError(f"the format {form} does not keep this mesh (read back, {error}); {_ADVICE}") from None
        for shape in shapes_in(raw):
            if len(written.cells.get(shape, ())) != len(raw.cells[shape]):
                raise MeshError(f"the format {form} would lose cells of the shape {shape}; {_ADVICE}")
    if raw.mid_nodes is not None and written.mid_nodes is None:
        warn(f"{path.name}: the cells are written straight, so the curved surface is lost; .msh and .vtu keep it")
    if form in _SOLVERS and (count := _count_of_junctions(raw)):
        warn(
            f"{path.name}: at {count:,} quads a hex meets two tets. {_SOLVERS[form]} does not join them, and "
            "so solves a cracked part. For that solver, write mesh.split_hexes(1), or mesh with tets alone"
        )
    if form == "cgns":
        warn(f"{path.name}: this is meshio's own layout, which other readers of CGNS do not open")
    if lost := [name for name, group in raw.groups.items() if not _is_kept(group, written.groups.get(name), raw)]:
        warn(f"{path.name}: these groups are lost in this format: {', '.join(map(repr, lost))}; {_ADVICE}")


def _is_kept(group: Group, written: Group | None, raw: RawMesh) -> bool:
    if written is None:
        return False
    if raw.mid_nodes is not None:  # a solver's sets list the mid-nodes too
        written = replace(written, vertices=written.vertices[written.vertices < len(raw.points)])
    return str(with_lone_vertices(written)) == str(with_lone_vertices(group))


def _count_of_junctions(raw: RawMesh) -> int:
    if not (len(hexes := raw.cells.get("hex", ())) and len(tets := raw.cells.get("tet", ()))):
        return 0
    quads = np.asarray(hexes)[:, HEX_FACES].reshape(-1, 4)
    triangles = np.asarray(tets)[:, TET_FACES].reshape(-1, 3)
    halves = quads[np.isin(quads, tets).all(axis=1)][:, QUAD_TRIANGLES].reshape(-1, 3)
    found = find_rows(halves, triangles)
    return int((found >= 0).reshape(-1, 4).any(axis=1).sum())
