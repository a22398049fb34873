import meshio
import numpy as np
import pytest
from mesh_files import HEXES, POINTS, TETS, assert_house, members

from hybcy.errors import MeshError
from hybcy.io import raw_from_meshio


def test_sets_and_tags_become_groups():
    mesh = meshio.Mesh(
        POINTS,
        [("tetra", TETS[:1]), ("quad", HEXES[:, :4]), ("hexahedron", HEXES), ("tetra", TETS[1:])],
        cell_data={"gmsh:physical": [[1], [1], [0], [2]]},
        field_data={"floor": np.array([1, 2])},
        cell_sets={"ends": [[0], None, [], [0]]},
        point_sets={"ends": [8]},
    )
    raw = raw_from_meshio(mesh)
    assert_house(raw)
    assert members(raw) == {
        "ends": {"cells": [1, 2], "vertices": [8]},
        "floor": {"quads": [[0, 1, 2, 3]]},
        "volume_1": {"cells": [1]},
        "volume_2": {"cells": [2]},
    }


@pytest.mark.parametrize(
    ("mesh", "message"),
    [
        ("a.msh", "expected a meshio.Mesh"),
        (meshio.Mesh(POINTS, [("tetra", TETS + 1)]), "cell 0 refers to node 9"),
        (meshio.Mesh(POINTS, [("tetra", TETS + 2**32)]), "refers to node 4294967300"),
        (meshio.Mesh(POINTS, [("tetra", TETS + 0.5)]), "whole numbers"),
        (meshio.Mesh(POINTS, [("tetra", HEXES)]), r"not \(n, 4\)"),
        (meshio.Mesh(POINTS, [("tetra", TETS), ("polyhedron4", [[[0, 1, 2]]])]), "polyhedron4"),
        (meshio.Mesh(POINTS, [("quad", TETS)]), "surface or 2D"),
        (meshio.Mesh(POINTS[:, :2], [("quad", TETS)]), "2D mesh"),
        (meshio.Mesh(POINTS, [("tetra", TETS)], cell_sets={"x": [[2]]}), "the set 'x'"),
    ],
)
def test_faults_are_named(mesh, message):
    with pytest.raises(MeshError, match=message):
        raw_from_meshio(mesh)
