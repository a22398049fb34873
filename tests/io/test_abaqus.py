import numpy as np
import pytest
from mesh_files import ABAQUS, ABAQUS_PART, POINTS, assert_house, members, read

from hybcy.errors import MeshError, MeshWarning

pytestmark = pytest.mark.filterwarnings("error")

GROUPS = {
    "every": {"vertices": list(range(9))},
    "base": {"cells": [0]},
    "roof": {"cells": [1, 2]},
    "both": {"cells": [0, 1, 2]},
    "côté": {"quads": [[0, 1, 2, 3]]},
}


def test_sets_and_surfaces(tmp_path):
    raw = read(tmp_path, "a.inp", ABAQUS)
    assert_house(raw)
    assert raw.cell_ids["tet"].tolist() == [20, 30]
    assert members(raw) == GROUPS | {"tip": {"vertices": [8]}}


def test_an_instance_is_moved_and_then_turned(tmp_path):
    second = "*Instance, name=Second, part=HOUSE\n5., 0., 0.\n1,0,0, 1,0,2, 90.\n*End Instance\n"
    sets = "*Elset, elset=mix\nSecond.roof, first.10\n*Surface, name=top\nStreet.Second.base, s2\n"
    raw = read(tmp_path, "a.inp", ABAQUS.replace("*End Assembly", second + sets + "*End Assembly"))
    x, y, z = POINTS.T
    np.testing.assert_array_equal(raw.points[9:], np.column_stack([1 - y, x + 4, z]))
    assert raw.cells["hex"][1].tolist() == list(range(9, 17))
    groups = members(raw)
    assert (groups["First.roof"], groups["Second.roof"]) == ({"cells": [2, 3]}, {"cells": [4, 5]})
    assert (groups["mix"], groups["top"]) == ({"cells": [0, 4, 5]}, {"quads": [[13, 16, 15, 14]]})


@pytest.mark.parametrize(
    ("addition", "expected"),
    [
        ("*NSET, NSET=x, GENERATE\n2, 999999999999, 3", {"vertices": [1, 4, 7]}),
        ("*nset,nset=x,\n generate\n1,2", {"vertices": [0, 1]}),
        ("*NSET, NSET=x,\n1, 2\n*NSET, NSET=X\n2, 3", {"vertices": [0, 1, 2]}),
        ("*NSET, NSET=x, ELSET=roof", {"vertices": [4, 5, 6, 7, 8]}),
        ('*ELSET, ELSET="a, b"\n10\n*ELSET, ELSET=x\n"a, b", 30', {"cells": [0, 2]}),
        ("*NSET, NSET=x\n1\n*ELSET, ELSET=x\n20", {"cells": [1], "vertices": [0]}),
        ("*SURFACE, NAME=x, TYPE=NODE\n9, 1.", {"vertices": [8]}),
        ("*SURFACE, NAME=x\n20, S2\n20, S2\n30, S4", {"triangles": [[4, 8, 5], [7, 8, 4]]}),
        ("*ELEMENT, TYPE=S4R\n1, 1,2,3,4\n*SURFACE, NAME=x\n1, SPOS", {"quads": [[0, 1, 2, 3]]}),
        ("*ELEMENT, TYPE=CPS4, ELSET=x\n1, 5,6,9,9", {"triangles": [[4, 5, 8]]}),
        ("*ELEMENT, TYPE=B32, ELSET=x\n1, 1,2,3", {"edges": [[0, 2]]}),
    ],
)
def test_ways_to_make_a_group(tmp_path, addition, expected):
    assert members(read(tmp_path, "a.inp", ABAQUS_PART + addition))["x"] == expected


@pytest.mark.parametrize(("side", "axis", "value"), [(1, 2, 0), (2, 2, 1), (3, 1, 0), (4, 0, 1), (5, 1, 1), (6, 0, 0)])
def test_the_sides_of_a_hex(tmp_path, side, axis, value):
    raw = read(tmp_path, "a.inp", ABAQUS_PART + f"*Elset,elset=_x,internal\n10\n*Surface,name=x\n_x,S{side}")
    assert raw.points[raw.groups["x"].quads, axis].tolist() == [[value] * 4]
    assert "_x" not in raw.groups


@pytest.mark.parametrize(
    ("nodes", "expected"),
    [
        ("*NODE\n99, , 2.", [0, 2, 0]),
        ("*NODE, SYSTEM=C\n99, 2, 90, 3", [0, 2, 3]),
        ("*SYSTEM\n1, 1, 1\n*NODE\n99, 1, 2, 3", [2, 3, 4]),
        ("*SYSTEM\n1, 0, 0, 1, 5, 0\n*NODE\n99, 1, 2, 3", [-1, 1, 3]),
        ("*SYSTEM\n0, 0, 0, 0, 1, 0\n0, 0, 1\n*NODE\n99, 1, 2, 3", [3, 1, 2]),
        ("*SYSTEM\n1, 1, 1\n*SYSTEM\n*NODE\n99, 1, 2, 3", [1, 2, 3]),
    ],
)
def test_local_coordinates(tmp_path, nodes, expected):
    assert read(tmp_path, "a.inp", ABAQUS_PART + nodes).points[-1].tolist() == expected


