"""A file's bytes: loaded, inflated within a limit, and brought to one text encoding."""

import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from hybcy.errors import MeshError

_GZIP_MARK = b"\x1f\x8b"
# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")


def expansion_limit(file_size: int) -> int:
    """The most bytes that compression, includes or instances may turn a file of this size into."""
    return max(64 * 2**20, 200 * file_size)


class Inflater:
    """Inflates the compressed blocks of one file, and refuses to pass that file's limit."""

    def __init__(self, file_size: int) -> None:
        self._limit = expansion_limit(file_size)
        self._used = 0

    def reserve(self, size: int) -> None:
        self._used += size
        if self._used > self._limit:
            raise MeshError(
                f"its compressed data would inflate to {self._used:,} bytes or more, past the limit of "
                f"{self._limit:,} for a file of this size; save it without compression"
            )

    @staticmethod
    def block(packed: bytes, size: int, *, xz: bool = False) -> bytes:
        """A zlib or xz block whose `size` has been reserved."""
        decompressor = lzma.LZMADecompressor(memlimit=2**27) if xz else zlib.decompressobj()
        try:
            block = decompressor.decompress(packed, size + 1)
        except (zlib.error, lzma.LZMAError) as error:
            raise MeshError(f"a compressed block is damaged ({error})") from None
        if len(block) != size or not decompressor.eof:
            raise MeshError(f"a compressed block does not hold the {size:,} bytes that it declares")
        return block


@contextmanager
def _open_file(path: Path) -> Iterator[BinaryIO]:
    try:
        if path.is_dir():
            raise MeshError("this is a folder, not a file")
        if path.exists() and not path.is_file():
            raise MeshError("this is not a regular file")
        with path.open("rb") as file:
            yield file
    except MeshError:
        raise
    except FileNotFoundError:
        raise MeshError("the file does not exist") from None
    except (OSError, ValueError) as error:
        raise MeshError(f"the file cannot be read ({getattr(error, 'strerror', error)})") from None


def load(path: Path) -> bytes:
    """The bytes of a file, without any gzip wrapping."""
    with _open_file(path) as file:
        data = file.read()
    return _gunzip(data) if data.startswith(_GZIP_MARK) else data


def load_if_starts_with(path: Path, start: re.Pattern[bytes]) -> memoryview | None:
    """The file's bytes, or None if it starts otherwise. NumPy's memory has huge pages, so fills faster than `bytes`."""
    with _open_file(path) as file:
        if not start.match(file.read(256)):
            return None
        file.seek(0)
        return np.fromfile(file, np.uint8).data.toreadonly()


def _gunzip(packed: bytes) -> bytes:
    def chunks() -> Iterator[bytes]:
        with gzip.GzipFile(fileobj=io.BytesIO(packed)) as stream:
            yield from iter(lambda: stream.read(2**20), b"")

    try:
        # The size in gzip's trailer cannot be trusted, so measure first and keep nothing.
        inflater = Inflater(len(packed))
        for chunk in chunks():
            inflater.reserve(len(chunk))
        return b"".join(chunks())
    except (OSError, EOFError, zlib.error) as error:
        raise MeshError(f"its gzip compression is damaged or cut short ({error})") from None


def as_text(data: bytes) -> bytes:
    """Text with no byte-order mark, one byte for each ASCII character, and lines that end in a line feed."""
    for encoding in _WIDE_ENCODINGS:
        if _is_wide(data, encoding):
            data = data.decode(encoding, "replace").encode()
            break
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")  # DOS ends a file with Ctrl-Z
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def _is_wide(data: bytes, encoding: str) -> bool:
    start = data[:8].decode(encoding, "replace")
    return start.startswith("\ufeff") or (len(start) > 1 and start.isascii() and "\0" not in start)


def decode_name(name: bytes) -> str:
    """A name in UTF-8 or, failing that, in the Western European code page of Windows."""
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("cp1252", "replace")


def quote(text: bytes) -> str:
    """A piece of a file as it appears in messages."""
    return repr(decode_name(text.strip()[:40].partition(b"\n")[0]))
