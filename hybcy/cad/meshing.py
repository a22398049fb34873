"""From a CAD file to a mesh."""

import numbers
import tempfile
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np

from hybcy.cad.attempts import Attempts
from hybcy.cad.file_preparation import SUFFIXES, prepare_file
from hybcy.cad.mesh_checks import longest_surface_edge
from hybcy.cad.messages import Job
from hybcy.errors import MeshError, warn
from hybcy.mesh import Mesh
from hybcy.mesh.repair.touching_surfaces import is_touching_warning

CELLS = ("hex-dominant", "tets")
#: If no surface edge reaches this share of the size, something else has set the size.
_SHRUNK = 0.5
#: A mesh that misses the part's volume by this share gives a warning.
_FAR_OFF = 0.01
_FACES_NAMED = 5
_VAST = 1e300


def mesh_cad(
    path: str | PathLike[str],
    size: float | None = None,
    *,
    cells: Literal["hex-dominant", "tets"] = "hex-dominant",
    sizes: Mapping[str, float] | None = None,
    time_limit: float = 120.0,
    bond: bool = True,
) -> Mesh:
    """A mesh of a STEP, IGES, BREP, STL or ``.geo`` file, which follows its curved faces. Needs the extra ``cad``.

    Physical groups are kept. Where there are none, the faces are named ``face_1``, ``face_2``, … and the
    solids ``solid_1``, …, beside the names that a STEP file gives them; ``mesh.faces`` tells which is which.
    Hexes are swept along lines and round axes, and tets fill the rest. The mesh keeps the shapes of the part's faces
    and edges, and refinement puts its new nodes on them.

    Args:
        size: The length of a cell's edge, in the part's unit. With none, one is chosen from the part, and logged.
            Hexes may be longer along their sweep.
        cells: ``"tets"`` makes no hexes.
        sizes: Finer sizes, by the names of groups. A name may have wildcards.
        time_limit: Seconds for the whole call.
        bond: Solids that touch or overlap become one body, with a warning. If false, each has its own cells,
            vertices and faces.

    Raises:
        MeshError: If the file holds no solid, the cells would not fit in memory or in the time limit, or Gmsh cannot
            mesh it at all.

    Examples:
        >>> mesh = hybcy.mesh_cad("examples/bracket/bracket.step", size=12, cells="tets")
        >>> mesh.faces["face_1"].area > 0
        True
    """
    part = Path(path)
    if cells not in CELLS:
        raise MeshError(f"The cells must be {' or '.join(map(repr, CELLS))}, not {cells!r}")
    if not isinstance(sizes, Mapping | None):
        raise MeshError(f"The sizes must be given by the names of groups, as in {{'face_1': 0.5}}, not {sizes!r}")
    if not isinstance(bond, bool | np.bool_):
        raise MeshError(f"bond must be True or False, not {bond!r}")
    size = None if size is None else _require_positive("size", size)
    finer = {str(name): _require_positive(f"size of {name!r}", own) for name, own in (sizes or {}).items()}
    time_limit = _require_positive("time limit", time_limit)
    if not part.is_file():
        raise MeshError(f"{part}: {'this is not a file' if part.exists() else 'the file does not exist'}")
    if not is_cad(part):
        raise MeshError(f"{part}: the name of a CAD file must end in one of {', '.join(SUFFIXES)}")

    with tempfile.TemporaryDirectory(prefix="hybcy-") as folder:
        try:
            source = prepare_file(part.absolute(), Path(folder))
        except OSError as error:
            raise MeshError(f"{error.filename}: the file cannot be read ({error.strerror})") from None
        attempts = Attempts(part, Job(str(source), size, finer, bool(bond)), cells != "tets", time_limit, Path(folder))
        best = attempts.best()

    judge, mesh = attempts.judge, best.mesh
    size = judge.part.size
    for message in dict.fromkeys(best.warnings):
        if bond or not is_touching_warning(message):
            warn(message)
    if fault := attempts.fault_of_hexes:
        kind = "tets beside its script's own hexes" if len(mesh.hexes) else "tets alone"
        warn(f"{part.name} is meshed with {kind}, as the mesh with swept hexes failed: {fault}")
    elif best.unswept and not len(mesh.hexes):
        warn(f"{part.name} is meshed with tets alone: {next(iter(best.unswept.values()))}")
    if (volume_error := judge.volume_error(best)) > _FAR_OFF:
        warn(f"The mesh's volume misses that of {part.name} by {volume_error:.1%}; try a smaller size")
    if misshapen := judge.misshapen_faces(best):
        worst = ", ".join(f"{name} by {error:.0%}" for name, error in list(misshapen.items())[:_FACES_NAMED])
        warn(
            f"The mesh misses the area of some faces of {part.name}, {len(misshapen):,} in all: {worst}. "
            "Loads on them would be off too; try a smaller size, or give them finer `sizes`"
        )
    if coarser := [name for name, own in finer.items() if own > size]:
        warn(f"The size of {coarser[0]!r} has no effect, as it is above the general size, {size:g}")
    longest = longest_surface_edge(mesh)
    may_be_finer = best.is_structured or best.is_refined or finer
    is_shrunk = part.suffix.lower() == ".geo" and not may_be_finer and longest < _SHRUNK * size
    if judge.is_stretched(best) or is_shrunk:
        warn(f"The mesh of {part.name} does not follow the size {size:g}: its longest surface edge is {longest:.3g}")
    return mesh


def is_cad(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES


def _require_positive(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not float(value) > 0:
        raise MeshError(f"The {name} must be a positive number, not {value!r}")
    if float(value) >= _VAST:
        raise MeshError(f"The {name} must be a positive number below {_VAST:g}, not {value!r}")
    return float(value)
