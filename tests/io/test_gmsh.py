import numpy as np
import pytest
from mesh_files import GMSH_2, GMSH_4, assert_house, centres, gmsh_session, members, read

from hybcy.errors import MeshError, MeshWarning
from hybcy.io import read_raw
from hybcy.io.formats.gmsh.msh_elements import ELEMENT_TYPES
from hybcy.io.raw import SHAPES


@pytest.mark.parametrize("text", [GMSH_2, GMSH_4])
def test_groups_ids_and_markers(tmp_path, text):
    raw = read(tmp_path, "house.msh", text)
    assert_house(raw)
    assert raw.source == "house.msh"
    assert {shape: ids.tolist() for shape, ids in raw.cell_ids.items()} == {"hex": [10], "tet": [20, 30]}
    assert members(raw) == {"côté": {"quads": [[0, 1, 2, 3]]}, "roof": {"cells": [1, 2]}, "volume_7": {"cells": [1, 2]}}


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (GMSH_4, "30 5 7 8 9", "30 5 7 8 99", "element 30 refers to node 99"),
        (GMSH_4, "30 5 7 8 9", "20 5 7 8 9", "element 20 is defined twice"),
        (GMSH_4, "\n8\n9\n", "\n8\n8\n", "node 8 is defined twice"),
        (GMSH_4, "3 2 4 2\n", "3 2 35 2\n", "line 43: elements of Gmsh type 35"),
        (GMSH_4, "3 1 0 9", "3 1 0 9000000000000", "line 17: .* a count is wrong"),
        (GMSH_4, "0.5 0.5", "0.5 nan", "line 35: expected a number, found 'nan'"),
        (GMSH_4, "0.5 0.5", "0.5 1e999", "node 9 has a coordinate"),
        (GMSH_4, "4 5 1 40", "2 5 1 40", r"line 43: expected '\$EndElements'"),
        (GMSH_4, "4.1 0", "3.0 0", "version 3"),
        (GMSH_2, "10 5 0", "10 35 0", "line 24: elements of Gmsh type 35"),
        (GMSH_2, "\n9 0.5", "\n9.5 0.5", "line 19: expected a whole number"),
        (GMSH_2, "$Elements\n7", "$Elements\n8", "after 7 of 8"),
    ],
    ids=lambda value: value[:12],
)
def test_faults_are_named(tmp_path, text, old, new, message):
    with pytest.raises(MeshError, match=f"bad.msh: .*{message}"):
        read(tmp_path, "bad.msh", text.replace(old, new))


def test_a_mesh_saved_without_its_volume_gets_advice(tmp_path):
    text = GMSH_4[: GMSH_4.index("3 1 5 1")].replace("4 5 1 40", "1 1 1 1") + "$EndElements"
    with pytest.raises(MeshError, match=r"surface or 2D mesh.*Physical Volume"):
        read(tmp_path, "skin.msh", text)


def test_node_counts_are_those_of_gmsh():
    with gmsh_session() as gmsh:
        for shape, kinds in ELEMENT_TYPES.items():
            for kind, count in kinds.items():
                if shape == "wedge" and count > 18:
                    continue  # Gmsh cannot describe these; the test of orders meets them
                _, dimension, _, nodes, _, corners = gmsh.model.mesh.getElementProperties(kind)
                assert (dimension, corners, nodes) == (*SHAPES[shape][:2], count)


def mesh_all_shapes(gmsh):
    """Hexes and wedges under pyramids and tets, with groups of every dimension, some overlapping."""
    model = gmsh.model
    model.occ.addRectangle(0, 0, 0, 1, 1)
    model.occ.addRectangle(1, 0, 0, 1, 1)
    model.occ.extrude([(2, 1), (2, 2)], 0, 0, 1, [2], recombine=True)
    model.occ.extrude([(2, 1)], 0, 0, -1)
    model.occ.synchronize()
    model.mesh.setRecombine(2, 1)
    gmsh.option.setNumber("Mesh.MeshSizeMin", 0.5)
    groups = {"tip": (0, [1, 2]), "rim": (1, [1]), "floor": (2, [1, 2]), "left": (2, [1])}
    for name, (dimension, tags) in (groups | {"all": (3, [1, 2, 3]), "upper": (3, [1, 2])}).items():
        model.addPhysicalGroup(dimension, tags, name=name)
    model.mesh.generate(3)


