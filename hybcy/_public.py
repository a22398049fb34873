"""The public names, which `hybcy` loads on first use. Type checkers take ``name as name`` for an export."""

# isort: off
from hybcy._runtime import set_threads as set_threads
from hybcy.assembly.load_vectors import load_vector as load_vector
from hybcy.assembly.matrices import (
    elasticity_matrix as elasticity_matrix,
    mass_matrix as mass_matrix,
    stiffness_matrix as stiffness_matrix,
)
from hybcy.cad import mesh_cad as mesh_cad
from hybcy.decks import Deck as Deck, read_deck as read_deck
from hybcy.errors import (
    Error as Error,
    MeshError as MeshError,
    MeshWarning as MeshWarning,
    ProblemError as ProblemError,
    SolverError as SolverError,
)
from hybcy.fields import Distance as Distance, Extremes as Extremes, Field as Field
from hybcy.forms.integrals import assemble_matrix as assemble_matrix, assemble_vector as assemble_vector
from hybcy.forms.integrand import Argument as Argument
from hybcy.forms.scipy_preconditioner import preconditioner as preconditioner
from hybcy.io.groups import Group as Group
from hybcy.materials.laws.anisotropic import orthotropic as orthotropic
from hybcy.mesh.cube import cube_mesh as cube_mesh
from hybcy.mesh.faces import Face as Face, Faces as Faces
from hybcy.mesh.mesh import Mesh as Mesh, read_mesh as read_mesh
from hybcy.mesh.report import Report as Report
from hybcy.problems.elasticity import Elasticity as Elasticity
from hybcy.problems.poisson import Poisson as Poisson
from hybcy.results.displacement import Displacement as Displacement
from hybcy.results.error_estimates.estimate import Estimate as Estimate
from hybcy.results.modes import BucklingModes as BucklingModes, Mode as Mode, Modes as Modes
from hybcy.results.peaks import Peak as Peak
from hybcy.results.series import Series as Series
from hybcy.results.solution import Solution as Solution
from hybcy.results.temperature import Temperature as Temperature
from hybcy.solvers import Round as Round, SolveStats as SolveStats
from hybcy.spaces import DHyb12 as DHyb12, Hyb1 as Hyb1, Hyb2 as Hyb2, Hyb12 as Hyb12, Space as Space
from hybcy.topology.junctions import Junctions as Junctions
