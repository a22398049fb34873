import base64
import zlib

import meshio
import numpy as np
import pytest
from mesh_files import HEXES, POINTS, TETS, VTK, VTU, VTU_PIECE, assert_house, members, read

from hybcy.errors import MeshError
from hybcy.io import read_raw


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.vtu", {"binary": False}),
        ("a.vtu", {"compression": None}),
        ("a.vtu", {"compression": "lzma", "header_type": "UInt64"}),
        ("a.vtk", {"binary": True, "fmt_version": "4.2"}),
        ("a.vtk", {"binary": True, "fmt_version": "5.1"}),
        ("a.vtk", {"binary": False, "fmt_version": "5.1"}),
    ],
)
def test_files_that_meshio_writes(tmp_path, name, options):
    mesh = meshio.Mesh(POINTS, [("tetra", TETS), ("hexahedron", HEXES)], cell_data={"mat_id": [[2, 2], [0]]})
    getattr(meshio, name[2:]).write(tmp_path / name, mesh, **options)
    raw = read_raw(tmp_path / name)
    assert_house(raw)
    assert members(raw) == {"volume_2": {"cells": [1, 2]}}


def test_a_voxel_is_a_hex(tmp_path):
    raw = read(tmp_path, "a.vtk", VTK)
    assert_house(raw)
    assert raw.cell_ids["tet"].tolist() == [0, 2]


def test_every_piece_is_read(tmp_path):
    raw = read(tmp_path, "a.vtu", VTU.replace(VTU_PIECE, 2 * VTU_PIECE))
    assert raw.cells["tet"].tolist() == [*TETS.tolist(), *(TETS + 9).tolist()]
    assert members(raw) == {"côté": {"cells": [2, 3, 4, 5]}}


def with_appended_points(payload, options, encoding="raw", count=9):
    start, stop = VTU.index("<Points>"), VTU.index("</Points>")
    text = VTU[:start] + '<Points><DataArray type="Float64" format="appended" offset="0"/>' + VTU[stop:]
    text = text.replace("<VTKFile", f"<VTKFile {options}").replace('Points="9"', f'Points="{count}"')
    opening = text.replace("</VTKFile>", f'<AppendedData encoding="{encoding}">\n _')
    return opening.encode() + payload + b"\n</AppendedData></VTKFile>"


@pytest.mark.parametrize("encoding", ["raw", "base64"])
def test_appended_blocks_of_the_other_byte_order(tmp_path, encoding):
    data = POINTS.astype(">f8").tobytes()
    blocks = [zlib.compress(data[:128]), zlib.compress(data[128:])]
    parts = [np.array([2, 128, 88, *map(len, blocks)], ">u4").tobytes(), b"".join(blocks)]
    payload = b"".join(parts if encoding == "raw" else map(base64.b64encode, parts))
    options = 'byte_order="BigEndian" compressor="vtkZLibDataCompressor"'
    assert_house(read(tmp_path, "a.vtu", with_appended_points(payload, options, encoding)))


@pytest.mark.parametrize(
    ("count", "declared", "message"),
    [(9, 216, "does not hold the 216 bytes"), (9, 2**31, "counts call for 216"), (10**8, 24 * 10**8, "past the limit")],
)
def test_a_block_cannot_inflate_past_its_size_or_the_limit(tmp_path, count, declared, message):
    block = zlib.compress(bytes(10**6))
    payload = np.array([1, declared, 0, len(block)], "<u4").tobytes() + block
    with pytest.raises(MeshError, match=message):
        read(tmp_path, "a.vtu", with_appended_points(payload, 'compressor="vtkZLibDataCompressor"', count=count))


def test_a_structured_grid_is_read_within_the_limit(tmp_path):
    text = VTK[: VTK.index("UNS")] + "STRUCTURED_POINTS\nDIMENSIONS {}\nORIGIN 0 0 0\nSPACING 1 1 1\n"
    assert read(tmp_path, "a.vtk", text.format("3 2 2")).cells["hex"].shape == (2, 8)
    with pytest.raises(MeshError, match="past the limit"):
        read(tmp_path, "a.vtk", text.format("3000 2000 2000"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("12 10 10", "12 42 10", "cell 1 is of VTK type 42"),
        ("12 10 10", "10 10 10", "cell 0 is a tet, but has 8 nodes"),
        ("8 12 16", "13 12 16", "offsets of cell 1"),
        ("6 7 8<", "6 7 9<", "cell 2 refers to node 9"),
        ("12 10 10", "12 10 10 10", "more than the 3 values"),
        ("12 10 10", "7 9 9", "surface or 2D"),
        ("</Piece>", "", "XML is damaged.*line"),
    ],
)
def test_faults_are_named(tmp_path, old, new, message):
    with pytest.raises(MeshError, match=message):
        read(tmp_path, "a.vtu", VTU.replace(old, new))
