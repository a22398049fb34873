"""Compares a mesh with its part, because Gmsh's hex-dominant mesher can go wrong without an error."""

from dataclasses import dataclass

import numpy as np

from hybcy.cad.messages import Attempt, PartMeasures
from hybcy.io.groups import Group, padded_faces
from hybcy.mesh import Mesh
from hybcy.topology.components import components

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
#: Penalties, as shares of the volume that hexes fill: per degree of mean warp, per warning, for the accepted error
#: in volume, and for moving a mid-node by the whole size to untangle a cell.
_FOR_WARP, _FOR_A_WARNING, _FOR_VOLUME, _FOR_EASING = 0.005, 0.15, 0.03, 0.2


@dataclass(frozen=True)
class MeshJudge:
    """Rates meshes. `tets` is the baseline at this size, and stands in for a part that has no exact measures."""

    part: PartMeasures
    tets: Attempt | None
    is_faceted: bool

    def volume_error(self, attempt: Attempt) -> float:
        """The relative error in volume."""
        volume = self.part.volume if self.part.is_exact else (self.tets or attempt).mesh.volume
        return abs(attempt.mesh.volume / volume - 1)

    @property
    def tolerance(self) -> float:
        return _FACETED_TOLERANCE if self.is_faceted else _VOLUME_TOLERANCE

    def is_stretched(self, attempt: Attempt) -> bool:
        return not attempt.is_structured and longest_surface_edge(attempt.mesh) > STRETCHED * self.part.size

    def misshapen_faces(self, attempt: Attempt) -> dict[str, float]:
        """Relative errors in area that would affect a load, worst first. Folded cells in thin walls cause them."""
        areas, least = self._areas(attempt), _NOTICEABLE_SQUARES * self.part.size**2
        errors = {} if self.is_faceted else self._area_errors(attempt)
        found = {name: e / areas[name] for name, e in errors.items() if e > max(_NOTICEABLE * areas[name], least)}
        return dict(sorted(found.items(), key=lambda item: -item[1]))

    def is_too_coarse(self, attempt: Attempt) -> bool:
        """Whether finer curved faces are worth another try. For a few small faces among many, they are not."""
        many = _MANY * len(self._areas(attempt))
        return self.volume_error(attempt) > self.tolerance or len(self.misshapen_faces(attempt)) > many

    def error_rank(self, attempt: Attempt) -> tuple[float, int]:
        """Lower for the better of two meshes of tets."""
        return max(self.volume_error(attempt), self.tolerance), len(self.misshapen_faces(attempt))

    def fault(self, attempt: Attempt) -> str | None:
        """Why a hex-dominant mesh is rejected, or None."""
        tets = self.tets
        if not len(attempt.mesh.hexes):
            return "it gave no hex"
        least = self.volume_error(tets) if tets else 0
        if (error := self.volume_error(attempt)) > (self.tolerance if least <= self.tolerance else _COARSE * least):
            return f"the volume is off by {error:.1%}"
        if self.is_stretched(attempt) and not (tets and self.is_stretched(tets)):
            return "some edges are far too long"
        if tets and (found := _n_shells(attempt.mesh)) != (expected := _n_shells(tets.mesh)):
            return f"it has {found} closed surfaces, not {expected}"
        if lost := [name for name, group in (tets.mesh.groups if tets else {}).items() if _lacks(attempt, name, group)]:
            return f"it lost the group {lost[0]!r}"
        errors = self._area_errors(attempt)
        allowed = self._area_errors(tets) if tets else {}
        total = sum(self._areas(attempt).values())
        if sum(errors.values()) > max(_AREA * total, _COARSE * sum(allowed.values())):
            return f"the faces' areas are off by {sum(errors.values()) / total:.1%}"
        for name, area in self._areas(attempt).items():
            if errors[name] > max(_AREA_OF_ONE * max(area, _SOME_SIZE * self.part.size**2), 2 * allowed.get(name, 0)):
                return f"the area of {name!r} is off by {errors[name] / area:.0%}"
        return None

    def merit(self, attempt: Attempt) -> float:
        """Higher for the better of two meshes that have no fault."""
        report = attempt.mesh.report
        return (
            report.hex_share
            - _FOR_WARP * report.junction_warp.mean
            - _FOR_A_WARNING * len(set(attempt.warnings) - set(self.tets.warnings if self.tets else ()))
            - _FOR_A_WARNING * bool(self.misshapen_faces(attempt))
            - _FOR_VOLUME * self.volume_error(attempt) / self.tolerance
            - _FOR_EASING * report.eased_distance / self.part.size
        )

    def _areas(self, attempt: Attempt) -> dict[str, float]:
        return self.part.areas if self.part.is_exact else (self.tets or attempt).areas

    def _area_errors(self, attempt: Attempt) -> dict[str, float]:
        return {name: abs(attempt.areas.get(name, 0) - area) for name, area in self._areas(attempt).items()}


def longest_surface_edge(mesh: Mesh) -> float:
    corners = [mesh.points[faces] for faces in (mesh.boundary.quads, mesh.boundary.triangles)]
    return max(np.linalg.norm(each - np.roll(each, 1, axis=1), axis=2).max(initial=0) for each in corners)


def _lacks(attempt: Attempt, name: str, group: Group) -> bool:
    return len(group) > 0 and not attempt.mesh.groups.get(name)


def _n_shells(mesh: Mesh) -> int:
    """The number of closed surfaces: one for each body, and one for each void or crack."""
    faces = padded_faces(mesh.boundary.quads, mesh.boundary.triangles)
    return len(np.unique(components(len(mesh.points), faces[:, :3], faces[:, 1:])[faces]))