def as_gmsh_sees_it(gmsh):
    """The centres of each group's elements, by shape."""
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    points, order = coordinates.reshape(-1, 3), np.argsort(tags)
    seen = {}
    for dimension, tag in gmsh.model.getPhysicalGroups():
        for entity in gmsh.model.getEntitiesForPhysicalGroup(dimension, tag):
            for kind, _, nodes in zip(*gmsh.model.mesh.getElements(dimension, entity), strict=True):
                shape = next(shape for shape, kinds in ELEMENT_TYPES.items() if kind in kinds)
                rows = order[np.searchsorted(tags[order], nodes)].reshape(-1, ELEMENT_TYPES[shape][kind])
                seen.setdefault((gmsh.model.getPhysicalName(dimension, tag), shape), []).extend(rows)
    return {key: centres(points, np.array(rows)[:, : SHAPES[key[1]].corners]) for key, rows in seen.items()}


def assert_same_groups(raw, seen, tolerance=1e-14):
    firsts = dict(zip(raw.cells, np.cumsum([0, *map(len, raw.cells.values())]), strict=False))
    for (name, shape), expected in seen.items():
        rows = getattr(raw.groups[name], SHAPES[shape].part)
        if shape in raw.cells:
            rows = raw.cells[shape][np.isin(firsts[shape] + np.arange(len(raw.cells[shape])), rows)]
        np.testing.assert_allclose(centres(raw.points, rows.reshape(len(rows), -1)), expected, atol=tolerance)


@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("feature", ["plain", "parametric", "sparse", "partitioned", "second order"])
def test_files_that_gmsh_writes(tmp_path, version, binary, feature):
    with gmsh_session() as gmsh:
        mesh_all_shapes(gmsh)
        seen = as_gmsh_sees_it(gmsh)
        if feature == "sparse":
            tags = gmsh.model.mesh.getNodes()[0]
            gmsh.model.mesh.renumberNodes(tags, 10**7 - 1000 * tags)
        elif feature == "partitioned":
            gmsh.option.setNumber("Mesh.PartitionCreateGhostCells", 1)
            gmsh.model.mesh.partition(3)
        elif feature == "second order":
            gmsh.model.mesh.setOrder(2)
        options = {"MshFileVersion": version, "Binary": binary, "SaveParametric": feature == "parametric"}
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.write(str(tmp_path / "a.msh"))
    raw = read_raw(tmp_path / "a.msh")
    assert (raw.mid_nodes is not None) == (feature == "second order")
    assert list(raw.cells) == ["hex", "tet", "wedge", "pyramid"]
    assert set(raw.groups) == {name for name, _ in seen}
    assert sum(map(len, raw.cells.values())) == len(raw.groups["all"])
    assert_same_groups(raw, seen)


@pytest.mark.parametrize("incomplete", [0, 1])
@pytest.mark.parametrize("order", [3, 4, 5])
def test_higher_orders(tmp_path, order, incomplete):
    with gmsh_session() as gmsh:
        gmsh.model.occ.addRectangle(0, 0, 0, 1, 1)
        gmsh.model.occ.extrude([(2, 1)], 0, 0, 1, [1], recombine=True)
        gmsh.model.occ.synchronize()
        gmsh.option.setNumber("Mesh.MeshSizeMin", 9)
        gmsh.option.setNumber("Mesh.SecondOrderIncomplete", incomplete)
        gmsh.model.mesh.generate(3)
        count = len(gmsh.model.mesh.getElementsByType(6)[0])
        gmsh.model.mesh.setOrder(order)
        gmsh.write(str(tmp_path / "a.msh"))
    with pytest.warns(MeshWarning, match="corners"):
        assert read_raw(tmp_path / "a.msh").cells["wedge"].shape == (count, 6)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.msh", {"MshFileVersion": 4.0}),
        ("a.inp", {"SaveGroupsOfNodes": 1}),
        ("a.inp", {"ElementOrder": 2, "SecondOrderIncomplete": 1}),
        ("a.bdf", {"BdfFieldFormat": 0}),
        ("a.bdf", {"BdfFieldFormat": 1}),
        ("a.bdf", {"BdfFieldFormat": 2}),
        ("a.vtk", {"Binary": 0}),
        ("a.vtk", {"Binary": 1}),
        ("a.med", {}),
    ],
)
def test_other_formats_that_gmsh_writes(tmp_path, name, options):
    if name == "a.med":
        pytest.importorskip("h5py")
    with gmsh_session() as gmsh:
        for option, value in options.items():
            gmsh.option.setNumber(f"Mesh.{option}", value)
        mesh_all_shapes(gmsh)
        seen = as_gmsh_sees_it(gmsh)
        gmsh.write(str(tmp_path / name))
    raw = read_raw(tmp_path / name)
    for shape in "hex", "tet", "wedge", "pyramid":
        np.testing.assert_allclose(centres(raw.points, raw.cells[shape]), seen["all", shape], atol=1e-5)
    if name in ("a.msh", "a.med") or "SaveGroupsOfNodes" in options:
        assert_same_groups(raw, seen, 1e-12)
