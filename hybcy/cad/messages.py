"""The records that pass between the caller and a Gmsh process."""

from dataclasses import dataclass, field

from hybcy.mesh import Mesh

#: Gmsh's most dependable surface algorithm.
DELAUNAY = 5


@dataclass(frozen=True)
class Strategy:
    """One way to mesh a part.

    Attributes:
        algorithm: Gmsh's number for the surface algorithm.
        scale: A factor on the size. Gmsh's failures depend on where single points fall, so a small change avoids them.
        edges_per_circle: The fewest edges around a full circle of any curved face, or 0 for no such rule.
        tet_solids: Solids that get tets even if `has_hexes`.
        delaunay_faces: Faces that get Delaunay's algorithm whatever `algorithm` says.
    """

    name: str
    algorithm: int
    has_hexes: bool = True
    scale: float = 1.0
    edges_per_circle: int = 0
    tet_solids: frozenset[int] = frozenset()
    delaunay_faces: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Job:
    path: str
    size: float | None
    sizes: dict[str, float]


@dataclass(frozen=True)
class PartMeasures:
    """What is known of a part before it is meshed.

    Attributes:
        size: The cell size that was asked for, or chosen.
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
    """Reports that a step has begun. `solid` is the one that is being filled with hexes."""

    solid: int | None = None
    is_gmsh_done: bool = False


@dataclass(frozen=True)
class Attempt:
    """A valid mesh, which may still approximate the part poorly.

    Attributes:
        areas: The area of each group of faces.
        is_structured, is_final: Whether a script has laid out the cells of some solids, and of all.
        is_refined: Whether the curved faces were meshed finer than the size.
    """

    mesh: Mesh
    areas: dict[str, float] = field(default_factory=dict)
    is_structured: bool = False
    is_final: bool = False
    warnings: list[str] = field(default_factory=list)
    is_refined: bool = False


@dataclass(frozen=True)
class Failure:
    """A strategy failed, perhaps on a `solid` or some `faces`. If the part `is_refused`, every strategy will."""

    cause: str
    is_refused: bool = False
    solid: int | None = None
    faces: frozenset[int] = frozenset()


@dataclass(frozen=True)
class GmshMissing:
    """Gmsh cannot be loaded."""

    cause: str


Message = PartMeasures | Progress | Attempt | Failure | GmshMissing
