"""Formats that are recognised but not read. Each is refused with a message that names it."""

import re

from hybcy.errors import MeshError

_ADVICE = "is not read; export the mesh as .inp, .bdf, .msh or another format in the manual"
#: The message for each pattern that a file may start with.
_STARTS = {
    rb"\$NOD\b": "MSH version 1 is not read; save it from Gmsh as 4.1 or 2.2",
    rb"ISO-10303-21|DBRep_DrawableShape|CASCADE Topology": "this is a CAD model, not a mesh; mesh it first",
    rb"version https://git-lfs": "this is a Git LFS pointer, not the mesh itself",
    rb"MFEM ": "MFEM's own format is not read",
    rb"\[HEAD\]": "geogram's text format is not read; save it as .geogram",
    rb"(?i)(?:\$[^\n]*\n\s*)*\*KEYWORD\b": f"LS-DYNA's keyword format {_ADVICE}",
    rb"#RADIOSS": f"Radioss's format {_ADVICE}",
    rb"CONTROL INFO": f"Gambit's neutral format {_ADVICE}",
}
_EXTENSIONS = {
    ".rad": "Radioss's format",
    ".cas": "Fluent's case format",
    ".neu": "the neutral format of Femap or Gambit",
    ".frd": "CalculiX's format for results",
    ".odb": "Abaqus's database",
    ".op2": "Nastran's format for results",
    **dict.fromkeys([".k", ".key", ".dyn"], "LS-DYNA's keyword format"),
    **dict.fromkeys([".pat", ".ntl"], "Patran's neutral format"),
    **dict.fromkeys([".mphtxt", ".mphbin"], "COMSOL's format"),
    **dict.fromkeys([".cub", ".cub5"], "Cubit's own format"),
    **dict.fromkeys([".rst", ".db"], "ANSYS's binary format"),
    ".foam": "OpenFOAM's format",
}


def refuse_by_content(start: bytes) -> None:
    for signature, cause in _STARTS.items():
        if re.match(signature, start.lstrip()):
            raise MeshError(cause)


def refuse_by_extension(suffix: str) -> None:
    if suffix in _EXTENSIONS:
        raise MeshError(f"{_EXTENSIONS[suffix]} {_ADVICE}")