def test_includes_nest_and_may_hold_only_data(tmp_path):
    heading, nodes = ABAQUS_PART[: ABAQUS_PART.index("*Element")].split("\n", 1)
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub" / "my nodes.txt").write_text(nodes, "utf-16")
    (tmp_path / "sub" / "mesh.inp").write_text(f'{heading}, input="my nodes.txt"', "utf-8")
    rest = ABAQUS_PART[ABAQUS_PART.index("*Element") :]
    raw = read(tmp_path, "a.inp", "*include, input=sub\\mesh.inp\n" + rest)
    assert_house(raw)
    assert members(raw) == GROUPS


def test_an_error_in_an_included_file_names_its_line(tmp_path):
    (tmp_path / "b.inp").write_text("*NODE\n1, 0, 0, 0\n2, x\n")
    with pytest.raises(MeshError, match=r"a\.inp: line 3 of b\.inp: .* found 'x'"):
        read(tmp_path, "a.inp", "**\n*INCLUDE, INPUT=b.inp\n")
    (tmp_path / "b.inp").write_text("*NODE\n1, 0, 0, 0\n")
    with pytest.raises(MeshError, match=r"a\.inp: line 3: .* found 'x'"):
        read(tmp_path, "a.inp", "**\n*INCLUDE, INPUT=b.inp\n2, x")


def test_includes_may_not_cycle_or_multiply(tmp_path):
    (tmp_path / "b.inp").write_text("*INCLUDE, INPUT=a.inp")
    with pytest.raises(MeshError, match=r"cycle: a\.inp -> b\.inp -> a\.inp"):
        read(tmp_path, "a.inp", "*INCLUDE, INPUT=b.inp")
    (tmp_path / "b.inp").write_text("**" + "x" * 100_000)
    with pytest.raises(MeshError, match="limit"):
        read(tmp_path, "a.inp", "*INCLUDE, INPUT=b.inp\n" * 1000)


def test_instances_may_not_multiply_without_bound(tmp_path):
    instances = "".join(f"*Instance, name=I{k}, part=P\n*End Instance\n" for k in range(1000))
    with pytest.raises(MeshError, match="limit"):
        read(tmp_path, "a.inp", f"*Part, name=P\n{ABAQUS_PART}**{'x' * 100_000}\n*End Part\n{instances}")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("c3d4", "CIN3D8", "line 17: elements of the type CIN3D8"),
        ("20, 5, 6, 7, 9", "20, 5, 6, 7", "line 18: element 20 does not have the 4 nodes"),
        ("20, 5, 6, 7, 9", "20, 5, 6, 7, 77", "element 20 refers to .*node 77"),
        ("20, 5, 6, 7, 9", "10, 5, 6, 7, 9", "element 10 is defined twice"),
        ("20, 5, 6, 7, 9", "20, 5, 6, 7.5, 9", "7.5 stands where an id should"),
        ("BASE, Roof", "BASE, attic", "line 22: .*'attic'"),
        ("base, S1", "base, S7", "no face S7"),
        ("\n9,\n", "\n99,\n", "node 99"),
        ("part=House", "part=Hut", "no part 'Hut'"),
        ("*End Part", "", "line 2: .*no \\*END PART"),
        ("*End Part", "*ELGEN\n10, 2\n*End Part", "ELGEN is not supported"),
        ("*Heading", "*Include, input=gone.inp", "line 1: cannot include 'gone.inp'"),
    ],
)
def test_faults_are_named(tmp_path, old, new, message):
    with pytest.raises(MeshError, match=message):
        read(tmp_path, "a.inp", ABAQUS.replace(old, new))


@pytest.mark.parametrize(
    ("addition", "message"),
    [
        ("*ELEMENT, TYPE=SPRINGA\n1, 1, 2", "SPRINGA are left out"),
        ("*Part, name=Spare\n*End Part", "'Spare' has no instance"),
        ("*ELSET, ELSET=x, INSTANCE=First\n10, 11", "element 11, which is not defined"),
        ("*SURFACE, NAME=x\nFirst.base", "'x' names no side"),
    ],
)
def test_what_is_left_out_is_reported(tmp_path, addition, message):
    with pytest.warns(MeshWarning, match=message):
        assert_house(read(tmp_path, "a.inp", ABAQUS + addition))
