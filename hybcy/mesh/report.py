"""The mesh report: counts, cell quality, and the defects that were found and repaired."""

from dataclasses import asdict, dataclass, field
from typing import Any, Self

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.errors import format_point, table_lines
from hybcy.geometry.validity import Validity
from hybcy.mesh.repair.diagonal_conflicts import fold_cosines
from hybcy.mesh.repair.working_mesh import Curving, History
from hybcy.topology.topology import Topology

#: Above this warp of a junction, in degrees, the paper advises curved tets.
_ADVISED_WARP = 5.0
_WORST_CELLS = 5


@dataclass(frozen=True)
class Warp:
    """The angles, in degrees, by which some quads fold along the worse of their two diagonals."""

    mean: float
    largest: float
    above_5_degrees: int

    @classmethod
    def of(cls, points: Floats, quads: Ints) -> Self:
        cosines = np.minimum(fold_cosines(points, quads), fold_cosines(points, np.roll(quads, 1, axis=1)))
        angles = np.degrees(np.arccos(cosines.clip(-1, 1)))
        mean = angles.sum() / max(len(angles), 1)
        return cls(float(mean), float(angles.max(initial=0)), int(np.count_nonzero(angles > _ADVISED_WARP)))

    def __str__(self) -> str:
        return f"mean {self.mean:.1f}°, largest {self.largest:.1f}°, {self.above_5_degrees:,} above 5°"


@dataclass(frozen=True)
class Cell:
    """A row of `Mesh.hexes` or `Mesh.tets`, with a lower bound on its scaled Jacobian."""

    shape: str
    index: int
    scaled_jacobian: float
    centre: tuple[float, ...]

    def __str__(self) -> str:
        return f"{self.scaled_jacobian:.3g} in {self.shape} {self.index} at {format_point(np.array(self.centre))}"


@dataclass(frozen=True, repr=False)
class Report:
    """The counts and the quality of a mesh, and its repairs.

    Attributes:
        n_vertices: The count, after repair.
        n_hexes: Likewise.
        n_tets: Likewise.
        n_junctions: The quads that two tets cover.
        volume: As `Mesh.volume`.
        hex_share: The share of the volume that hexes fill.
        n_curved: The cells that follow a curved surface in `Hyb2`.
        eased_distance: The farthest that a node was taken back from that surface, so that no cell folds.
        eased_share: The largest share of its way back to the flat face that a node has gone.
        junction_warp: The junctions' ``mean`` and ``largest`` warp in degrees, and the count ``above_5_degrees``.
        quad_warp: The same of all hex faces.
        worst_cells: The five worst, each with its ``shape``, ``index``, ``scaled_jacobian`` and ``centre``.
        defects: For each defect that was found, the number of the input's cells that had it.
        repairs: For each kind of repair, how often it was made. Empty for a mesh that was left untouched.

    Examples:
        >>> report = hybcy.cube_mesh(2).report
        >>> report.n_hexes, report.repairs
        (6, {})
    """

    n_vertices: int
    n_hexes: int
    n_tets: int
    n_junctions: int
    volume: float
    hex_share: float
    n_curved: int
    eased_distance: float
    eased_share: float
    junction_warp: Warp
    quad_warp: Warp
    worst_cells: list[Cell]
    defects: dict[str, int]
    repairs: dict[str, int]
    offenders: tuple[Floats, ...] = field(compare=False)

    @classmethod
    def of(cls, points: Floats, topology: Topology, history: History, curving: Curving | None) -> Self:
        hexes, tets, junctions = topology.hexes, topology.tets, topology.junctions
        validity = Validity(points, hexes, tets, junctions)
        worst = []
        for cell in np.argsort(validity.scaled, kind="stable")[:_WORST_CELLS].tolist():
            shape, block, row = ("hex", hexes, cell) if cell < len(hexes) else ("tet", tets, cell - len(hexes))
            centre = tuple(points[block[row]].mean(axis=0).tolist())
            worst.append(Cell(shape, row, float(validity.scaled[cell]), centre))
        volumes = (curving or validity).volumes
        volume = float(volumes.sum())
        quads = topology.quads(np.flatnonzero(topology.quad_twin < np.arange(6 * len(hexes))))
        return cls(
            n_vertices=len(points),
            n_hexes=len(hexes),
            n_tets=len(tets),
            n_junctions=len(junctions),
            volume=volume,
            hex_share=float(volumes[: len(hexes)].sum()) / volume,
            n_curved=curving.n_curved if curving else 0,
            eased_distance=curving.eased_distance if curving else 0.0,
            eased_share=curving.eased_share if curving else 0.0,
            junction_warp=Warp.of(points, junctions.quads),
            quad_warp=Warp.of(points, quads),
            worst_cells=worst,
            defects=dict(history.defects),
            repairs=dict(history.repairs),
            offenders=history.offenders,
        )

    def as_dict(self) -> dict[str, Any]:
        """Plain numbers, strings, lists and dicts, as JSON takes them.

        Examples:
            >>> report.as_dict()["n_tets"]
            12
        """
        plain = asdict(self)
        del plain["offenders"]
        for cell in plain["worst_cells"]:
            cell["centre"] = list(cell["centre"])
        return plain

    def table(self) -> dict[str, list[str]]:
        """The lines of text under each title."""
        advice = ["keep the tets curved, as they are by default"] * (self.junction_warp.above_5_degrees > 0)
        eased = [f"eased back by at most {self.eased_distance:.3g}, and {self.eased_share:.0%} of a bulge"]
        eased *= self.eased_distance > 0
        return {
            "Vertices": [f"{self.n_vertices:,}"],
            "Hexes": [f"{self.n_hexes:,} ({self.hex_share:.1%} of the volume)"],
            "Tets": [f"{self.n_tets:,}"],
            "Junctions": [f"{self.n_junctions:,}"],
            "Curved cells": [f"{self.n_curved:,}", *eased] * (self.n_curved > 0),
            "Volume": [f"{self.volume:.6g}"],
            "Warp of all quads": [str(self.quad_warp)] * (self.n_hexes > 0),
            "Warp of junctions": [str(self.junction_warp), *advice] * (self.n_junctions > 0),
            "Worst scaled Jacobians": [str(cell) for cell in self.worst_cells],
            "Found": [f"{defect}: {count:,}" for defect, count in self.defects.items()] or ["no defect"],
            "Repairs": [f"{repair}: {count:,}" for repair, count in self.repairs.items()] or ["none"],
        }

    def __repr__(self) -> str:
        return "\n".join(table_lines(self.table(), 24))
