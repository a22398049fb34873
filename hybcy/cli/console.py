"""What a command prints: its result on standard output, and all else on standard error."""

import json
import logging
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import cycle
from shutil import get_terminal_size
from typing import Any, TextIO

from hybcy.errors import table_lines

_ERASE_LINE = "\r\x1b[K"
_REDRAW_SECONDS = 0.15

Table = dict[str, list[str]]


class Console(logging.Handler):
    """Shows a result as text or JSON and, on a terminal, a line of progress that follows the library's log."""

    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json, self._detail, self._shows_progress = as_json, "", False
        self._warnings: list[str] = []
        #: Set on all ranks but the first.
        self.is_silent = False
        self.seconds: dict[str, float] = {}
        #: The size at which a CAD part is meshed, and the tets that it should give.
        self.forecast: dict[str, float] = {}
        #: What JSON reports beside an error.
        self.salvage: dict[str, Any] = {}

    @contextmanager
    def listening(self) -> Iterator[None]:
        logger = logging.getLogger("hybcy")
        level = logger.level
        logger.setLevel(logging.DEBUG)
        logger.addHandler(self)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("always", UserWarning)
                warnings.showwarning = self._warn
                yield
        finally:
            logger.removeHandler(self)
            logger.setLevel(level)

    def emit(self, record: logging.LogRecord) -> None:
        if hasattr(record, "n_tets"):
            self.forecast = {key: getattr(record, key) for key in ("size", "n_tets")}
            self.note(record.getMessage())
        elif hasattr(record, "round") and self._shows_progress:
            self.note(record.getMessage())
        elif hasattr(record, "iteration") or record.name == "hybcy.cad":
            self._detail = record.getMessage()

    @contextmanager
    def step(self, phase: str, activity: str) -> Iterator[None]:
        """Time a phase, and show that it is going on."""
        start, done, self._detail = time.perf_counter(), threading.Event(), ""
        spinner = threading.Thread(target=self._spin, args=(activity, start, done), daemon=True)
        self._shows_progress = sys.stderr.isatty() and not self.is_silent
        if self._shows_progress:
            spinner.start()
        try:
            yield
        finally:
            done.set()
            if self._shows_progress:
                spinner.join()
                self._write(sys.stderr, _ERASE_LINE)
            self._shows_progress = False
            self.seconds[phase] = time.perf_counter() - start

    def result(self, data: dict[str, Any], *tables: Table) -> None:
        if self._as_json:
            self._write_json(data)
            return
        width = max(len(title) for table in tables for title in table) + 2
        rows = ["".join(f"{_printable(line)}\n" for line in table_lines(table, width)) for table in tables]
        self._write(sys.stdout, "\n".join(rows))

    def note(self, message: str) -> None:
        line = _printable(" ".join(part.strip() for part in message.splitlines()))
        self._write(sys.stderr, f"{_ERASE_LINE * self._shows_progress}{line}\n")

    def fail(self, message: str) -> None:
        self.note(f"error: {message}")
        if self._as_json:
            self._write_json({"error": message} | self.salvage)

    def _warn(self, message: Warning | str, *details: Any, **more: Any) -> None:
        if str(message) not in self._warnings:
            self._warnings.append(str(message))
            self.note(f"warning: {message}")

    def _spin(self, activity: str, start: float, done: threading.Event) -> None:
        for mark in cycle("|/-\\"):
            if done.wait(_REDRAW_SECONDS):
                return
            line = _printable(f"{mark} {activity}, {time.perf_counter() - start:.0f} s  {self._detail}")
            self._write(sys.stderr, _ERASE_LINE + line[: get_terminal_size().columns - 1])

    def _write_json(self, data: dict[str, Any]) -> None:
        plain = json.loads(json.dumps(data | {"warnings": self._warnings}), parse_constant=lambda name: None)
        self._write(sys.stdout, json.dumps(plain, indent=2) + "\n")

    def _write(self, stream: TextIO, text: str) -> None:
        if not self.is_silent:
            encoding = stream.encoding or "utf-8"
            stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
            stream.flush()


def _printable(text: str) -> str:
    """Names come from files, and must not steer the terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
