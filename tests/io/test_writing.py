import meshio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mesh_files import HEXES, POINTS, TETS, VTU, assert_house, gmsh_session, members, read

from hybcy.errors import Error, MeshError, MeshWarning
from hybcy.io import raw_from_meshio, raw_to_meshio, read_raw, write_raw
from hybcy.io.atomic import whole_file
from hybcy.io.formats.vtk.vtu_writer import write_vtu
from hybcy.io.groups import Group, with_lone_vertices
from hybcy.io.raw import CORNERS, RawMesh

GROUPS = {
    "all": Group(cells=np.arange(3)),
    'a "b" & <c>': Group(cells=np.array([0, 2]), quads=HEXES[:, :4], vertices=np.array([0, 8])),
    " côté: 温度 ": Group(quads=HEXES[:, :4], triangles=TETS[:, 1:], edges=np.array([[8, 4]])),
    "$EndPhysicalNames": Group(vertices=np.array([3])),
    "nothing": Group(),
}
HOUSE = RawMesh(POINTS, {"hex": HEXES, "tet": TETS}, groups=GROUPS)

NAMES = st.text(st.characters(exclude_categories=["Cc", "Cs", "Cn"]), min_size=1, max_size=20)


@st.composite
def raw_meshes(draw):
    random = np.random.default_rng(draw(st.integers(0, 2**16)))
    points = random.normal(size=(30, 3)) * 10.0 ** random.integers(-20, 20, (30, 3))

    def rows(count, width):
        return np.array([random.permutation(30)[:width] for _ in range(count)], int).reshape(-1, width)

    def some(count):
        return np.flatnonzero(random.random(count) < random.choice([0, 0.5]))

    shapes = draw(st.sets(st.sampled_from(list(CORNERS)), min_size=1))
    cells = {shape: rows(random.integers(1, 9), width) for shape, width in CORNERS.items() if shape in shapes}
    groups = {
        name: Group(
            cells=some(sum(map(len, cells.values()))),
            quads=rows(random.integers(2), 4),
            triangles=rows(random.integers(2), 3),
            edges=rows(random.integers(2), 2),
            vertices=some(30),
        )
        for name in draw(st.lists(NAMES, max_size=5))
    }
    return RawMesh(points, cells, groups=groups)


@pytest.mark.parametrize("route", ["a.msh", "A.VTU", "meshio"])
@given(raw=raw_meshes())
def test_everything_survives_a_round_trip(tmp_path, route, raw):
    if route == "meshio":
        back = raw_from_meshio(raw_to_meshio(raw))
    else:
        write_raw(tmp_path / route, raw)
        back = read_raw(tmp_path / route)
    np.testing.assert_equal((back.points, back.cells), (raw.points, raw.cells))
    assert members(back) == members(raw)


@pytest.mark.parametrize("name", ["a.msh", "a.vtu"])
def test_awkward_names_come_back(tmp_path, name):
    write_raw(tmp_path / name, HOUSE)
    assert members(read_raw(tmp_path / name)) == members(HOUSE)


def test_gmsh_opens_what_is_written(tmp_path):
    write_raw(tmp_path / "a.msh", HOUSE)
    with gmsh_session() as gmsh:
        gmsh.open(str(tmp_path / "a.msh"))
        sizes = {
            (dimension, tag): sum(
                len(tags)
                for entity in gmsh.model.getEntitiesForPhysicalGroup(dimension, tag)
                for tags in gmsh.model.mesh.getElements(dimension, entity)[1]
            )
            for dimension, tag in gmsh.model.getPhysicalGroups()
        }
        assert sizes == {(3, 1): 3, (3, 2): 2, (2, 2): 1, (0, 2): 2, (2, 3): 3, (1, 3): 1, (0, 4): 1}
        assert gmsh.model.getPhysicalName(2, 3) == " côté: 温度 "
        assert gmsh.model.mesh.getElementQualities([1, 2, 3], "volume") == pytest.approx([1, 1 / 3, 1 / 3])


