"""Runs Gmsh in a process of its own, because it can crash or hang."""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from hybcy.cad.messages import Failure, Job, Message, Strategy


class GmshProcess:
    """Runs one job in a new folder within `root`. The worker writes its messages there, in files numbered from 0."""

    def __init__(self, job: Job, strategy: Strategy, root: Path) -> None:
        self._folder, self._n_read = Path(tempfile.mkdtemp(dir=root)), 0
        (self._folder / "job").write_bytes(pickle.dumps((job, strategy)))
        settings = {
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),  # to import this copy of hybcy
            "OMP_NUM_THREADS": "1",  # so that each run gives the same mesh
            "OPENBLAS_NUM_THREADS": "1",
        }
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.worker", str(self._folder)],
            env=os.environ | settings,
            cwd=self._folder,  # Gmsh drops files of its own there
            stdin=subprocess.PIPE,  # when the pipe closes, the worker knows that this process was killed
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # so that what a script has started ends with it
        )

    def read_messages(self) -> Iterator[Message]:
        """The messages since the last call, followed by a `Failure` if the process has ended."""
        code = self._process.poll()
        while (file := self._folder / f"message-{self._n_read}").exists():
            self._n_read += 1
            yield pickle.loads(file.read_bytes())
        if code is not None:
            yield Failure(f"Gmsh stopped with code {code}")

    def end(self) -> None:
        if hasattr(os, "killpg"):
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.communicate()
