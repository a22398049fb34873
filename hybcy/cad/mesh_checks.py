"""Compares a mesh with its part, because a mesher can go wrong without an error."""

from dataclasses import dataclass

import numpy as np

from hybcy.cad.messages import Attempt, PartMeasures
from hybcy.mesh import Mesh

#: The relative error in volume that is always accepted, for a curved mesh and for that of an STL file.
_VOLUME_TOLERANCE, _FACETED_TOLERANCE = 0.002, 0.01
#: The relative error in area that is accepted in all faces together, and in any one. A small face counts as 4 size².
_AREA, _AREA_OF_ONE, _SOME_SIZE = 0.01, 0.1, 4
#: A face's error in area is reported if it exceeds this share of the area, and this multiple of size².
_NOTICEABLE, _NOTICEABLE_SQUARES = 0.02, 0.03
#: The mesh is too coarse if more than this share of the faces have such an error.
_MANY = 0.1
#: A coarse mesh of any kind misses the part. The error of hexes may be this many times that of tets.
_COARSE = 1.5
#: A surface edge this many times the size means that Gmsh left part of a face unmeshed.
STRETCHED = 2.5


@dataclass(frozen=True)
class MeshJudge:
    """Rates meshes. Where the part has no exact measures, there is nothing to compare with, and every mesh passes."""

    part: PartMeasures
    is_faceted: bool

    def volume_error(self, attempt: Attempt) -> float:
        """The relative error in volume."""
        return abs(attempt.mesh.volume / self.part.volume - 1) if self.part.is_exact else 0.0

    @property
    def tolerance(self) -> float:
        return _FACETED_TOLERANCE if self.is_faceted else _VOLUME_TOLERANCE

    def is_stretched(self, attempt: Attempt) -> bool:
        """Hexes are long on purpose, so only a mesh without them is judged."""
        mesh = attempt.mesh
        return (
            not (attempt.is_structured or len(mesh.hexes)) and longest_surface_edge(mesh) > STRETCHED * self.part.size
        )

    def misshapen_faces(self, attempt: Attempt) -> dict[str, float]:
        """Relative errors in area that would affect a load, worst first. Folded cells in thin walls cause them."""
        areas, least = self.part.areas, _NOTICEABLE_SQUARES * self.part.size**2
        errors = {} if self.is_faceted else self._area_errors(attempt)
        found = {name: e / areas[name] for name, e in errors.items() if e > max(_NOTICEABLE * areas[name], least)}
        return dict(sorted(found.items(), key=lambda item: -item[1]))

    def is_too_coarse(self, attempt: Attempt) -> bool:
        """Whether finer curved faces are worth another try. For a few small faces among many, they are not."""
        has_many = len(self.misshapen_faces(attempt)) > _MANY * len(self.part.areas)
        return not self.is_faceted and (self.volume_error(attempt) > self.tolerance or has_many)

    def error_rank(self, attempt: Attempt) -> tuple[float, int]:
        """Lower for the better of two meshes."""
        return max(self.volume_error(attempt), self.tolerance), len(self.misshapen_faces(attempt))

    def fault(self, attempt: Attempt, tets: Attempt | None) -> str | None:
        """Why a hex-dominant mesh is rejected, or None. It need not be much better than the `tets`."""
        least = self.volume_error(tets) if tets else 0
        if (error := self.volume_error(attempt)) > (self.tolerance if least <= self.tolerance else _COARSE * least):
            return f"the volume is off by {error:.1%}"
        errors, allowed = self._area_errors(attempt), self._area_errors(tets) if tets else {}
        total = sum(self.part.areas.values())
        if sum(errors.values()) > max(_AREA * total, _COARSE * sum(allowed.values())):
            return f"the faces' areas are off by {sum(errors.values()) / total:.1%}"
        for name, error in errors.items():
            area = self.part.areas[name]
            if error > max(_AREA_OF_ONE * max(area, _SOME_SIZE * self.part.size**2), 2 * allowed.get(name, 0)):
                return f"the area of {name!r} is off by {error / area:.0%}"
        return None

    def _area_errors(self, attempt: Attempt) -> dict[str, float]:
        areas = self.part.areas if self.part.is_exact else {}
        return {name: abs(attempt.areas.get(name, 0) - area) for name, area in areas.items()}


def longest_surface_edge(mesh: Mesh) -> float:
    corners = [mesh.points[faces] for faces in (mesh.boundary.quads, mesh.boundary.triangles)]
    return max(np.linalg.norm(each - np.roll(each, 1, axis=1), axis=2).max(initial=0) for each in corners)
