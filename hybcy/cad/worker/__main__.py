"""One run of Gmsh, on the job in the folder that is given."""

import os
import pickle
import shutil
import signal
import sys
import threading
from itertools import count
from pathlib import Path

from hybcy.cad.messages import GmshMissing, Message

folder, numbers = Path(sys.argv[1]), count()


def send(message: Message) -> None:
    draft = folder / "draft"
    draft.write_bytes(pickle.dumps(message))
    draft.replace(folder / f"message-{next(numbers)}")


def end_with_the_caller(pipe: int) -> None:
    """Wait for the pipe to close, then clean up and exit, since a caller that was killed cannot do so."""
    os.read(pipe, 1)
    shutil.rmtree(folder.parent, ignore_errors=True)
    if hasattr(os, "killpg"):
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(1)


watcher = threading.Thread(target=end_with_the_caller, args=[os.dup(0)])
watcher.start()
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # a script's question must not wait for an answer
try:
    try:
        import gmsh  # noqa: F401
        import shapely  # noqa: F401
    except (ImportError, OSError) as error:  # the second if a system library is absent
        send(GmshMissing(str(error)))
    else:
        from hybcy.cad.worker.run_job import run

        job, strategy = pickle.loads((folder / "job").read_bytes())
        send(run(job, strategy, folder, send))
except BaseException:
    os._exit(1)  # or the watcher would keep this process alive
