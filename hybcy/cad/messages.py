"""What is asked of one process of Gmsh, and what it tells."""

from dataclasses import dataclass, field

from hybcy.mesh import Mesh

#: Gmsh's most dependable surface algorithm.
DELAUNAY = 5


@dataclass(frozen=True)
class Way:
    """One way to mesh a part.

    Attributes:
        algorithm: Gmsh's number for the surface algorithm.
        scale: A factor on the size. Gmsh's failures hang on where single points fall, so a small change escapes them.
        on_a_turn: The fewest edges on a whole turn of any curved face, or 0 for no such rule.
        plain: Solids that get tets all the same.
        awkward: Faces that get Delaunay's algorithm all the same.
    """

    name: str
    algorithm: int
    has_hexes: bool = True
    scale: float = 1.0
    on_a_turn: int = 0
    plain: frozenset[int] = frozenset()
    awkward: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Job:
    path: str
    size: float | None
    sizes: dict[str, float]


@dataclass(frozen=True)
class Survey:
    """What is known of a part before it is meshed.

    Attributes:
        size: The one that was asked for, or chosen.
        n_tets: How many tets the sizes should give.
        is_exact: Whether the volume and the `areas`, by group, are the part's own and not those of a rough mesh.
    """

    volume: float
    areas: dict[str, float]
    is_exact: bool
    n_solids: int
    size: float
    n_tets: float


@dataclass(frozen=True)
class Progress:
    """A step that has begun. `solid` is the one that is being filled with hexes."""

    solid: int | None = None
    is_gmsh_done: bool = False


@dataclass(frozen=True)
class Attempt:
    """A valid mesh, which may yet be a poor likeness of the part.

    Attributes:
        areas: Those of its groups.
        is_structured, is_final: Whether a script has laid out the cells of some solids, and of all.
        is_refined: Whether its way made the curved faces finer than the size.
    """

    mesh: Mesh
    areas: dict[str, float] = field(default_factory=dict)
    is_structured: bool = False
    is_final: bool = False
    warnings: list[str] = field(default_factory=list)
    is_refined: bool = False


@dataclass(frozen=True)
class Failure:
    """This way gave nothing. If the part `is_refused`, no other will. A `solid` or some `faces` may be to blame."""

    cause: str
    is_refused: bool = False
    solid: int | None = None
    faces: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Missing:
    """Gmsh cannot be loaded."""

    cause: str


Message = Survey | Progress | Attempt | Failure | Missing
