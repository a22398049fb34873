"""Prepares a CAD file for Gmsh: fixes its encoding, and keeps a script from ending Gmsh or saving beside itself."""

import os
import re
import tempfile
from pathlib import Path

from hybcy.io.parsing.file_content import as_text

SUFFIXES = (".step", ".stp", ".iges", ".igs", ".brep", ".brp", ".stl", ".geo")
_STL_HEADER, _STL_TRIANGLE = 84, 50
#: The commands of a script that need rewriting. Comments and strings are matched in order to skip them.
_TOKENS = re.compile(
    rb"""//[^\n]* | /\*.*?\*/ | "[^"]*" | '[^']*'
    | \b(?P<exit>Exit\b[^;]*;) | \b(?P<save>Save\b) | \b(?P<here>CurrentDir(?:ectory)?\b)
    | \b(?P<reader>(?:Include|Merge|MergeWithBoundingBox)\b | ShapeFromFile\s*\((?P<call>))
      \s*(?P<name>(?:"[^"]*"|[^;"])+?) (?=\s*(?(call)\)\s*[;}]|;))""",
    re.VERBOSE | re.DOTALL,
)


def prepare_file(path: Path, folder: Path, readers: tuple[Path, ...] = ()) -> Path:
    """The file itself, or a corrected copy within `folder`. `readers` are the scripts that include it."""
    data = path.read_bytes()
    text = as_text(data)
    if _fits_binary_stl(data) and b"\0" in text:  # UTF-32 text can also look like a count of triangles
        return path
    is_changed = text != data.replace(b"\r\n", b"\n")
    if path.suffix.lower() == ".geo":
        is_changed |= not text.endswith(b"\n")  # Gmsh drops the statements of such a last line, without a word
        text, before = _relocate_script(text, path, folder, readers, must_move=is_changed), text
        is_changed |= text != before
    if not is_changed:
        return path
    copy = Path(tempfile.mkdtemp(dir=folder), path.name)
    copy.write_bytes(text + b"\n")
    return copy


def _fits_binary_stl(data: bytes) -> bool:
    count = int.from_bytes(data[_STL_HEADER - 4 : _STL_HEADER], "little")
    return 0 < count <= (len(data) - _STL_HEADER) / _STL_TRIANGLE


def _relocate_script(text: bytes, path: Path, folder: Path, readers: tuple[Path, ...], must_move: bool) -> bytes:
    """Rewrite a script to run from another folder: it reads the same files, saves there, and does not end Gmsh."""
    home = b'"%s/"' % os.fsencode(path.parent.as_posix())

    def rewrite(token: re.Match[bytes]) -> bytes:
        nonlocal must_move
        must_move |= bool(token["exit"] or token["save"])
        if token["exit"]:
            return b"Abort;"  # which only stops the reading
        if token["here"]:
            return home
        if not token["reader"]:
            return token[0]
        name = _TOKENS.sub(rewrite, token["name"])
        if not re.fullmatch(rb'"[^"]*"', name):
            is_relative = b'StrCmp(StrSub(%s, 0, 1), "/") && StrCmp(StrSub(%s, 1, 1), ":")' % (name, name)
            return b"%s StrChoice(%s, StrCat(%s, %s), %s)" % (token["reader"], is_relative, home, name, name)
        source = target = path.parent / os.fsdecode(name[1:-1])
        if not source.is_file():
            return token[0]
        if source.suffix.lower() in SUFFIXES and source.resolve() not in readers:
            target = prepare_file(source, folder, (*readers, source.resolve()))
        must_move |= target != source
        return b'%s "%s"' % (token["reader"], os.fsencode(target.as_posix()))

    moved = _TOKENS.sub(rewrite, text)
    return moved if must_move else text
