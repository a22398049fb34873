"""A series of ``.vtu`` files, with the ``.pvd`` file by which ParaView plays them."""

from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from xml.sax.saxutils import quoteattr

from hybcy.errors import Error
from hybcy.io.atomic import final_names, whole_file


def write_series(
    path: str | PathLike[str], times: Sequence[float], writers: Sequence[Callable[[Path], object]]
) -> None:
    """``a.pvd`` comes with ``a_0000.vtu`` and so on. None of them appears until all are written."""
    if Path(path).suffix.lower() != ".pvd":
        raise Error(
            f"A series is written as a .pvd file beside its .vtu files, so {Path(path).name!r} must end in .pvd"
        )
    with whole_file(path) as draft, final_names(draft, path):
        lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<VTKFile type="Collection" version="0.1">', "<Collection>"]
        for number, (time, write) in enumerate(zip(times, writers, strict=True)):
            write(piece := draft.with_name(f"{draft.stem}_{number:04}.vtu"))
            lines.append(f'<DataSet timestep="{time!r}" file={quoteattr(piece.name)}/>')
        draft.write_text("\n".join([*lines, "</Collection>", "</VTKFile>", ""]), "utf-8")
