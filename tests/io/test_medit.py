import pytest
from mesh_files import MEDIT, assert_house, members, meshb, read

from hybcy.errors import MeshError, MeshWarning


def test_references_become_groups(tmp_path):
    raw = read(tmp_path, "a.mesh", MEDIT.replace("3.0 0", "3.0 4"))
    assert_house(raw)
    assert members(raw) == {
        "surface_5": {"quads": [[0, 1, 2, 3]]},
        "volume_7": {"cells": [1, 2]},
        "point_4": {"vertices": [8]},
    }


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_binary_versions(tmp_path, version, order):
    raw = read(tmp_path, "a.meshb", meshb(version, order))
    assert_house(raw)
    assert members(raw) == {"volume_10": {"cells": [0]}, "volume_8": {"cells": [1, 2]}}


def test_repeated_nodes_are_passed_on(tmp_path):
    raw = read(tmp_path, "a.mesh", MEDIT.replace("5 6 7 8 0", "9 9 9 9 0"))
    assert raw.cells["hex"].tolist() == [[0, 1, 2, 3, 8, 8, 8, 8]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Tetrahedra\n2", "Tetrahedra\n1", "line 25: expected a keyword, found '5'"),
        ("Tetrahedra\n2", "Tetrahedra\n3", "line 26: expected a whole number, found 'End'"),
        ("Tetrahedra", "TetrahedraP3", "'TetrahedraP3' are not supported"),
        ("5 7 8 9 7", "0 7 8 9 7", "tet 2 refers to node 0"),
        ("Vertices 9", "Vertices 99999999999", "a count is wrong"),
    ],
)
def test_faults_are_named(tmp_path, old, new, message):
    with pytest.raises(MeshError, match=message):
        read(tmp_path, "a.mesh", MEDIT.replace(old, new))


@pytest.mark.parametrize(("new", "message"), [("", "End is missing"), ("Bricks 0 End", "section 'Bricks'")])
def test_what_may_hide_cells_is_reported(tmp_path, new, message):
    with pytest.warns(MeshWarning, match=message):
        read(tmp_path, "a.mesh", MEDIT.replace("End", new))


def test_a_flat_mesh_is_refused(tmp_path):
    with pytest.raises(MeshError, match="2D mesh"):
        read(
            tmp_path,
            "a.mesh",
            "MeshVersionFormatted 1 Dimension 2 Vertices 3 0 0 0 1 0 0 0 1 0 Triangles 1 1 2 3 0 End",
        )
