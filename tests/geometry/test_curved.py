"""Curved cells: exact where they can be, valid always, and kept through repair, files and pickles."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from hybrids import box, curved, mixed, quarter_tube, random_meshes, rotation, seeds, with_cell_groups
from hypothesis import given, settings
from hypothesis import strategies as st

import hybcy
from hybcy.assembly.samples import Samples, over_faces
from hybcy.io.mid_nodes import Middles, MidNodes
from hybcy.io.raw import RawMesh
from hybcy.mesh.selection.places import select
from hybcy.reference.bernstein import lattice
from hybcy.reference.cells import HEX_FACES
from hybcy.reference.quadrature import CORNERS

pytestmark = pytest.mark.filterwarnings("error")
TUBE = curved(hybcy.cube_mesh(4, split=0.3), quarter_tube)


def wavy(seed, height):
    turns = np.random.default_rng(seed).normal(size=(3, 3))
    return lambda points: points + height * np.sin(3 * points @ turns)


def assert_no_cell_folds(mesh):
    for block in hybcy.Hyb2(mesh).layout.blocks:
        assert Samples(block, lattice(block.element.shape, 11)).dets.min() > 0


def assert_the_patch_test_holds(mesh):
    slopes = np.array([[1, 2, 3], [0, -1, 2], [4, 1, 0.5]]) / 1000
    problem = hybcy.Elasticity(hybcy.Hyb2(mesh), young=1, poisson=0.3)
    problem.fix("boundary", lambda *xyz: slopes @ xyz)
    assert problem.solve(1e-13).gradient_error(slopes) < 1e-10


def radii_on(mesh, side):
    runs = over_faces(hybcy.Hyb2(mesh).layout, select(mesh, side))
    return np.concatenate([np.hypot(*samples.positions[:2]) for _, samples in runs], axis=None)


@settings(max_examples=12)
@given(random_meshes, seeds, st.booleans())
def test_the_patch_test_holds_and_the_volume_is_that_within_the_surface(mesh, seed, serendipity):
    mesh = curved(mesh, wavy(seed, 0.025), serendipity=serendipity)
    assert mesh.report.n_curved > 0
    assert_the_patch_test_holds(mesh)
    space = hybcy.Hyb2(mesh)
    runs = over_faces(space.layout, select(mesh, "boundary"))
    enclosed = sum((samples.positions * samples.area_vectors).sum() for _, samples in runs) / 3
    found = [mesh.volume, mesh.report.volume, hybcy.load_vector(space, 1).sum(), hybcy.mass_matrix(space).sum()]
    assert found == pytest.approx([enclosed] * 4, rel=1e-12)


@pytest.mark.parametrize("split", [0, 0.3, 1])
def test_heat_through_a_tube_converges_with_the_third_power(split):
    errors, misses = [], []
    for n in 4, 8:
        mesh = curved(hybcy.cube_mesh(n, distortion=0, split=split), quarter_tube)
        problem = hybcy.Poisson(hybcy.Hyb2(mesh))
        problem.fix("x0", 0)
        problem.flux("x1", 0.5)
        errors.append(problem.solve().error(lambda x, y, z: np.log(np.hypot(x, y))))
        misses.append(abs(mesh.volume / (0.75 * np.pi) - 1))
    assert np.log2(errors[0] / errors[1]) > 2.75
    assert errors[1] < 1e-4
    assert misses[1] < misses[0] / 14 < 5e-6


def test_a_tube_under_pressure_is_lames_on_its_true_surface():
    problem = hybcy.Elasticity(hybcy.Hyb2(curved(hybcy.cube_mesh(8), quarter_tube)), young=1000, poisson=0.25)
    problem.slide(["y0", "y1", "z0", "z1"])
    problem.pressure("hypot(x, y) == 1", 3)
    solution, angles = problem.solve(), np.linspace(0, np.pi / 2, 30)
    outwards = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    for radius, hoop in (1, 5), (2, 2):
        points = radius * outwards + (0, 0, 0.37)
        assert solution(points) == pytest.approx(1.25e-3 * (radius / 2 + 4 / radius) * outwards, abs=2e-6)
        assert np.linalg.eigvalsh(solution.stress(points))[:, 2] == pytest.approx(hoop, rel=0.03)
    assert solution._state.resultants.loads[0].area == pytest.approx(np.pi / 2, rel=1e-5)


def test_only_hyb2_is_curved_and_cells_that_are_not_keep_their_plain_maps():
    def bulging(points):
        return points + np.sin(np.pi * points[:, :1]) * (points[:, 2:] == 1) * (0, 0, 0.05)

    mesh = curved(hybcy.cube_mesh(4, distortion=0), bulging)
    flat = hybcy.Mesh(mesh.points, mesh.hexes, mesh.tets)
    assert mesh.volume == pytest.approx(1 + 0.1 / np.pi, rel=2e-5)
    for space in hybcy.Hyb1(mesh), hybcy.Hyb12(mesh):
        assert hybcy.load_vector(space, 1).sum() == pytest.approx(flat.volume, rel=1e-13)
    plain = [block for block in hybcy.Hyb2(mesh).layout.blocks if block.maps.is_of_vertices]
    assert len(mesh.hexes) + len(mesh.tets) - mesh.report.n_curved == sum(map(len, plain)) > 0.7 * len(mesh.tets)


@pytest.mark.parametrize("digits", ["%.6g", "%.4f", "%.9e", "float32"])
def test_round_off_makes_no_face_curved(digits):
    def rounded(points):
        points = 40 * points @ rotation(1) + 100
        return (
            points.astype(np.float32).astype(float)
            if digits == "float32"
            else np.char.mod(digits, points).astype(float)
        )

    assert curved(hybcy.cube_mesh(3), rounded).mid_nodes is None


@pytest.mark.parametrize("share", [0.4, 1])
@pytest.mark.parametrize("thickness", [1, 0.03])
def test_split_hexes_keep_the_surface(share, thickness):
    mesh = curved(hybcy.cube_mesh(6, distortion=0, split=0), lambda points: quarter_tube(points * (thickness, 1, 1)))
    split = mesh.split_hexes(share)
    assert np.abs(radii_on(split, "x0") - 1).max() < 5e-5
    assert split.volume == pytest.approx(mesh.volume, rel=1e-4)
    assert "surface nodes eased back" not in split.report.repairs
    assert_no_cell_folds(split)


def test_pyramids_and_a_new_vertex_follow_their_curved_hex():
    hexes = hybcy.cube_mesh(3, distortion=0, split=0)
    apexes = len(hexes.points) + np.arange(27).repeat(6)
    pyramids = np.column_stack([hexes.hexes[:, HEX_FACES[:, ::-1]].reshape(-1, 4), apexes])
    points = np.vstack([hexes.points, hexes.points[hexes.hexes].mean(axis=1)])
    edges = pyramids[:, [[0, 1], [1, 2], [2, 3], [3, 0], [0, 4], [1, 4], [2, 4], [3, 4]]].reshape(-1, 2)
    mid_nodes = MidNodes(Middles(edges, quarter_tube(points[edges].mean(axis=1))))
    mesh = hybcy.Mesh.from_raw(RawMesh(quarter_tube(points), {"pyramid": pyramids}, mid_nodes=mid_nodes))
    assert np.abs(radii_on(mesh, "hypot(x, y) == 2") - 2).max() < 1e-3
    assert mesh.volume == pytest.approx(0.75 * np.pi, rel=3e-4)


def dented(mesh, depth):
    """With the top pressed in between its vertices."""
    edges = mesh.junctions.edges[(mesh.points[mesh.junctions.edges, 2] == mesh.points[:, 2].max()).all(axis=1)]
    return replace(mesh.to_raw(), mid_nodes=MidNodes(Middles(edges, mesh.points[edges].mean(axis=1) - (0, 0, depth))))


@pytest.mark.filterwarnings("ignore::hybcy.MeshWarning")
def test_a_straight_edge_of_the_surface_is_not_dented_by_the_warped_quad_that_it_crosses():
    corners = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1.2], [1, 1, 1], [0, 1, 1.2]])
    points, diagonal = np.vstack([corners, [0.7, 0.3, 2]]), np.array([[4, 6]], np.int32)
    raw = hybcy.Mesh(corners, [range(8)], None).to_raw()
    bulging = MidNodes(Middles(np.array([[0, 1]], np.int32), np.array([[0.5, -0.1, 0]])))
    cells = raw.cells | {"tet": np.array([[4, 5, 6, 8]], np.int32)}
    mesh = hybcy.Mesh.from_raw(replace(raw, points=points, cells=cells, mid_nodes=bulging))
    assert (len(mesh.hexes), mesh.report.n_curved > 0) == (0, True)
    np.testing.assert_allclose(mesh.mid_nodes.positions(mesh.points, diagonal), [[0.5, 0.5, 1]], atol=1e-14)


def test_inner_nodes_move_before_the_surface_is_eased():
    layer = box(np.arange(4), np.arange(4), [0, 1, 1.2], split=1)
    mesh = hybcy.Mesh.from_raw(dented(layer, 0.08))
    assert set(mesh.report.repairs) == {"inner mid-nodes moved"}
    assert mesh.volume == pytest.approx(9 * (1.2 - 0.08))
    assert_no_cell_folds(mesh)
    with pytest.raises(hybcy.MeshError, match="cells that fold when curved"):
        hybcy.Mesh.from_raw(dented(layer, 0.08), repair=False)


def test_a_surface_that_cannot_be_reached_is_eased_back_and_reported():
    mesh = hybcy.Mesh.from_raw(dented(box(np.arange(4), np.arange(4), [0, 0.1], split=1), 0.15))
    assert mesh.report.repairs["surface nodes eased back"] == 33
    assert mesh.report.eased_distance == pytest.approx(0.15 * mesh.report.eased_share)
    assert 0.6 < mesh.report.eased_share <= 1
    assert 0 < mesh.volume < 0.85
    assert "eased back by at most" in str(mesh.report)
    assert_no_cell_folds(mesh)


@settings(max_examples=10)
@given(seeds, st.floats(0.03, 0.15))
def test_no_cell_folds_however_wild_the_mid_nodes(seed, noise):
    mesh, random = mixed(3, seed), np.random.default_rng(seed)
    edges, quads = mesh.junctions.edges, mesh.hexes[:, HEX_FACES].reshape(-1, 4)
    tables = (
        Middles(each, mesh.points[each].mean(axis=1) + random.normal(0, noise, (len(each), 3)))
        for each in (edges, quads)
    )
    mesh = hybcy.Mesh.from_raw(replace(mesh.to_raw(), mid_nodes=MidNodes(*tables)))
    assert_no_cell_folds(mesh)
    assert np.abs(hybcy.Hyb2(mesh).dof_points - 0.5).max() < 0.5 + 5 * noise
    assert hybcy.Mesh.from_raw(mesh.to_raw(), repair=False).volume == pytest.approx(mesh.volume, rel=1e-6)


def test_points_are_found_through_the_curved_maps():
    space = hybcy.Hyb2(TUBE)
    field = hybcy.Field(space, np.random.default_rng(0).random(space.n_dofs))
    for block in space.layout.blocks:
        samples = Samples(block, lattice(block.element.shape, 3))
        found = field(np.moveaxis(samples.positions, 0, 2))
        assert np.abs(found - samples.values(field.values[:, None])[0]).max() < 1e-8


@pytest.mark.parametrize("kind", [hybcy.Hyb1, hybcy.Hyb2])
@pytest.mark.parametrize("mesh", [TUBE, hybcy.Mesh(TUBE.points, TUBE.hexes, TUBE.tets)])
def test_the_true_surface_is_found_and_little_beyond_it(kind, mesh):
    field = kind(mesh).interpolate(lambda x, y, z: x + 2 * y - z)
    on_surface = quarter_tube(np.random.default_rng(0).random((200, 3)) * (0, 1, 1) + (1, 0, 0))
    for points in on_surface, on_surface * (1.002, 1.002, 1):
        assert field(points) == pytest.approx(points @ (1, 2, -1))
    assert np.isnan(field(on_surface * (1.05, 1.05, 1))).all()
    assert np.isnan(field([1.06, 1.06, 1.001]))


@pytest.mark.parametrize("kind", [hybcy.Hyb1, hybcy.Hyb2])
def test_a_pin_turns_in_a_bore_of_four_curved_faces_to_the_circle(kind):
    def bend(points):
        return quarter_tube(points * (1, 3, 1))

    mesh = curved(box([0, 0.3], np.linspace(0, 1, 4), [0, 0.5, 1]), bend)
    problem = hybcy.Elasticity(kind(mesh), young=1, poisson=0)
    problem.slide(["hypot(x, y) == 1", "z == 0"])
    with pytest.raises(hybcy.ProblemError, match=r"free to rotate about the line along z through \(0, 0,"):
        problem.solve()


@pytest.mark.parametrize("name", ["a.msh", "a.vtu", "result.vtu", "pickle"])
def test_files_keep_the_surface(tmp_path, name):
    halves = with_cell_groups(
        hybcy.cube_mesh(4, split=0.3), inner=lambda x, y, z: x < 0.5, outer=lambda x, y, z: x > 0.5
    )
    mesh = curved(halves, quarter_tube)
    if name == "result.vtu":
        problem = hybcy.Poisson(hybcy.Hyb2(mesh), conductivity={"inner": 1, "outer": 2})
        problem.fix("z == 0")
        problem.solve().write(tmp_path / name)
    elif name != "pickle":
        mesh.write(tmp_path / name)
    twin = pickle.loads(pickle.dumps(mesh)) if name == "pickle" else hybcy.read_mesh(tmp_path / name, repair=False)
    assert np.array_equal(twin.points, mesh.points)
    assert twin.volume == pytest.approx(mesh.volume, rel=1e-13)
    assert len(twin.groups["inner"].cells) == len(mesh.groups["inner"].cells)


def test_meshio_does_not_lose_the_surface_in_silence():
    with pytest.warns(hybcy.MeshWarning, match="curved surface is lost"):
        TUBE.to_meshio()


def test_a_curved_field_has_no_distance_to_the_same_on_facets():
    mesh = curved(hybcy.cube_mesh(6), quarter_tube)
    round_, flat = (kind(mesh).interpolate(lambda x, y, z: x) for kind in (hybcy.Hyb2, hybcy.Hyb1))
    assert round_.distance(flat) < 1e-12
    assert flat.distance(flat).unshared < 1e-12


def test_a_picture_shows_the_round_outline():
    pytest.importorskip("matplotlib")
    cell = curved(hybcy.Mesh(CORNERS["hex"], [range(8)]), quarter_tube)
    for picture in cell.plot(view="+z", width=300), hybcy.Hyb2(cell).interpolate(1).plot(view="+z", width=300):
        is_drawn = (picture.axes[0].images[0].get_array() < 250).any(axis=2)
        assert is_drawn.mean() == pytest.approx(cell.volume / 4, abs=0.04)
