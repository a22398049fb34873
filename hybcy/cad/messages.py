"""The records that pass between the caller and a Gmsh process."""

from dataclasses import dataclass, field

from hybcy.mesh import Mesh

#: Gmsh's numbers for its frontal, Delaunay and adaptive algorithms, in the order in which they are tried.
SURFACE_ALGORITHMS = 6, 5, 1


@dataclass(frozen=True)
class Strategy:
    """One way to mesh a part.

    Attributes:
        algorithm: Gmsh's number for the surface algorithm.
        scale: A factor on the size. Gmsh's failures depend on where single points fall, so a small change avoids them.
        edges_per_circle: The fewest edges around a full circle of any curved face, or 0 for no such rule.
    """

    name: str
    algorithm: int
    has_hexes: bool = False
    scale: float = 1.0
    edges_per_circle: int = 0


@dataclass(frozen=True)
class Job:
    path: str
    size: float | None
    sizes: dict[str, float]
    bond: bool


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
    size: float
    n_tets: float


@dataclass(frozen=True)
class Attempt:
    """A valid mesh, which may still approximate the part poorly.

    Attributes:
        areas: The area of each group of faces.
        is_structured, is_final: Whether a script has laid out the cells of some solids, and of all.
        is_refined: Whether the curved faces were meshed finer than the size.
        unswept: For each solid that should have had hexes and has none, the reason.
    """

    mesh: Mesh
    areas: dict[str, float] = field(default_factory=dict)
    is_structured: bool = False
    is_final: bool = False
    warnings: list[str] = field(default_factory=list)
    is_refined: bool = False
    unswept: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Failure:
    """A strategy failed. If the part `is_refused`, every strategy will."""

    cause: str
    is_refused: bool = False


@dataclass(frozen=True)
class GmshMissing:
    """Gmsh cannot be loaded."""

    cause: str


Message = PartMeasures | Attempt | Failure | GmshMissing
