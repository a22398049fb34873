"""From a file to a valid mesh."""

from os import PathLike

from hybcy.io import read_raw
from hybcy.mesh import Mesh


def read_mesh(path: str | PathLike[str], *, repair: bool = True) -> Mesh:
    """Read a mesh with its groups. The file's content and extension tell the format.

    Args:
        repair: If false, a mesh that needs any repair raises.

    Raises:
        MeshError: If the file cannot be read, or its mesh cannot be made valid.
    """
    return Mesh._from_raw(read_raw(path), repair)
