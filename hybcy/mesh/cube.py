"""The paper's test mesh: a distorted unit cube of hexes and tets."""

import numbers

import numpy as np

from hybcy.errors import MeshError
from hybcy.io.groups import Group
from hybcy.io.raw import RawMesh
from hybcy.mesh.input_checks import require_room
from hybcy.mesh.mesh import Mesh
from hybcy.reference.cells import HEX_FACES, TET_FACES
from hybcy.reference.grid import SIX_TETS, grid

_SIDES = "x0", "x1", "y0", "y1", "z0", "z1"


def cube_mesh(n: int, distortion: float = 0.1, split: float = 0.2, seed: int = 0) -> Mesh:
    """The unit cube as a distorted grid of hexes, some of them split into six tets.

    Vertices and cells run through x first, then y, then z. The sides are the groups ``x0``, ``x1``, ``y0``,
    ``y1``, ``z0`` and ``z1``. Cells that a large distortion folds are repaired.

    Args:
        n: Cells along each side.
        distortion: How far each coordinate of an inner vertex may move, as a share of an edge. Below 0.5.
        split: The share of the hexes that are split.
        seed: Chooses the moves and the hexes.

    Examples:
        >>> hybcy.cube_mesh(2)
        <Mesh of 6 hexes and 12 tets, with 27 vertices and ... junctions>
    """
    if not isinstance(n, numbers.Integral) or n < 1:
        raise MeshError(f"n must be a whole number of at least 1, not {n!r}")
    if not isinstance(distortion, numbers.Real) or not 0 <= distortion < 0.5:
        raise MeshError(f"distortion must be at least 0 and below 0.5, not {distortion!r}")
    if not isinstance(split, numbers.Real) or not 0 <= split <= 1:
        raise MeshError(f"split must be a share from 0 to 1, not {split!r}")
    n, row = int(n), int(n) + 1
    n_split = round(split * n**3)
    require_room(row**3, {"hex": n**3 - n_split, "tet": 6 * n_split})
    random = np.random.default_rng(seed)

    points, hexes = grid(*[np.arange(row)] * 3, first="x")
    points, hexes = points.reshape(row, row, row, 3), hexes.reshape(n, n, n, 8)
    points[1:-1, 1:-1, 1:-1] += random.uniform(-distortion, distortion, (n - 1, n - 1, n - 1, 3))
    is_split = np.zeros((n, n, n), bool)
    is_split.flat[random.choice(n**3, n_split, replace=False)] = True

    groups = {}
    triangles = SIX_TETS[:, TET_FACES].reshape(-1, 3)
    for side, (name, quad) in enumerate(zip(_SIDES, HEX_FACES, strict=True)):
        cells, in_tets = (array.take(-(side % 2), axis=2 - side // 2) for array in (hexes, is_split))
        halves = triangles[np.isin(triangles, quad).all(axis=1)]
        groups[name] = Group(quads=cells[~in_tets][:, quad], triangles=cells[in_tets][:, halves].reshape(-1, 3))
    blocks = {"hex": hexes[~is_split], "tet": hexes[is_split][:, SIX_TETS].reshape(-1, 4)}
    return Mesh.from_raw(RawMesh(points.reshape(-1, 3) / n, blocks, groups=groups))
