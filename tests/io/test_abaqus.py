import re
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mesh_files import ABAQUS, ABAQUS_PART, POINTS, assert_house, members, read
from samples import sample

from hybcy.errors import MeshError, MeshWarning
from hybcy.io import read_raw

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
        ("*NSET, NSET=x, GENERATE\n2, 9, 3", {"vertices": [1, 4, 7]}),
        ("*NSE, NS=x, GEN\n2, 4", {"vertices": [1, 2, 3]}),
        ("*ELS, ELS=x,\ngen\n10, 30, 20", {"cells": [0, 2]}),
        ("*ELEM, TY=S3, EL=x\n1, 5,6,9", {"triangles": [[4, 5, 8]]}),
        ("*SURF, NAM=x, TYPE=NOD\n9", {"vertices": [8]}),
        ("*NODE, NSET=x\n2, 1., 0., 0.", {"vertices": [1]}),
        ("*NSET, NSET=a b\n1\n*NSET, NSET=AB\n2\n*NSET, NSET=x\nA  B", {"vertices": [0, 1]}),
        ('*NSET, NSET="a b"\n1\n*NSET, NSET=ab\n2\n*NSET, NSET=x\n"A B"', {"vertices": [0]}),
        ('*NSET, NSET="a b"\n1\n*NSET, NSET=x\na b', {"vertices": [0]}),
        ('*NSET, NSET=a b\n1\n*NSET, NSET=x\n"a b"', {"vertices": [0]}),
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
        ("20, 5, 6, 7, 9\n30,", "20, 5, 6, 7, 9, 30,", "line 18: element 20 does not have the 4 nodes"),
        ("30, 5, 7, 8, 9,", "30, 5, 7, 8", "line 19: element 30 does not have the 4 nodes"),
        ("0, 0, 1, 360", "0, 0, 1, 22,5", "line 30: .*decimals with a point"),
        ("BASE, Roof", "1 0", "line 22: .*'1 0'"),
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


@pytest.mark.parametrize(
    ("addition", "message", "vertices"),
    [
        ("*NSET, NSET=x, GENERATE\n2, 999999999999, 3", "line 25: .*GENERATE range only 3 are defined", [1, 4, 7]),
        ("*NSET, NSET=x, GENERATE\n1, 2, 1, 5, 6, 1", "line 25: GENERATE takes one range", [0, 1]),
        ("*NSET, NSET=x\n3, 44", "line 24: .*node 44, which is not defined", [2]),
        ("*NSET, NSET=x, GENRATE\n1, 3", "line 24: .*no option GENRATE", [0, 2]),
        ("*NSET, NSET=x\n1\n* and these\n2, 3", "line 26: .*a comment needs two stars", [0]),
        ("*NODE, NSET=x\n10, 1, 2, 3,25", "line 25: .*decimals with a point", [9]),
        ("*NODE, NSET=x\n10, 1,5, 2,5, 3,25", "line 25: .*decimals with a point", [9]),
        ("*NODE, NSET=x\n10\n11, 1, 2, 3", "line 25: .*put at the origin", [9, 10]),
    ],
)
def test_doubtful_lines_are_named(tmp_path, addition, message, vertices):
    with pytest.warns(MeshWarning, match=message):
        assert members(read(tmp_path, "a.inp", ABAQUS_PART + addition))["x"] == {"vertices": vertices}


@pytest.mark.parametrize(
    "line",
    [
        *("*ELEMNET, TYPE=C3D4", "*ELEMENTS", "*CELLS, TYPE=C3D4", "*ELEMENT TYPE=C3D4", "*ELEMENT; TYPE=C3D4"),
        *("*TETS, ELSET=more", "* more tets", "*", "*MATERIAL, NAME=m\nELEMENT, TYPE=C3D4"),
    ],
)
def test_no_keyword_drops_cells_in_silence(tmp_path, line):
    with pytest.warns(MeshWarning, match="line 24: the keyword .* is not read"):
        assert_house(read(tmp_path, "a.inp", f"{ABAQUS_PART}{line}\n40, 1, 2, 3, 5\n"))


@pytest.mark.parametrize(
    "addition",
    [
        "*BOUNDARY\n1, 1, 3",
        "*EQUATION\n2\n1, 1, 1., 2, 1, -1.",
        "*ORIENTATION, NAME=o\n1, 1, 1, 2, 1, 1",
        "*SOLID SECTION, ELSET=base, MATERIAL=m\n1,",
        "*A KEYWORD OF NEXT YEAR, TYPE=NEW\n1., 2.",
        "*STEP\n*CONTROLS\n8, 10, 9, 16, 10, 4\n*ELEMENT OUTPUT\nS\n*NODE PRINT\nU\n*END STEP",
        "*NODE\n9, 0.5, 0.5, 3., 0., 0.6, 0.8",
    ],
)
def test_valid_keywords_give_no_warning(tmp_path, addition):
    assert_house(read(tmp_path, "a.inp", ABAQUS_PART + "*NSET, NSET=x\n1\n" + addition))


def test_real_decks_give_no_false_warning():
    for path in sample("decks").glob("*.inp"):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*elements of the type")
            assert read_raw(path).cells


@given(surplus=st.lists(st.integers(0, 4), min_size=2, max_size=2).filter(any), comma=st.sampled_from(["", ","]))
def test_surplus_nodes_are_left_out(tmp_path, surplus, comma):
    text = ABAQUS_PART.replace("7, 9\n", f"7, 9{', 1' * surplus[0]}{comma}\n")
    with pytest.warns(MeshWarning, match=f"line {16 if surplus[0] else 17}: .* more than the 4 nodes"):
        assert_house(read(tmp_path, "a.inp", text.replace("8, 9,\n", f"8, 9{', 2' * surplus[1]}{comma}\n")))


@given(data=st.data())
def test_keywords_and_options_may_be_cut_short_and_spaced_out(tmp_path, data):
    def respelt(match):
        word = match[0][: data.draw(st.integers(3, len(match[0])))]
        return " ".join(word) if data.draw(st.booleans()) else word

    words = r"(?<=\*)(Node|Element|Elset|Nset|Surface|Part|Instance)|generate|(type|elset|nset|name|instance)(?==)"
    raw = read(tmp_path, "a.inp", re.sub(words, respelt, ABAQUS))
    assert_house(raw)
    assert members(raw) == GROUPS | {"tip": {"vertices": [8]}}


def test_a_group_keeps_the_first_spelling_of_its_name(tmp_path):
    text = ABAQUS.replace("name=First", "name=Fir st") + "*NSET, NSET=Far side\nFirst.1\n*NSET, NSET=FARSIDE\nFirst.2"
    assert members(read(tmp_path, "a.inp", text)) == GROUPS | {
        "tip": {"vertices": [8]},
        "Far side": {"vertices": [0, 1]},
    }


def test_a_triangle_has_no_fourth_edge(tmp_path):
    nodes = "*NODE\n1, 0, 0, 0\n2, 1, 0, 0\n3, 0, 1, 0\n4, 0, 0, 1\n"
    elements = "*ELEMENT, TYPE=C3D4\n1, 1, 2, 3, 4\n*ELEMENT, TYPE=S3\n2, 1, 2, 3\n"
    with pytest.raises(MeshError, match="a triangle has no edge E4"):
        read(tmp_path, "a.inp", nodes + elements + "*SURFACE, NAME=rim\n2, E4\n")
