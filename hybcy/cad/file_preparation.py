"""Brings a CAD file into a form that Gmsh reads to the end, in a copy if need be."""

import os
import re
import tempfile
from pathlib import Path

from hybcy.io.parsing.file_content import as_text

SUFFIXES = (".step", ".stp", ".brep", ".brp", ".stl", ".geo")
_STL_HEADER, _STL_TRIANGLE = 84, 50
#: What matters in a script. Comments and strings are matched so as to be passed over.
_TOKENS = re.compile(
    rb"""//[^\n]* | /\*.*?\*/ | "[^"]*" | '[^']*'
    | \b(?P<exit>Exit\b[^;]*;) | \b(?P<save>Save\b) | \b(?P<here>CurrentDir(?:ectory)?\b)
    | \b(?P<reader>(?:Include|Merge|MergeWithBoundingBox)\b | ShapeFromFile\s*\((?P<call>))
      \s*(?P<name>(?:"[^"]*"|[^;"])+?) (?=\s*(?(call)\)\s*[;}]|;))""",
    re.VERBOSE | re.DOTALL,
)


def readable(path: Path, folder: Path, readers: tuple[Path, ...] = ()) -> Path:
    """The file, or its copy within `folder`. `readers` are the scripts that led to it."""
    data = path.read_bytes()
    text = as_text(data)
    if _fits_binary_stl(data) and b"\0" in text:  # a letter of UTF-32 also passes for a count of triangles
        return path
    if path.suffix.lower() == ".geo":
        text = _moved_script(text, path, folder, readers, must_move=text != data.replace(b"\r\n", b"\n"))
    if text == data.replace(b"\r\n", b"\n"):
        return path
    copy = Path(tempfile.mkdtemp(dir=folder), path.name)
    copy.write_bytes(text + b"\n")
    return copy


def _fits_binary_stl(data: bytes) -> bool:
    count = int.from_bytes(data[_STL_HEADER - 4 : _STL_HEADER], "little")
    return 0 < count <= (len(data) - _STL_HEADER) / _STL_TRIANGLE


def _moved_script(text: bytes, path: Path, folder: Path, readers: tuple[Path, ...], must_move: bool) -> bytes:
    """A script that reads the same files from another folder, saves there, and leaves Gmsh running."""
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
            target = readable(source, folder, (*readers, source.resolve()))
        must_move |= target != source
        return b'%s "%s"' % (token["reader"], os.fsencode(target.as_posix()))

    moved = _TOKENS.sub(rewrite, text)
    return moved if must_move else text
