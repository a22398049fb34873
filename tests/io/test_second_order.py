"""Reading mid-nodes. Cells are bent by a known map, so that each node shows which corners it lies between."""

import struct

import meshio
import numpy as np
import pytest
from mesh_files import FILES, gmsh_session, read

from hybcy.errors import MeshError, MeshWarning
from hybcy.io import raw_from_meshio, read_raw
from hybcy.io.formats.gmsh.msh_elements import SHAPE_OF

pytestmark = pytest.mark.filterwarnings("error::hybcy.MeshWarning")

#: Gmsh's types, and how many nodes each has on edges, on quads and in a hex.
COUNTS = {11: (6, 0, 0), 17: (12, 0, 0), 12: (12, 6, 1), 18: (9, 0, 0), 13: (9, 3, 0), 19: (8, 0, 0), 14: (8, 1, 0)}
CUBE = np.array([[0, 0, 0], [2, 0, 0], [2, 2, 0], [0, 2, 0], [0, 0, 2], [2, 0, 2], [2, 2, 2], [0, 2, 2]])
LATTICE = np.indices((3, 3, 3)).reshape(3, -1).T


def bent(points, sign=1):
    return points + sign * 0.1 * np.outer(points[:, 0] ** 2, [0, 1, 0.5])


def assert_bent(raw, counts, tolerance=1e-12):
    parts = raw.mid_nodes.edges, raw.mid_nodes.quads, raw.mid_nodes.hexes
    assert tuple(len(part.vertices) for part in parts) == counts
    straight = bent(raw.points, -1)
    for vertices, positions in parts:
        np.testing.assert_allclose(positions, bent(straight[vertices].mean(axis=1)), atol=tolerance)
    quads = straight[raw.mid_nodes.quads.vertices]  # each goes round
    np.testing.assert_allclose(quads[:, 0] + quads[:, 2], quads[:, 1] + quads[:, 3], atol=10 * tolerance)


def write_with_gmsh(path, kind, **options):
    with gmsh_session() as gmsh:
        *_, count, coordinates, _ = gmsh.model.mesh.getElementProperties(kind)
        gmsh.model.addDiscreteEntity(3, 1)
        gmsh.model.mesh.addNodes(3, 1, range(1, count + 1), bent(coordinates.reshape(-1, 3)).ravel())
        gmsh.model.mesh.addElementsByType(1, kind, [7], range(1, count + 1))
        gmsh.model.addPhysicalGroup(3, [1], name="cell")
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.write(str(path))
    return path


@pytest.mark.parametrize("kind", COUNTS)
@pytest.mark.parametrize(("version", "binary"), [(2.2, 0), (2.2, 1), (4.0, 0), (4.1, 0), (4.1, 1)])
def test_msh_files(tmp_path, kind, version, binary):
    raw = read_raw(write_with_gmsh(tmp_path / "a.msh", kind, MshFileVersion=version, Binary=binary))
    assert list(raw.cells) == [SHAPE_OF[kind]]
    assert_bent(raw, COUNTS[kind])


@pytest.mark.parametrize(
    ("extension", "kind"),
    [
        (extension, kind)
        for extension, kinds in {
            "bdf": COUNTS,
            "vtk": [11, 17, 12, 18, 13],
            "inp": [11, 17, 12, 18],
            "mesh": [11],
            "med": [11, 17],
        }.items()
        for kind in kinds
    ],
)
def test_other_formats_that_gmsh_writes(tmp_path, extension, kind):
    if extension == "med":
        pytest.importorskip("h5py")
    assert_bent(read_raw(write_with_gmsh(tmp_path / f"a.{extension}", kind)), COUNTS[kind], 1e-5)


@pytest.mark.parametrize("kind", [11, 17, 12, 13, 14])
def test_meshio_meshes_from_gmsh(tmp_path, kind):
    assert_bent(raw_from_meshio(meshio.read(write_with_gmsh(tmp_path / "a.msh", kind), "gmsh")), COUNTS[kind])


