"""A support or a load is a record, which holds on any mesh of the part."""

import numpy as np
import pytest

import hybcy
from hybcy.conditions.dirichlet import Fix
from hybcy.conditions.neumann import Pressure, SurfaceLoad, TotalLoad
from hybcy.mesh.selection.places import portable_place

COARSE, FINE = hybcy.cube_mesh(2), hybcy.Hyb2(hybcy.cube_mesh(3))


@pytest.mark.parametrize(
    ("load", "total"),
    [
        (TotalLoad(portable_place(COARSE, COARSE.groups["x1"]), "force", np.array([1, 2, 3]), np.ones(3)), [1, 2, 3]),
        (SurfaceLoad(portable_place(COARSE, COARSE.boundary), (1, 0, 0), 3, "traction"), [6, 0, 0]),
        (Pressure(portable_place(COARSE, ["x1", "y1"]), lambda x, y, z: z), [-0.5, -0.5, 0]),
    ],
)
def test_a_load_has_its_total_on_a_finer_mesh(load, total):
    assert load.on(FINE).loads.values.sum(axis=0) == pytest.approx(total)


def test_a_support_holds_the_finer_mesh():
    held = Fix(portable_place(COARSE, COARSE.groups["x0"]), lambda x, y, z: y, (True,), "The value").on(FINE)
    assert held.dofs.tolist() == np.flatnonzero(FINE.dof_points[:, 0] == 0).tolist()
    assert held.values == pytest.approx(FINE.dof_points[held.dofs, 1])
