"""Safe reading of HDF5 and netCDF files, whose libraries may raise anything and allocate whatever a file declares."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybcy._types import Floats, Ints
from hybcy.errors import MeshError
from hybcy.io.parsing.file_content import Inflater, decode_name

_EXTRAS = {"h5py": "hdf5", "netCDF4": "exodus"}


def missing_package(error: ImportError) -> MeshError:
    advice = f"hybcy[{_EXTRAS[error.name]}]" if error.name in _EXTRAS else error.name
    return MeshError(f"this format needs the package {error.name}: pip install '{advice}'")


@contextmanager
def library_errors(form: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            yield
    except ImportError as error:
        raise missing_package(error) from error
    except (MeshError, MemoryError, Warning):
        raise
    except Exception as error:
        raise MeshError(
            f"it is damaged, cut short or no {form} file ({type(error).__name__}: {str(error)[:200]})"
        ) from error


class Loader:
    """Loads the arrays of one file, up to the limit on how far that file may expand."""

    def __init__(self, file_size: int) -> None:
        self._inflater = Inflater(file_size)

    def ints(self, stored: Any) -> Ints:
        return self._load_array(stored, "iu").astype(np.int64)

    def floats(self, stored: Any) -> Floats:
        return self._load_array(stored, "iuf").astype(np.float64)

    def names(self, stored: Any, width: int | None = None) -> list[str]:
        """The names in an array that has a row of characters for each."""
        array = np.ascontiguousarray(self._load_array(stored, "Siu"))
        letters = array.view(np.uint8) if array.dtype.kind == "S" else array.astype(np.uint8)
        rows = letters.reshape(-1, width or array.shape[-1])
        return [decode_name(row.tobytes().partition(b"\0")[0]).strip() for row in rows]

    def _load_array(self, stored: Any, kinds: str) -> NDArray[Any]:
        if getattr(stored, "external", None) or getattr(stored, "is_virtual", False):
            raise MeshError("an array is stored in another file")
        self._inflater.reserve(math.prod(stored.shape) * max(getattr(getattr(stored, "dtype", None), "itemsize", 8), 8))
        if (array := np.asarray(stored[:])).dtype.kind not in kinds:
            raise MeshError(f"an array holds values of the type {array.dtype}, which have no meaning there")
        return array
