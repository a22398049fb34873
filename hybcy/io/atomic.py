"""Atomic writing: a file appears complete, or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hybcy.errors import Error


@contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path of the same name, and move what is written there into place on success.

    Files that the writer puts beside it, such as the HDF5 half of an XDMF file, move with it.

    Raises:
        Error: The place cannot be written. A file that was there stays as it was.
    """
    target = Path(path)
    try:
        if "\0" in str(target):
            raise Error(f"cannot write {str(path)!r}: its name holds a null character")
        real = Path(os.path.realpath(target))  # write through a link, not over it
        _require_replaceable(real, path)
        if not real.parent.is_dir():
            raise Error(f"cannot write {path}: the folder {target.parent} does not exist")
        # A folder in the same place keeps the move on one file system, where it is atomic.
        with tempfile.TemporaryDirectory(prefix=".hybcy-", dir=real.parent) as folder:
            draft = Path(folder, target.name)
            yield draft
            companions = check_companions(draft, path)
            if real.exists():
                shutil.copymode(real, draft)
            for companion in companions:
                companion.replace(real.with_name(companion.name))
            draft.replace(real)
    except OSError as error:
        raise Error(f"cannot write {path}: {error.strerror or error}") from error


def check_companions(draft: Path, path: str | os.PathLike[str]) -> list[Path]:
    """The files beside the draft of `path`. Raises if one cannot be moved into place, so that none is."""
    companions = sorted(set(draft.parent.iterdir()) - {draft})
    for each in companions:
        _require_replaceable(draft.parent.with_name(each.name), Path(path).with_name(each.name))
    return companions


def _require_replaceable(real: Path, name: str | os.PathLike[str]) -> None:
    if real.exists() and not real.is_file():
        raise Error(f"cannot write {name}: it is {'a folder' if real.is_dir() else 'not a regular file'}")
    if real.exists() and not os.access(real, os.W_OK):
        raise Error(f"cannot write {name}: the file is read-only")


@contextmanager
def final_names(draft: Path, path: str | os.PathLike[str]) -> Iterator[None]:
    """Let errors name `path` and the files beside it, in place of their drafts."""
    try:
        yield
    except Error as error:
        folder = os.fspath(path).removesuffix(Path(path).name)
        error.args = (str(error).replace(f"{draft.parent}{os.sep}", folder),)
        raise
