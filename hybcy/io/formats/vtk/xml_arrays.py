"""The arrays of a VTK XML file: as text, in base64 or appended raw, and perhaps compressed."""

import base64
import binascii
import re
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from hybcy.errors import MeshError
from hybcy.io.parsing.cursor import Cursor
from hybcy.io.parsing.file_content import Inflater, as_text, decode_name

_TYPES = {f"{name}{8 * size}": f"{code}{size}" for name, code in [("Int", "i"), ("UInt", "u")] for size in (1, 2, 4, 8)}
_TYPES |= {"Float32": "f4", "Float64": "f8"}
_APPENDED = re.compile(rb"<AppendedData([^>]*)>\s*_")
_ZLIB, _LZMA = "vtkZLibDataCompressor", "vtkLZMADataCompressor"


class _Stream:
    """Bytes from raw data or from base64. Writers encode a header either with its data or apart from it."""

    def __init__(self, data: bytes, position: int, *, encoded: bool) -> None:
        self._data, self._position, self._encoded = data, position, encoded
        self._spare = b""

    def take(self, size: int) -> bytes:
        missing = max(0, size - len(self._spare))
        length = -(-missing // 3) * 4 if self._encoded else missing
        part = self._data[self._position : min(self._position + length, len(self._data))]
        self._position += len(part)
        try:
            part = self._spare + (base64.b64decode(part, validate=True) if self._encoded else part)
        except binascii.Error:
            raise MeshError("its base64 text is damaged or cut short") from None
        if len(part) < size:
            raise MeshError(f"it is cut short: {size:,} bytes should follow, but only {len(part):,} do")
        self._spare = part[size:]
        return part[:size]


class XmlArrays:
    """A file's XML tree as `root`, and a way to read its ``DataArray`` elements."""

    def __init__(self, data: bytes) -> None:
        self._inflater = Inflater(len(data))
        self._data, self._appended = data, _APPENDED.search(data)
        text = as_text(data[: self._appended.start()] + b"</VTKFile>" if self._appended else data)
        if b"<!DOCTYPE" in text:
            raise MeshError("a VTK file may not have a DOCTYPE")  # its entities could expand without bound
        try:
            self.root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", decode_name(text)))
        except (ElementTree.ParseError, ValueError) as error:
            raise MeshError(f"its XML is damaged or cut short: {error}") from None
        self._byte_order = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        self._compressor = self.root.get("compressor")

    def read(self, element: ElementTree.Element, count: int) -> NDArray[Any]:
        """An array that must have `count` values, as 64-bit integers or reals."""
        try:
            stored = self._type(element.get("type"))
            wide = np.float64 if stored.kind == "f" else np.int64
            if count < 0:
                raise MeshError("its length is negative")
            if element.get("format", "ascii") == "ascii":
                cursor = Cursor(_text(element))
                values = cursor.floats(count) if wide is np.float64 else cursor.ints(count)
                if cursor.word():
                    raise MeshError(f"it has more than the {count:,} values that it should")
                return values
            return np.frombuffer(self._bytes(self._stream(element), count * stored.itemsize), stored).astype(wide)
        except MeshError as error:
            raise MeshError(f"the array {element.get('Name', 'Points')!r}: {error}") from None

    def _type(self, name: str | None) -> np.dtype[Any]:
        if name not in _TYPES:
            raise MeshError(f"the type {name} is not supported")
        return np.dtype(self._byte_order + _TYPES[name])

    def _stream(self, element: ElementTree.Element) -> _Stream:
        if element.get("format") != "appended":
            return _Stream(b"".join(_text(element).split()), 0, encoded=True)
        if not self._appended:
            raise MeshError("the appended data is missing")
        position = self._appended.end() + count_in(element, "offset")
        return _Stream(self._data, position, encoded=b"base64" in self._appended[1])

    def _bytes(self, stream: _Stream, size: int) -> bytes:
        word = self._type("UInt64" if self.root.get("header_type") == "UInt64" else "UInt32")

        def header(count: int) -> list[int]:
            return np.frombuffer(stream.take(count * word.itemsize), word).tolist()

        if size == 0:
            return b""
        if not self._compressor:
            _require_size(header(1)[0], size)
            return stream.take(size)
        if self._compressor not in (_ZLIB, _LZMA):
            raise MeshError(f"{self._compressor} is not supported; save the file with zlib or no compression")
        blocks, block_size, last_size = header(3)
        packed_sizes, last_size = header(blocks), last_size or block_size
        _require_size((blocks - 1) * block_size + last_size if blocks else 0, size)
        self._inflater.reserve(size)
        sizes = [min(block_size, size)] * (blocks - 1) + [last_size]
        return b"".join(
            Inflater.block(stream.take(packed), unpacked, xz=self._compressor == _LZMA)
            for packed, unpacked in zip(packed_sizes, sizes, strict=True)
        )


def _text(element: ElementTree.Element) -> bytes:
    """The text of an array, without the XML elements that ParaView puts among its values."""
    return " ".join([element.text or "", *(child.tail or "" for child in element)]).encode()


def _require_size(found: int, expected: int) -> None:
    if found != expected:
        raise MeshError(f"it declares {found:,} bytes, but the file's counts call for {expected:,}")


def count_in(element: ElementTree.Element, attribute: str, default: str = "") -> int:
    value = (element.get(attribute) or default).strip()
    if not re.fullmatch(r"[0-9]{1,18}", value):
        raise MeshError(f"the {attribute} of a {element.tag} is {value[:40]!r}, which is no count")
    return int(value)
