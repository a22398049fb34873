import base64
import zlib

import meshio
import numpy as np
import pytest
from mesh_files import HEXES, POINTS, TETS, VTK, VTU, VTU_PIECE, assert_house, members, read

from hybcy.errors import MeshError, MeshWarning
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


def test_a_tag_array_may_be_in_only_some_pieces(tmp_path):
    raw = read(tmp_path, "a.vtu", VTU.replace(VTU_PIECE, VTU_PIECE + VTU_PIECE.replace("côté", "other")))
    assert members(raw) == {"côté": {"cells": [2, 3]}, "other": {"cells": [4, 5]}}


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


@pytest.mark.parametrize(("kind", "message"), [(11, "a hex, but has 12 nodes"), (8, "a quad, but has 12 nodes")])
def test_a_voxel_or_a_pixel_has_only_its_corners(tmp_path, kind, message):
    with pytest.raises(MeshError, match=message):
        read(tmp_path, "a.vtu", VTU.replace("12 10 10", f"{kind} 0 10").replace("8 12 16", "12 12 16"))


def piece_with_ghosts(marks, name="vtkGhostType"):
    return VTU_PIECE.replace("<CellData>", f'<CellData><DataArray type="UInt8" Name="{name}">{marks}</DataArray>')


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "first", "second"), [("vtkGhostType", "16 1 1", "1 0 2"), ("vtkGhostLevels", "0 1 2", "2 0 0")]
)
def test_ghosts_are_copies_and_their_pieces_are_one_mesh(tmp_path, name, first, second):
    raw = read(
        tmp_path, "a.vtu", VTU.replace(VTU_PIECE, piece_with_ghosts(first, name) + piece_with_ghosts(second, name))
    )
    assert (raw.cells["hex"].tolist(), raw.cells["tet"].tolist()) == (HEXES.tolist(), TETS.tolist())
    assert members(raw) == {"côté": {"cells": [1, 2]}}


def test_ghosts_in_a_lone_piece_are_reported(tmp_path):
    legacy = VTK + "FIELD FieldData 1\nvtkGhostType 1 3 unsigned_char\n1 0 32\n"
    for name, text in ("a.vtu", VTU.replace(VTU_PIECE, piece_with_ghosts("0 1 32"))), ("a.vtk", legacy):
        with pytest.warns(MeshWarning, match="2 cells are marked as ghosts"):
            assert list(read(tmp_path, name, text).cells) == ["hex"]


@pytest.mark.parametrize(
    "array",
    [
        "COLOR_SCALARS mat_id 1\n0.027451 0 0.027451\n",
        "GLOBAL_IDS mat_id int\n7 0 7\n",
        "FIELD f 2\npoint_data 1 3 int\n1 1 1\nmat_id  1  3  signed_char\n7 0 7\n",
    ],
)
def test_forms_of_a_tag_array(tmp_path, array):
    text = VTK[: VTK.index("SCALARS")].replace("house", "dataset of a house") + array
    assert members(read(tmp_path, "a.vtk", text)) == {"volume_7": {"cells": [1, 2]}}


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("kind", ["STRUCTURED_POINTS", "RECTILINEAR_GRID", "STRUCTURED_GRID"])
def test_structured_grids(tmp_path, kind, binary):
    def numbers(values):
        return (np.array(values, ">f8").tobytes() if binary else " ".join(map(str, np.ravel(values))).encode()) + b"\n"

    axes = {b"X": [1, 3, 5], b"Y": [0, 1], b"Z": [2, 6]}
    points = [[x, y, z] for z in axes[b"Z"] for y in axes[b"Y"] for x in axes[b"X"]]
    geometry = {
        "STRUCTURED_POINTS": b"SPACING 2 1 4\nORIGIN 1 0 2\n",
        "RECTILINEAR_GRID": b"".join(b"%b_COORDINATES %d double\n" % (k, len(v)) + numbers(v) for k, v in axes.items()),
        "STRUCTURED_GRID": b"POINTS 12 double\n" + numbers(points),
    }
    header = f"# vtk DataFile Version 5.1\n\n{'BINARY' if binary else 'ASCII'}\nDATASET {kind}\nDIMENSIONS 3 2 2\n"
    tags = b"CELL_DATA 2\nCOLOR_SCALARS mat_id 1\n" + (b"\n\xff\n" if binary else b"0.0392157 1\n")
    raw = read(tmp_path, "a.vtk", header.encode() + geometry[kind] + tags)
    assert raw.points.tolist() == points
    assert raw.cells["hex"].tolist() == [[0, 1, 4, 3, 6, 7, 10, 9], [1, 2, 5, 4, 7, 8, 11, 10]]
    assert members(raw) == {"volume_10": {"cells": [0]}, "volume_255": {"cells": [1]}}
