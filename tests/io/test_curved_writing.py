"""Layout 2: curved meshes and results as second-order cells."""

from dataclasses import replace

import meshio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mesh_files import HEXES, POINTS, TETS, assert_house, gmsh_session, members

from hybcy.errors import MeshError, MeshWarning
from hybcy.io import raw_to_meshio, read_raw, write_raw
from hybcy.io.formats.vtk.vtu_writer import write_vtu
from hybcy.io.groups import Group
from hybcy.io.mid_nodes import Middles, MidNodes
from hybcy.io.raw import RawMesh
from hybcy.kernels._rows import find_rows
from hybcy.reference.cells import HEX_EDGES, HEX_FACES

pytestmark = pytest.mark.filterwarnings("error::hybcy.MeshWarning")

EDGES = np.vstack([HEX_EDGES, [[4, 8], [5, 8], [6, 8], [7, 8], [4, 6]]])  # the diagonal is last, as is its quad
GROUPS = {
    "roof": Group(cells=np.array([1, 2]), triangles=TETS[:, 1:]),
    "floor": Group(quads=HEXES[:, :4], edges=np.array([[1, 0]]), vertices=np.array([8])),
}


def curved_house(move, keep=lambda rows: slice(None)):
    edges, quads, hexes = (Middles(rows, move(POINTS[rows].mean(axis=1))) for rows in (EDGES, HEX_FACES, HEXES))
    edges.positions[-1] = quads.positions[-1]
    mid_nodes = MidNodes(*(part.only(keep(part.vertices)) for part in (edges, quads, hexes)))
    return RawMesh(move(POINTS), {"hex": HEXES, "tet": TETS}, groups=GROUPS, mid_nodes=mid_nodes)


def swollen(points):
    """Stretches z by 1 + x / 2, which second-order cells follow exactly."""
    return points * np.column_stack([np.ones((len(points), 2)), 1 + points[:, 0] / 2])


def assert_holds(back, raw):
    np.testing.assert_equal((back.points[: len(raw.points)], back.cells), (raw.points, raw.cells))
    for part in "edges", "quads", "hexes":
        given, found = getattr(raw.mid_nodes, part), getattr(back.mid_nodes, part)
        rows = find_rows(given.vertices, found.vertices)
        assert (rows >= 0).all()
        np.testing.assert_array_equal(found.positions[rows], given.positions)


@pytest.mark.parametrize("name", ["a.msh", "a.vtu"])
@given(seed=st.integers(0, 2**16), share=st.sampled_from([0, 0.5, 1]), exponent=st.integers(-12, 12))
def test_mid_nodes_survive_a_round_trip(tmp_path, name, seed, share, exponent):
    random = np.random.default_rng(seed)
    raw = curved_house(
        lambda points: (points + random.uniform(-0.1, 0.1, points.shape)) * 10.0**exponent,
        lambda rows: random.random(len(rows)) < share,
    )
    write_raw(tmp_path / name, raw)
    back = read_raw(tmp_path / name)
    assert_holds(back, raw)
    assert members(back) == members(raw)
    assert len(back.points) == 27 + 1 + 4  # the tets add only their tip and its edges
    for rows in EDGES[:-1], HEX_FACES[:-1]:  # those that were not given are blended
        np.testing.assert_allclose(
            back.mid_nodes.positions(back.points, rows),
            raw.mid_nodes.positions(raw.points, rows),
            atol=1e-14 * 10.0**exponent,
        )


def test_gmsh_sees_the_curved_cells_faces_and_edges(tmp_path):
    write_raw(tmp_path / "a.msh", curved_house(swollen))
    with gmsh_session() as gmsh:
        gmsh.open(str(tmp_path / "a.msh"))
        assert sorted(gmsh.model.mesh.getElementTypes()) == [8, 9, 10, 11, 12, 15]
        volume = 0
        for kind in 11, 12:
            points, weights = gmsh.model.mesh.getIntegrationPoints(kind, "Gauss4")
            volume += (gmsh.model.mesh.getJacobians(kind, points)[1].reshape(-1, len(weights)) @ weights).sum()
        assert volume == pytest.approx(1.25 * (1 + 2 / 3), rel=1e-10)
        for kind in 8, 9, 10:
            _, dimension, _, count, local, _ = gmsh.model.mesh.getElementProperties(kind)
            local = np.pad(local.reshape(count, -1), ((0, 0), (0, 3 - dimension))).ravel()
            weights = gmsh.model.mesh.getBasisFunctions(kind, local, "Lagrange1")[1].reshape(count, -1)
            nodes = gmsh.model.mesh.getElementsByType(kind)[1][:count]
            positions = [gmsh.model.mesh.getNode(node)[0] for node in nodes]
            np.testing.assert_allclose(positions, swollen(weights @ POINTS[nodes[: weights.shape[1]] - 1]), atol=1e-14)


@pytest.mark.parametrize("curved", [False, True])
def test_a_result_keeps_its_mid_nodes_only_if_it_is_curved(tmp_path, curved):
    raw = curved_house(swollen)
    write_raw(tmp_path / "a.vtu", raw)
    grid = meshio.read(tmp_path / "a.vtu")
    count, (hexes, tets) = len(grid.points), (block.data for block in grid.cells)
    blocks = [("hexahedron27", hexes), ("tetra10", tets + count)]  # each material has its own points
    originals = np.tile(np.arange(count), 2)
    write_vtu(tmp_path / "b.vtu", grid.points[originals], blocks, originals=originals, curved=curved)
    assert meshio.read(tmp_path / "b.vtu").field_data["hybcy:layout"].ravel()[0] == 1 + curved
    back = read_raw(tmp_path / "b.vtu")
    if curved:
        assert_holds(back, raw)
    else:
        assert back.mid_nodes is None


def test_other_formats_are_straight(tmp_path):
    raw = replace(curved_house(lambda points: points + 0.0), groups={})
    with pytest.warns(MeshWarning, match="curved surface is lost; .msh and .vtu keep it"):
        write_raw(tmp_path / "a.vtk", raw)
    assert_house(read_raw(tmp_path / "a.vtk"))
    assert [block.type for block in raw_to_meshio(raw).cells] == ["hexahedron", "tetra"]


@pytest.mark.parametrize("name", ["a.msh", "a.vtu"])
def test_curved_wedges_are_refused(tmp_path, name):
    with pytest.raises(MeshError, match="hexes and tets, but this one has wedges"):
        write_raw(tmp_path / name, RawMesh(POINTS, {"wedge": np.array([[0, 1, 2, 4, 5, 6]])}, mid_nodes=MidNodes()))