@pytest.mark.parametrize(("count", "counts"), [(20, COUNTS[17]), (27, COUNTS[12])])
def test_meshio_meshes_in_the_order_of_exodus(count, counts):
    ring = (CUBE + CUBE[[1, 2, 3, 0, 5, 6, 7, 4]]) / 2
    centres = [[1, 1, 1], [1, 1, 0], [1, 1, 2], [0, 1, 1], [2, 1, 1], [1, 0, 1], [1, 2, 1]]
    points = np.vstack([CUBE, ring[:4], (CUBE[:4] + CUBE[4:]) / 2, ring[4:], centres])
    assert_bent(raw_from_meshio(meshio.Mesh(bent(points), [(f"hexahedron{count}", [np.arange(count)])])), counts)


def test_a_kratos_hex(tmp_path):
    points = bent(vtk_hex()[np.r_[:12, 16:20, 12:16, 24, 22, 21, 23, 20, 25, 26]])
    nodes = "".join(f"{n} {x} {y} {z}\n" for n, (x, y, z) in enumerate(points, 1))
    cell = " ".join(map(str, range(1, 28)))
    text = f"Begin Nodes\n{nodes}End Nodes\nBegin Elements Hexahedra3D27\n1 0 {cell}\nEnd Elements\n"
    assert_bent(read(tmp_path, "a.mdpa", text), COUNTS[12])


def vtk_text(kind, points, nodes=None):
    nodes = range(len(points)) if nodes is None else nodes
    return f"""# vtk DataFile Version 2.0\n\nASCII\nDATASET UNSTRUCTURED_GRID
POINTS {len(points)} double\n{" ".join(map(str, np.ravel(points)))}
CELLS 1 {len(nodes) + 1}\n{len(nodes)} {" ".join(map(str, nodes))}\nCELL_TYPES 1\n{kind}\n"""


def vtk_hex():
    edges = (CUBE[[0, 1, 2, 3, 4, 5, 6, 7, 0, 1, 2, 3]] + CUBE[[1, 2, 3, 0, 5, 6, 7, 4, 4, 5, 6, 7]]) / 2
    return np.vstack([CUBE, edges, [[0, 1, 1], [2, 1, 1], [1, 0, 1], [1, 2, 1], [1, 1, 0], [1, 1, 2], [1, 1, 1]]])


def vtk_wedge(*centres):
    corners = CUBE[[0, 1, 3, 4, 5, 7]]
    edges = (corners[[0, 1, 2, 3, 4, 5, 0, 1, 2]] + corners[[1, 2, 0, 4, 5, 3, 3, 4, 5]]) / 2
    return np.vstack([corners, edges, *centres[:2], [[1, 0, 1], [1, 1, 1], [0, 1, 1]], *centres[2:]])


@pytest.mark.parametrize(
    ("kind", "points", "counts"),
    [
        (33, vtk_hex()[:24], (12, 4, 0)),
        (72, vtk_hex(), (12, 6, 1)),
        (72, vtk_hex()[np.r_[:18, 19, 18, 20:27]], (12, 6, 1)),
        (31, vtk_wedge()[:12], (6, 0, 0)),
        (73, vtk_wedge(), (9, 3, 0)),
        (73, vtk_wedge(*[[2 / 3, 2 / 3, z] for z in (0, 2, 1)]), (9, 3, 0)),
    ],
)
def test_vtk_types_that_gmsh_does_not_write(tmp_path, kind, points, counts):
    assert_bent(read(tmp_path, "a.vtk", vtk_text(kind, bent(points))), counts)


@pytest.mark.parametrize(("kind", "count"), [(79, 27), (72, 18)])
def test_bezier_cells_and_mixed_orders_are_read_by_their_corners(tmp_path, kind, count):
    with pytest.warns(MeshWarning, match="only their corners"):
        assert read(tmp_path, "a.vtk", vtk_text(kind, vtk_hex()[:count])).mid_nodes is None


def test_a_quadratic_vtk_cell_must_have_all_its_nodes(tmp_path):
    with pytest.raises(MeshError, match="cell 0 is of VTK type 25, which has 20 nodes, but it has 19"):
        read(tmp_path, "a.vtk", vtk_text(25, vtk_hex()[:19]))


