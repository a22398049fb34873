"""Heat conduction and linear elasticity on hex-dominant meshes, exactly continuous where a hex meets tets."""

import importlib.util
from types import ModuleType
from typing import TYPE_CHECKING

# At once, because it explains a checkout that has not been built, and prepares for forks.
from hybcy._runtime import set_threads

# The rest loads on first use, so that the command line is in charge of Ctrl-C before NumPy and SciPy load.
_HOMES = (
    "assembly",
    "cad",
    "decks",
    "errors",
    "fields",
    "forms",
    "materials.laws.anisotropic",
    "mesh",
    "problems",
    "results",
    "solvers",
    "spaces",
)

if TYPE_CHECKING:
    from hybcy.assembly import elasticity_matrix, load_vector, mass_matrix, stiffness_matrix
    from hybcy.cad import mesh_cad
    from hybcy.decks import Deck, read_deck
    from hybcy.errors import Error, MeshError, MeshWarning, ProblemError, SolverError
    from hybcy.fields import Distance, Extremes, Field
    from hybcy.forms import Argument, assemble_matrix, assemble_vector, preconditioner
    from hybcy.materials.laws.anisotropic import orthotropic
    from hybcy.mesh import Face, Faces, Group, Junctions, Mesh, Report, cube_mesh, read_mesh
    from hybcy.problems import Elasticity, Poisson
    from hybcy.results import BucklingModes, Displacement, Estimate, Mode, Modes, Peak, Series, Solution, Temperature
    from hybcy.solvers import Round, SolveStats
    from hybcy.spaces import DHyb12, Hyb1, Hyb2, Hyb12, Space
else:

    def __getattr__(name: str) -> object:
        if name in __all__:
            # All of them and in one order, so that threads which come here together cannot wait for each other.
            for home in [importlib.import_module(f"hybcy.{home}") for home in _HOMES]:
                found = {each: vars(home)[each] for each in vars(home).keys() & __all__}
                globals().update({each: value for each, value in found.items() if not isinstance(value, ModuleType)})
            return globals()[name]
        if name.isidentifier() and not name.startswith("__") and importlib.util.find_spec(f"hybcy.{name}"):
            return importlib.import_module(f"hybcy.{name}")
        raise AttributeError(f"module 'hybcy' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__version__ = "0.1.0"

__all__ = [
    "Argument",
    "BucklingModes",
    "DHyb12",
    "Deck",
    "Displacement",
    "Distance",
    "Elasticity",
    "Error",
    "Estimate",
    "Extremes",
    "Face",
    "Faces",
    "Field",
    "Group",
    "Hyb1",
    "Hyb2",
    "Hyb12",
    "Junctions",
    "Mesh",
    "MeshError",
    "MeshWarning",
    "Mode",
    "Modes",
    "Peak",
    "Poisson",
    "ProblemError",
    "Report",
    "Round",
    "Series",
    "Solution",
    "SolveStats",
    "SolverError",
    "Space",
    "Temperature",
    "assemble_matrix",
    "assemble_vector",
    "cube_mesh",
    "elasticity_matrix",
    "load_vector",
    "mass_matrix",
    "mesh_cad",
    "orthotropic",
    "preconditioner",
    "read_deck",
    "read_mesh",
    "set_threads",
    "stiffness_matrix",
]
