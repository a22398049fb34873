"""Writes HDF5 files by way of memory. The HDF5 library may crash the program if one of its own writes fails."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hybcy.io.parsing.hdf5_netcdf import missing_package


@contextmanager
def create_hdf5(path: Path) -> Iterator[Any]:
    """Yield an empty `h5py.File`, and save it at the end."""
    try:
        import h5py
    except ImportError as error:
        raise missing_package(error) from error
    with h5py.File(buffer := io.BytesIO(), "w") as file:
        yield file
    path.write_bytes(buffer.getbuffer())