def test_collapsed_edges_and_quads_are_left_out(tmp_path):
    points = vtk_hex()
    points[:, 0] *= 1 - points[:, 1] / 2
    _, first, same = np.unique(points, axis=0, return_index=True, return_inverse=True)
    found = read(tmp_path, "a.vtk", vtk_text(29, points, first[same.ravel()])).mid_nodes
    assert (len(found.edges.vertices), len(found.quads.vertices)) == (10, 3)


def test_a_node_far_from_its_edge_is_not_used(tmp_path):
    points = bent(vtk_hex()[:20])
    points[8, 2] -= 2.5
    with pytest.warns(MeshWarning, match="a.vtk: a mid-node of hex 0 is farther"):
        assert_bent(read(tmp_path, "a.vtk", vtk_text(25, points)), (11, 0, 0))


def test_abaqus_instances_carry_their_mid_nodes(tmp_path):
    part = write_with_gmsh(tmp_path / "part.inp", 11).read_text().split("*NODE")[1]
    instances = "".join(
        f"*Instance, name={name}, part=P\n{placement}*End Instance\n"
        for name, placement in {"A": "", "B": "5, 0, 0\n0, 0, 0, 0, 0, 1, 90\n"}.items()
    )
    raw = read(tmp_path, "a.inp", f"*Part, name=P\n*NODE{part}*End Part\n*Assembly\n{instances}*End Assembly\n")
    vertices, positions = raw.mid_nodes.edges
    moved = vertices[:, 0] >= 10
    np.testing.assert_array_equal(vertices[moved], vertices[~moved] + 10)
    x, y, z = positions[~moved].T
    np.testing.assert_allclose(positions[moved], np.column_stack([-y, x + 5, z]), atol=1e-14)


def test_an_abaqus_hex_may_lack_the_node_of_a_face(tmp_path):
    text = write_with_gmsh(tmp_path / "a.inp", 12).read_text().split("*ELSET")[0]
    assert_bent(read(tmp_path, "a.inp", text[: text.rindex(",")] + ", 0\n"), (12, 5, 1))


def medit_text(points, ordering=""):
    vertices = "".join(f"{x} {y} {z} 0\n" for x, y, z in bent(points))
    cell = " ".join(map(str, range(1, 28)))
    return f"MeshVersionFormatted 2\nDimension 3\nVertices 27\n{vertices}HexahedraQ2 1\n{cell} 0\n{ordering}\nEnd\n"


@pytest.mark.parametrize("faces", [[20, 21, 22, 23, 24, 25], [24, 25, 22, 21, 23, 20]])
def test_medit_hexes_in_a_usual_order(tmp_path, faces):
    assert_bent(read(tmp_path, "a.mesh", medit_text(vtk_hex()[np.r_[:20, faces, 26]])), COUNTS[12])


def test_medit_hexes_in_the_order_that_the_file_gives(tmp_path):
    ordering = "HexahedraQ2Ordering 27 " + " ".join(map(str, LATTICE.ravel()))
    assert_bent(read(tmp_path, "a.mesh", medit_text(LATTICE, ordering)), COUNTS[12])
    with pytest.warns(MeshWarning, match="line 33: this Ordering section does not list each node"):
        assert_bent(read(tmp_path, "a.mesh", medit_text(vtk_hex(), ordering[:-1] + "0")), COUNTS[12])

    data = struct.pack("<ii", 1, 2)
    for code, body in {
        4: struct.pack("<i", 27) + b"".join(struct.pack("<dddi", *point, 0) for point in bent(LATTICE)),
        139: struct.pack("<82i", 27, *LATTICE.ravel()),
        33: struct.pack("<29i", 1, *range(1, 28), 0),
    }.items():
        data += struct.pack("<ii", code, len(data) + 8 + len(body)) + body
    assert_bent(read(tmp_path, "a.meshb", data + struct.pack("<ii", 54, 0)), COUNTS[12])


@pytest.mark.parametrize("name", FILES)
def test_a_first_order_file_has_no_mid_nodes(tmp_path, name):
    assert read(tmp_path, name, FILES[name]).mid_nodes is None
