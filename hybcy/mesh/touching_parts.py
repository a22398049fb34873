"""Defers the warning about touching parts until the ties are known, since tied parts are meant to touch."""

from collections.abc import Callable
from itertools import filterfalse

from hybcy._types import Ints
from hybcy.errors import held_warnings, warn
from hybcy.mesh.input_checks import check_raw_mesh
from hybcy.mesh.mesh import Mesh
from hybcy.mesh.repair.touching_surfaces import is_touching_warning, touching_warnings
from hybcy.mesh.repair.working_mesh import WorkingMesh


def defer_touching_warnings(make: Callable[[], Mesh]) -> tuple[Mesh, bool]:
    """Make a mesh without its warnings about touching parts. Also returns whether there were any."""
    with held_warnings() as messages:
        mesh = make()
    for message in filterfalse(is_touching_warning, messages):
        warn(message)
    return mesh, any(map(is_touching_warning, messages))


def warn_of_touching_parts(mesh: Mesh, tied: Ints) -> None:
    """Give the deferred warnings, except for the `tied` vertices."""
    for message in touching_warnings(WorkingMesh(check_raw_mesh(mesh.to_raw())), tied):
        warn(message)
