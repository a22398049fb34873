"""How the compiled kernels run: on how many threads, in how much memory, and with which vector instructions."""

import importlib
import importlib.util
import numbers
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType

# GNU OpenMP reads this as it loads. Its idle threads would spin for milliseconds, which on a busy machine makes a
# small solve ten times slower.
if "OMP_WAIT_POLICY" not in os.environ:
    os.environ.setdefault("GOMP_SPINCOUNT", "5000")

try:
    from hybcy.kernels._cpu import features
except ModuleNotFoundError:
    raise ImportError(
        f"Python found hybcy's source in {Path(__file__).parent}, where nothing is compiled. Either run "
        "`pip install -e .` in the checkout, or leave the checkout to use a copy that you have installed."
    ) from None

_MOST_THREADS = 1024
_OMP_PAUSE_SOFT = 1


def _default_threads() -> int:
    requested = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if requested.isdecimal() and int(requested) > 0:
        return min(int(requested), _MOST_THREADS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def set_threads(n: int | None = None) -> None:
    """Set how many threads the kernels use.

    The default, which ``None`` restores, is ``OMP_NUM_THREADS`` or else the cores this process may use.
    A forked child starts with one thread, and stays with it if OpenMP is older than version 5.

    Args:
        n: From 1 to 1024. No result depends on it.

    Examples:
        >>> hybcy.set_threads(1)
        >>> hybcy.set_threads()
    """
    global _threads
    if n is None:
        n = _default_threads()
    if not isinstance(n, numbers.Integral) or not 1 <= n <= _MOST_THREADS:
        raise ValueError(f"The number of threads must be a whole number from 1 to {_MOST_THREADS}, not {n!r}")
    _threads = int(n)


def threads() -> int:
    return _threads if _can_start_threads else 1


def memory() -> float:
    """The bytes of physical memory, or the container's limit if that is lower."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits, default=32e9)


def vector_paths() -> list[str]:
    """The vector paths that this build has and this processor runs, fastest first."""
    wide = [path for path in ("avx512", "avx2") if features()[path]]
    return [path for path in wide if importlib.util.find_spec(f"hybcy._core_{path}")] + ["baseline"]


@contextmanager
def vector_path(name: str) -> Iterator[None]:
    """Use one of `vector_paths` for a while, to test or measure it."""
    global _path
    previous, _path = _path, name
    try:
        yield
    finally:
        _path = previous


def load_kernels(module: str) -> ModuleType:
    """The build of a compiled module for the current vector path."""
    return importlib.import_module(module if _path == "baseline" else f"{module}_{_path}")


def _end_idle_threads() -> bool:
    """Stop OpenMP's idle worker threads, and return whether that worked. OpenMP restarts them when needed."""
    # Only OpenMP 5 and later have this call, so look it up by name in the library that the kernels have loaded.
    try:
        import ctypes

        core = importlib.util.find_spec("hybcy._core")
        return core is not None and ctypes.PyDLL(core.origin).omp_pause_resource_all(_OMP_PAUSE_SOFT) == 0
    except (ImportError, OSError, AttributeError):
        return False


def _before_fork() -> None:
    """GNU OpenMP's threads do not survive a fork: a child that waited for them, even to end them, would hang."""
    global _child_can_start_threads
    _child_can_start_threads = False  # in case of a Ctrl-C, after which the fork goes ahead
    _child_can_start_threads = _can_start_threads and _end_idle_threads()


def _in_forked_child() -> None:
    global _can_start_threads
    _can_start_threads = _child_can_start_threads
    set_threads(1)  # forked children usually form a process pool, which already fills the cores


_can_start_threads = features()["openmp"]
_child_can_start_threads = False
_threads = _default_threads()
_path = vector_paths()[0]
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_child=_in_forked_child)
