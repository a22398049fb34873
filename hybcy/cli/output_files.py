"""Keeps a command's outputs off its inputs, and puts them in place only when all have been written."""

import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from hybcy import Error
from hybcy.io.atomic import check_companions, final_names, whole_file

#: How formats name further files that a compiled library opens, unseen by Python.
_REFERENCES = {".geo": r'"([^"\n]+)"', ".xdmf": r">\s*([^<>\n]+?):/", ".xmf": r">\s*([^<>\n]+?):/"}

_watchers: list[set[Path]] = []


class Files:
    """The inputs and outputs of one run. Outputs that cannot be written are refused before any work."""

    def __init__(self, inputs: list[Path], outputs: list[Path | None]) -> None:
        self._inputs: set[Path] = set()
        self._outputs = [path for path in outputs if path is not None]
        for path in inputs:
            self._add_input(path)
        for number, path in enumerate(self._outputs):
            self._protect_inputs(path)
            if any(_is_same(path, other) for other in self._outputs[:number]):
                raise Error(f"two outputs are the same file, {path}")
            with suppress(_Rehearsal), whole_file(path):
                raise _Rehearsal

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Count each file that is opened meanwhile as an input, such as those that a deck includes."""
        _watch_opened_files()
        _watchers.append(self._inputs)
        try:
            yield
        finally:
            _watchers.pop()
        for path in self._outputs:
            self._protect_inputs(path)

    def write(self, writers: Mapping[Path | None, Callable[[Path], object]]) -> list[str]:
        """Call the writer of each path that is given, and list those paths."""
        wanted = {path: writer for path, writer in writers.items() if path is not None}
        with ExitStack() as stack:
            for path, writer in wanted.items():
                draft = stack.enter_context(whole_file(path))
                with final_names(draft, path):
                    writer(draft)
                self._protect_inputs(path)
                for companion in check_companions(draft, path):
                    self._protect_inputs(draft.parent.with_name(companion.name))
        return list(map(str, wanted))

    def _add_input(self, path: Path) -> None:
        with suppress(OSError, ValueError):  # the reader will name the fault
            if path.is_file() and (path := path.resolve()) not in self._inputs:
                self._inputs.add(path)
                if pattern := _REFERENCES.get(path.suffix.lower()):
                    for name in re.findall(pattern, path.read_text("utf-8", "replace")):
                        self._add_input(path.parent / name)

    def _protect_inputs(self, output: Path) -> None:
        if any(_is_same(output, path) for path in list(self._inputs)):
            raise Error(f"{output} is an input, and would be overwritten; give the output another name")


class _Rehearsal(Exception):
    """Leaves `whole_file` after its checks."""


def _is_same(first: Path, second: Path) -> bool:
    with suppress(OSError, ValueError):
        return os.path.realpath(first) == os.path.realpath(second) or first.samefile(second)
    return False


@cache
def _watch_opened_files() -> None:
    def hook(event: str, details: tuple[Any, ...]) -> None:
        if _watchers and event == "open" and not isinstance(details[0], int):
            _watchers[-1].add(Path(os.fsdecode(details[0])))

    sys.addaudithook(hook)
