"""Rules of ANSYS, I-DEAS, Exodus and MED files that simple writers never use."""

import warnings

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mesh_checks import CUBE
from mesh_files import members, read
from scipy.io import netcdf_file

import hybcy
from hybcy.io import read_raw

pytestmark = pytest.mark.filterwarnings("error")

#: Two boxes of 2 x 3 x 5, one on top of the other.
TOWER = np.vstack([CUBE, CUBE[4:] + np.array([0, 0, 1])]) * [2.0, 3.0, 5.0]
LOWER, UPPER = list(range(1, 9)), list(range(5, 13))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("formats")


def columns(numbers, width=10):
    return "".join(f"{number:{width}}" for number in numbers) + "\n"


def node_block(form="3i9", widths=(9, 9, 9)):
    lines = (
        "".join(f"{number:{width}}" for number, width in zip((node, 77, 88), widths, strict=False))
        + "".join(f"{value:16.8E}" for value in point)
        for node, point in enumerate(TOWER, 1)
    )
    return f"/PREP7\nNBLOCK,6,SOLID\n({form},6e16.8)\n" + "\n".join(lines) + "\nN,R5.3,LOC,-1,\n"


def compact_block(number, nodes):
    return f"eblock,9,compact\n(21i10)\n{columns([number, *nodes])}-1\n"


def solid_block(number, kind, nodes):
    return f"EBLOCK,19,SOLID\n(31i10)\n{columns([1, kind, 1, 1, 0, 0, 0, 0, len(nodes), 0, number, *nodes])}-1\n"


@given(st.lists(st.integers(2, 12), min_size=1, max_size=3), st.booleans())
def test_ansys_coordinates_follow_all_whole_numbers_of_the_format(folder, widths, is_counted):
    form = ",".join(f"{'1' * is_counted}i{width}" for width in widths)
    raw = read(folder, "a.cdb", node_block(form, widths) + "ET,1,185\n" + compact_block(1, LOWER))
    np.testing.assert_array_equal(raw.points, TOWER)


@given(
    st.permutations(["et,4,185", "mat,7", "TYPE,4", "real,2", "*set,a,'$mat,8,'"]),
    st.lists(st.sampled_from(["$", " $ ", "\t$", "\n", " ! $ mat,9\n", "\n/COM, a $ mat,9\n"]), min_size=5, max_size=5),
)
def test_ansys_commands_may_share_a_line(folder, commands, joints):
    joined = "".join(command + joint for command, joint in zip(commands, joints, strict=True))
    text = node_block() + "ET,1,70\n" + compact_block(1, LOWER) + joined + compact_block(2, UPPER)
    assert members(read(folder, "a.cdb", text)) == {"volume_1": {"cells": [0]}, "volume_7": {"cells": [1]}}


@given(
    st.integers(0, 11),
    st.sampled_from(
        [
            "ET,2,200,{}",
            "et,2,mesh200 $ keyopt,2,1,{} $ keyo,2,2,1",
            "ET,2,200\nKEYOP, 2, 1, {}",
            "ETBLOCK,1,1\n(2i9,19a9)\n        2      200{:9}        0\n-1",
        ]
    ),
    st.booleans(),
)
def test_the_first_key_option_is_the_shape_of_mesh200(folder, option, definition, is_compact):
    tet = [5, 6, 8, 9]
    nodes = {8: tet, 9: tet + [0] * 6, 10: UPPER, 11: UPPER + [0] * 12}.get(option, [9, 10, 11, 12])
    block = "TYPE,2\n" + compact_block(2, nodes) if is_compact else solid_block(2, 2, nodes)
    text = node_block() + f"ET,1,185\n{definition.format(option)}\n" + solid_block(1, 1, LOWER) + block
    with warnings.catch_warnings(record=True, action="always") as caught:
        cells = read(folder, "a.cdb", text).cells
    assert any("left out" in str(each.message) for each in caught) == (option < 8)
    expected = {"hex": [LOWER, UPPER] if option > 9 else [LOWER]} | ({"tet": [tet]} if option in (8, 9) else {})
    assert {shape: (rows + 1).tolist() for shape, rows in cells.items()} == expected


def test_mesh200_over_a_solid_is_left_out(folder):
    text = node_block() + "ET,1,185\nET,2,200,10\n" + solid_block(1, 1, LOWER) + solid_block(2, 2, LOWER)
    with pytest.warns(hybcy.MeshWarning, match="type 200"):
        assert read(folder, "a.cdb", text).cell_ids["hex"].tolist() == [1]


