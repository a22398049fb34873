from dataclasses import replace

import numpy as np
import pytest

import hybcy
from hybcy.io.groups import Group
from hybcy.mesh.selection.wildcards import match_names
from hybcy.reference.grid import grid


def test_the_faces_of_a_faceted_sector_of_a_tube():
    points, hexes = grid(np.linspace(1, 2, 3), np.linspace(0, 1.5, 9), np.linspace(0, 3, 4))
    radius, angle, z = points.T
    tube = hybcy.Mesh(np.c_[radius * np.cos(angle), radius * np.sin(angle), z], hexes)
    quads = tube.boundary.quads
    groups = {
        "bore": Group(quads=quads[(radius[quads] == 1).all(axis=1)]),
        "foot": Group(quads=quads[(z[quads] == 0).all(axis=1), ::-1]),
        "skin": Group(quads=quads),
        "steel": Group(cells=np.arange(len(hexes))),
    }
    faces = hybcy.Mesh.from_raw(replace(tube.to_raw(), groups=groups)).faces
    assert {name: face.kind for name, face in faces.items()} == {"bore": "cylinder", "foot": "plane", "skin": "other"}
    assert faces["bore"].radius == pytest.approx(1)
    assert faces["bore"].area == pytest.approx(3 * 16 * np.sin(1.5 / 16))
    assert faces["bore"].centre[2] == pytest.approx(1.5)
    assert faces["foot"].normal == pytest.approx((0, 0, -1))
    assert "radius 1, axis (0, 0, 1)" in str(faces)


def test_a_mesh_without_groups_has_no_faces():
    assert not hybcy.Mesh(*grid([0, 1], [0, 1], [0, 1])).faces


def test_a_name_comes_before_its_wildcards():
    names = ["a[1]", "a1", "B1"]
    assert match_names("a[1]", names) == ["a[1]"]
    assert match_names("[ab]?", names) == ["a1", "B1"]
    with pytest.raises(hybcy.MeshError, match="No group matches 'c'"):
        match_names("c", names)
