import io
from dataclasses import replace

import numpy as np
import pytest

import hybcy
from hybcy.io.groups import Group

pytest.importorskip("matplotlib")
from matplotlib.image import imread

from hybcy.drawing.camera import camera
from hybcy.drawing.scene import Scene
from hybcy.fields.nodal_mesh import NodalMesh
from hybcy.geometry.visible_surface import Surface, kept_cells

CUBE = hybcy.cube_mesh(4, split=0.5)


def scene_of_x(space, view, cut=None):
    nodal, axes = NodalMesh(space), camera(view)
    mesh = space.mesh
    surface = Surface(space.layout.geometry, mesh.topology, kept_cells(mesh.points, mesh.topology, cut, axes[2]))
    points = surface.sample(nodal.blocks, nodal.points)
    return Scene(points, surface.triangles, axes, (104, 104), points[:, 0])


@pytest.mark.parametrize("space", [hybcy.Hyb1, hybcy.Hyb2, hybcy.DHyb12])
@pytest.mark.parametrize(("view", "x"), [("+x", 1), ("-x", 0)])
def test_the_near_side_is_seen_without_a_hole(space, view, x):
    scene = scene_of_x(space(CUBE), view)
    assert (scene.faces[5:-5, 5:-5] >= 0).all()
    assert scene.values[5:-5, 5:-5] == pytest.approx(x, abs=1e-6)


@pytest.mark.parametrize(("view", "x"), [("+x", 1), ("-x", 0)])
def test_a_near_wall_hides_a_far_one_that_also_faces_the_viewer(view, x):
    space = hybcy.Hyb1(hybcy.cube_mesh(4, distortion=0))
    scene = scene_of_x(space, view, cut=lambda x, y, z: abs(x - 0.5) > 0.25)
    assert scene.values[5:-5, 5:-5] == pytest.approx(x, abs=1e-6)


def test_a_cut_bares_the_middle():
    scene = scene_of_x(hybcy.Hyb1(hybcy.cube_mesh(4, distortion=0)), "+x", cut="x")
    assert scene.values[5:-5, 5:-5] == pytest.approx(0.5, abs=1e-6)


def test_a_notebook_gets_a_png_that_runs_from_blue_to_red():
    picture = hybcy.Hyb1(CUBE).interpolate(lambda x, y, z: x).plot(view="-y", edges=False, width=400)
    pixels = imread(io.BytesIO(picture._repr_png_()))
    assert (pixels[150, 80, :3].argmax(), pixels[150, 288, :3].argmax()) == (2, 0)


def test_labels_are_plain_text_and_do_not_overlap():
    groups = {f"$\\bad{{{n}$": Group(vertices=np.array([n])) for n in range(30)}
    picture = hybcy.Mesh.from_raw(replace(CUBE.to_raw(), groups=groups)).plot(groups=True, width=500)
    boxes = [text.get_window_extent() for text in picture.axes[0].texts if text.get_text() in groups]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 30


@pytest.mark.parametrize("option", [{"view": "up"}, {"cut": "w"}, {"limits": (1, 0)}, {"quantity": "v"}, {"width": 0}])
def test_a_wrong_option_is_named(option):
    with pytest.raises(hybcy.Error, match=next(iter(option))):
        hybcy.Hyb1(CUBE).interpolate(1.0).plot(**option)


def test_a_problem_shows_its_supports_in_blue_and_its_loads_in_red_with_arrows():
    problem = hybcy.Elasticity(hybcy.Hyb2(CUBE), young=1, poisson=0, body_force=(0, 0, -2))
    assert "body force: total (0, 0, -2)" in problem.plot(width=300).axes[0].texts[-3].get_text()
    problem.fix("y0")
    problem.pressure("y1", 3)
    problem.force("x + y + z == 3", (1, 0, 0))
    picture = problem.plot(view=(0.2, -1, 0.2), edges=False, width=400)
    front, back = (np.ma.median(image.get_array().reshape(-1, 3), axis=0) for image in picture.axes[0].images)
    assert (front.argmax(), back.argmax()) == (2, 0)
    texts = [text.get_text() for text in picture.axes[0].texts]
    assert "2  pressure at 'y1': area 1, total (0, -3, 0) through (0.5, 1, 0.5)" in texts
    assert texts.count("") > 10


def test_the_maximum_is_marked_and_a_second_view_shows_a_hidden_one():
    space = hybcy.Hyb1(hybcy.cube_mesh(2))

    def labels(sign, **options):
        figure = space.interpolate(lambda x, y, z: sign * (x - y + z)).plot(width=300, **options)
        return [text.get_text() for text in figure.axes[0].texts if text.get_text().startswith("max")]

    assert labels(1) == ["max 2"]
    assert labels(-1) == ["max 1, hidden", "max 1"]
    assert labels(1, marker=False) == []