def universal_file(kind, nodes):
    points = "".join(columns([node, 1, 1, 11]) + columns(point, 25) for node, point in enumerate(TOWER, 1))
    cells = columns([1, 115, 1, 1, 7, 8]) + columns(LOWER) + columns([2, kind, 1, 1, 7, len(nodes)]) + columns(nodes)
    group = columns([1, 0, 0, 0, 0, 0, 0, 1]) + "skin\n" + columns([8, 2, 0, 0])
    return "".join(f"    -1\n  {n}\n{body}    -1\n" for n, body in ((2411, points), (2412, cells), (2467, group)))


#: Each type of face, with its numbers of corners and of nodes.
FACES = [(71, 4, 4), (72, 3, 6), (73, 3, 9), (74, 3, 3), (75, 4, 8), (76, 4, 12), (91, 3, 3), (92, 3, 7), (95, 4, 9)]


@given(st.sampled_from(FACES), st.permutations(range(1, 13)))
def test_the_corners_of_universal_faces(folder, face, nodes):
    kind, corners, count = face
    expected = np.array(nodes[: count - count % corners : count // corners]) - 1
    raw = read(folder, "a.unv", universal_file(kind, nodes[:count]))
    assert members(raw) == {"skin": {"quads" if corners == 4 else "triangles": [expected.tolist()]}}


@given(st.sampled_from(["QUAD", "quad4", "SHELL", "shell4"]), st.integers(1, 6))
def test_an_exodus_quad_has_edges_and_a_shell_has_faces_too(folder, kind, side):
    arrays = {"coord": TOWER.T, "connect1": np.int32([LOWER]), "connect2": np.int32([LOWER[4:]])}
    with netcdf_file(folder / "a.exo", "w") as file:
        for name, array in (arrays | {"elem_ss1": np.int32([2]), "side_ss1": np.int32([side])}).items():
            axes = [f"{name}_{axis}" for axis in range(array.ndim)]
            for axis, size in zip(axes, array.shape, strict=True):
                file.createDimension(axis, size)
            file.createVariable(name, array.dtype, axes)[:] = array
        file.variables["connect1"].elem_type, file.variables["connect2"].elem_type = "HEX", kind
    sides = [{4, 5, 6, 7}] * 2 * kind.upper().startswith("SHELL") + [{4, 5}, {5, 6}, {6, 7}, {7, 4}]
    if side > len(sides):
        with pytest.raises(hybcy.MeshError, match=f"side {side} of a quad"):
            read_raw(folder / "a.exo")
    else:
        [[found]] = members(read_raw(folder / "a.exo"))["surface_1"].values()
        assert set(found) == sides[side - 1]


def med_file(folder, points, system, units):
    hybcy.Mesh(points, [range(8)]).write(path := folder / "a.med")
    with h5py.File(path, "r+") as file:
        file["ENS_MAA/mesh"].attrs.update(REP=system, UNI=np.bytes_("".join(unit.ljust(16) for unit in units)))
    return path


@given(st.sampled_from([1, 2]), st.sampled_from(["", "rad", "deg", "DEGREES"]), st.floats(0.1, 2.5))
def test_med_axes_may_be_cylindrical_or_spherical(folder, system, unit, start):
    r, a, b = (CUBE * [2, 0.4, 0.5] + [7, start, 1]).T
    angles = np.degrees if unit.lower().startswith("d") else np.array
    if system == 1:
        stored, units, expected = [r, angles(a), b], ["mm", unit, "dm"], [r * np.cos(a), r * np.sin(a), b]
    else:
        stored, units = [r, angles(a), angles(b)], ["mm", unit, unit]
        expected = [r * np.sin(a) * np.cos(b), r * np.sin(a) * np.sin(b), r * np.cos(a)]
    mesh = hybcy.read_mesh(med_file(folder, np.transpose(stored), system, units), repair=False)
    np.testing.assert_allclose(mesh.points.T, expected, atol=1e-12)


def test_med_angles_that_cannot_be_radians_need_a_unit(folder):
    with pytest.raises(hybcy.MeshError, match="cylindrical, and an angle spans 30"):
        hybcy.read_mesh(med_file(folder, CUBE * [1, 30, 1] + [5, 0, 0], 1, ["", "", ""]))
