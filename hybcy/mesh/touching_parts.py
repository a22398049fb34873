"""Parts that touch are meant to where ties join them, so the mesh's warning waits until those are known."""

from collections.abc import Callable
from itertools import filterfalse

from hybcy._types import Ints
from hybcy.errors import held_warnings, warn
from hybcy.mesh.input_checks import check_raw_mesh
from hybcy.mesh.mesh import Mesh
from hybcy.mesh.repair.contact import contact_warnings, is_of_contact
from hybcy.mesh.repair.draft import Draft


def defer_touching_warnings(make: Callable[[], Mesh]) -> tuple[Mesh, bool]:
    """The mesh, and whether a warning was left out."""
    with held_warnings() as doubts:
        mesh = make()
    for doubt in filterfalse(is_of_contact, doubts):
        warn(doubt)
    return mesh, any(map(is_of_contact, doubts))


def warn_of_touching_parts(mesh: Mesh, tied: Ints) -> None:
    """Of all but those at the `tied` vertices."""
    for doubt in contact_warnings(Draft(check_raw_mesh(mesh.to_raw())), tied):
        warn(doubt)