def test_a_result_shows_its_groups_and_no_further_cells(tmp_path):
    tetra10 = np.hstack([TETS, np.zeros((2, 6), int)])
    groups = {"first tet": Group(cells=np.array([0])), "é&": Group(quads=HEXES[:, :4])}
    stress = np.arange(81.0).reshape(9, 3, 3)
    blocks = [("tetra10", tetra10), ("wedge", np.empty((0, 6), int)), ("hexahedron", HEXES)]
    write_vtu(tmp_path / "a.vtu", POINTS, blocks, point_data={"σ<": stress}, groups=groups)

    seen = meshio.read(tmp_path / "a.vtu")
    assert [(block.type, len(block)) for block in seen.cells] == [("tetra10", 2), ("hexahedron", 1)]
    assert np.concatenate(seen.cell_data["group:first tet"]).tolist() == [1, 0, 0]
    assert seen.point_data["group:é&"].tolist() == [1, 1, 1, 1, 0, 0, 0, 0, 0]
    np.testing.assert_array_equal(seen.point_data["σ<"], stress.reshape(9, 9))
    assert seen.field_data["hybcy:quads:é&"].tolist() == [[0, 1, 2, 3]]
    raw = read_raw(tmp_path / "a.vtu")
    assert_house(raw)
    assert members(raw) == {"first tet": {"cells": [1]}, "é&": {"quads": [[0, 1, 2, 3]]}}


@pytest.mark.parametrize(
    ("layout", "expected"), [("1 9 3", "read"), ("1 10 3", "stale"), ("2 9 3", "read"), ("3 9 3", "newer")]
)
def test_the_stored_layout_of_groups(tmp_path, layout, expected):
    fields = f"""<FieldData>
    <DataArray type="Int64" Name="hybcy:layout" NumberOfTuples="3">{layout}</DataArray>
    <DataArray type="Int64" Name="hybcy:edges:a:b" NumberOfTuples="1">4 8</DataArray></FieldData>"""
    text = VTU.replace("<Piece", fields + "<Piece")
    if expected == "read":
        assert members(read(tmp_path, "a.vtu", text)) == {"côté": {"cells": [1, 2]}, "a:b": {"edges": [[4, 8]]}}
    elif expected == "stale":
        with pytest.warns(MeshWarning, match="has changed"):
            assert list(read(tmp_path, "a.vtu", text).groups) == ["côté"]
    else:
        with pytest.raises(MeshError, match="layout 3"):
            read(tmp_path, "a.vtu", text)


@pytest.mark.parametrize("extension", ["vtk", "mesh", "meshb", "bdf", "inp", "xdmf"])
def test_other_formats_keep_the_cells_and_warn_of_lost_groups(tmp_path, capsys, extension):
    if extension == "xdmf":
        pytest.importorskip("h5py")
    with pytest.warns(MeshWarning, match='groups are lost.*a "b"'):
        write_raw(tmp_path / f"a.{extension}", HOUSE)
    assert_house(read_raw(tmp_path / f"a.{extension}"))
    assert capsys.readouterr() == ("", "")


@pytest.mark.filterwarnings("ignore:.*a hex meets two tets", "error:.*lost")
@pytest.mark.parametrize("name", ["a.inp", "a.med"])
def test_abaqus_and_med_files_keep_groups(tmp_path, name):
    raw = RawMesh(POINTS, HOUSE.cells, groups={"a, b=<c>": GROUPS[" côté: 温度 "], "both": GROUPS['a "b" & <c>']})
    write_raw(tmp_path / name, raw)

    def as_sets(mesh):
        parts = {key: with_lone_vertices(group).parts() for key, group in mesh.groups.items()}
        return {(key, part, *np.unique(row)) for key in parts for part, rows in parts[key].items() for row in rows}

    assert as_sets(read_raw(tmp_path / name)) == as_sets(raw)


@pytest.mark.parametrize(
    ("name", "group", "message"),
    [
        ("a.stl", "x", "does not keep this mesh"),
        ("a.xyz", "x", "extension '.xyz'"),
        ("a.msh", "two\nlines", "one line"),
        ("a.vtu", "bell\a", "XML cannot hold"),
    ],
)
def test_a_refused_write_leaves_the_old_file(tmp_path, name, group, message):
    (tmp_path / name).write_text("old")
    with pytest.raises(MeshError, match=f"cannot write .*{name}: .*{message}"):
        write_raw(tmp_path / name, RawMesh(POINTS, HOUSE.cells, groups={group: GROUPS["all"]}))
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "old")]


def test_a_file_appears_only_when_it_is_whole(tmp_path):
    with whole_file(tmp_path / "a.png") as draft:
        draft.write_text("new")
        assert draft.suffix == ".png"
        assert not (tmp_path / "a.png").exists()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.png", "new")]


@pytest.mark.parametrize(("name", "message"), [("gone/a.vtu", "does not exist"), (".", "is a folder"), ("x" * 300, "")])
def test_a_place_that_cannot_be_written(tmp_path, name, message):
    with pytest.raises(Error, match=f"cannot write .*{message}"), whole_file(tmp_path / name) as draft:
        draft.write_text("new")
