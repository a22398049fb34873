"""``hybcy check``, ``hybcy convert`` and ``hybcy mesh``."""

from argparse import Namespace
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from hybcy import Error, Mesh, MeshError, mesh_cad, read_mesh
from hybcy._types import Floats
from hybcy.cli.console import Console, Table
from hybcy.cli.output_files import Files
from hybcy.cli.summaries.solution_summary import Data, mesh_table, size_table
from hybcy.errors import warn
from hybcy.io.formats.meshio_files import meshio_formats
from hybcy.io.formats.vtk.vtu_writer import write_vtu
from hybcy.mesh.selection.wildcards import match_all_names

_CELL_TYPES = {4: "tetra", 5: "pyramid", 6: "wedge", 8: "hexahedron"}


def check(options: Namespace, console: Console) -> None:
    files = Files([options.mesh], [options.offenders, options.picture])
    require_picture(options.picture)
    if options.offenders and options.offenders.suffix.lower() != ".vtu":
        raise Error(f"the offenders go to a VTU file, so {options.offenders.name!r} must end in .vtu")
    try:
        checked = _read(options, files, console)
    except MeshError as error:
        console.salvage["written"] = files.write(_offenders(options.offenders, error.offenders, console))
        if console.salvage["written"]:
            error.args = (f"{str(error).rstrip('.')}. The cells at fault are in {options.offenders}",)
        raise
    names = match_all_names(options.groups, checked.groups)
    with console.step("write", "Writing"):
        writers = _offenders(options.offenders, checked.report.offenders, console)
        written = files.write(writers | {options.picture: partial(_draw, checked, names, options.view)})
    report = checked.report.table()
    report["Curved cells"] = report["Curved cells"] or ["none"]
    _report(checked, report, written, console, faces=names)


def convert(options: Namespace, console: Console) -> None:
    files = Files([options.mesh], [_mesh_output(options.output)])
    converted = _read(options, files, console)
    with console.step("write", f"Writing {options.output.name}"):
        written = files.write({options.output: converted.write})
    _report(converted, mesh_table(converted.report.as_dict()), written, console)


def mesh(options: Namespace, console: Console) -> None:
    files = Files([options.cad], [_mesh_output(options.output), options.picture])
    require_picture(options.picture)
    with console.step("mesh", f"Meshing {options.cad.name}"):
        sizes = dict(options.sizes)
        made = mesh_cad(
            options.cad,
            options.size,
            cells=options.cells,
            sizes=sizes,
            time_limit=options.time_limit,
            bond=not options.no_bond,
        )
    try:
        names = match_all_names(options.groups, made.groups)
    except MeshError as error:  # no reason to throw the mesh away
        warn(f"{error}. All are shown")
        names = []
    with console.step("write", f"Writing {options.output.name}"):
        written = files.write({options.output: made.write, options.picture: partial(_draw, made, names, options.view)})
    table = mesh_table(made.report.as_dict()) | size_table(console.forecast) | {"Volume": [f"{made.volume:.6g}"]}
    _report(made, table, written, console, faces=names)


def require_picture(path: Path | None) -> None:
    """Fail before the work, not after it, on a missing extra or an unknown format."""
    if path is not None:
        from hybcy.drawing.picture import check_format

        check_format(path)


def _mesh_output(path: Path) -> Path:
    if not meshio_formats(path):
        raise Error(f"no mesh format is known by the extension of {path.name!r}; .msh and .vtu keep everything")
    return path


def _read(options: Namespace, files: Files, console: Console) -> Mesh:
    with console.step("read", f"Reading {options.mesh.name}"), files.reading():
        return read_mesh(options.mesh, repair=not options.no_repair)


def _draw(mesh: Mesh, names: list[str], view: str | Sequence[float], path: Path) -> None:
    from hybcy.mesh.pictures import can_label

    mesh.plot(path, groups=names or can_label(mesh), view=view)


def _offenders(
    path: Path | None, cells: tuple[Floats, ...], console: Console
) -> dict[Path | None, Callable[[Path], object]]:
    """A writer for the cells at fault, if they are wanted and there are any."""
    cells = tuple(corners for corners in cells if len(corners))
    if not cells:
        if path is not None:
            console.note(f"No single cell is at fault, so {path} is not written.")
        return {}
    points = np.vstack([corners.reshape(-1, 3) for corners in cells])
    numbers = np.split(np.arange(len(points)), np.cumsum([corners.size // 3 for corners in cells])[:-1])
    blocks = [
        (_CELL_TYPES[corners.shape[1]], own.reshape(corners.shape[:2]))
        for corners, own in zip(cells, numbers, strict=True)
    ]
    return {path: partial(write_vtu, points=points, cells=blocks)}


def _report(mesh: Mesh, table: Table, written: list[str], console: Console, faces: list[str] | None = None) -> None:
    """With `faces`, the table has those groups alone, or all if it is empty, and tells which face is which."""
    low, high = mesh.points.min(axis=0).tolist(), mesh.points.max(axis=0).tolist()
    data: Data = {
        "mesh": mesh.report.as_dict(),
        "bounds": [low, high],
        "groups": {
            name: {kind: len(members) for kind, members in group.parts().items()} for name, group in mesh.groups.items()
        },
        "written": written,
    }
    if console.forecast:
        data["size"] = console.forecast["size"]
    groups = {name: mesh.groups[name] for name in faces or mesh.groups}
    lines = []
    if faces is not None:
        data["faces"], lines = mesh.faces.as_dict(), mesh.faces.lines(list(groups))
    if console.forecast:  # a part has hundreds of faces, and one row for each is enough
        groups = {name: group for name, group in groups.items() if name not in mesh.faces or len(group.cells)}
    noise = 1e-12 * np.abs([low, high]).max()
    ends = np.where(np.abs([low, high]) < noise, 0.0, [low, high]).T
    width = max(map(len, groups), default=0)
    table = table | {
        "Extent": [", ".join(f"{axis} {a:.6g} to {b:.6g}" for axis, (a, b) in zip("xyz", ends, strict=True))],
        "Groups": [f"{name:<{width}}  {group}" for name, group in groups.items()] or ["none"] * (not lines),
        "Faces": lines,
        "Wrote": written,
    }
    console.result(data, table)
