"""Compares a mesh with its part. Gmsh's hex-dominant mesher can be wrong in silence."""

from dataclasses import dataclass

import numpy as np

from hybcy.cad.messages import Attempt, Survey
from hybcy.io.groups import Group, padded_faces
from hybcy.mesh import Mesh
from hybcy.topology.components import components

#: The shares by which a mesh may miss the part's volume without a second thought, if it is curved and if it is not.
_CLOSE, _CLOSE_IF_FACETED = 0.002, 0.01
#: Likewise for the sum of the faces' errors in area, and for that of any face of some size.
_AREA, _AREA_OF_ONE, _SOME_SIZE = 0.01, 0.1, 4
#: An error in a face's area counts if it passes this share of that, and this many squares of the size.
_NOTICEABLE, _NOTICEABLE_SQUARES = 0.02, 0.03
#: A share of the faces.
_MANY = 0.1
#: Cells too coarse for a part miss it in any mesh. Hexes may miss it this many times more than tets.
_COARSE = 1.5
#: A surface edge this many times the size means that Gmsh left part of a face unmeshed.
STRETCHED = 2.5
#: In shares of the volume that hexes fill, what is paid for: a degree of mean warp, a warning, the allowed error in
#: volume, and easing a node back by the whole size.
_FOR_WARP, _FOR_A_WARNING, _FOR_VOLUME, _FOR_EASING = 0.005, 0.15, 0.03, 0.2


@dataclass(frozen=True)
class Judge:
    """`tets` shows what can be had at this size, and stands for the part where that has no exact measures."""

    survey: Survey
    tets: Attempt | None
    is_faceted: bool

    def miss(self, attempt: Attempt) -> float:
        """The relative error in volume."""
        volume = self.survey.volume if self.survey.is_exact else (self.tets or attempt).mesh.volume
        return abs(attempt.mesh.volume / volume - 1)

    @property
    def close(self) -> float:
        return _CLOSE_IF_FACETED if self.is_faceted else _CLOSE

    def is_stretched(self, attempt: Attempt) -> bool:
        return not attempt.is_structured and longest_surface_edge(attempt.mesh) > STRETCHED * self.survey.size

    def misshapen(self, attempt: Attempt) -> dict[str, float]:
        """The relative errors in area that would show in a load, worst first. A thin wall's folded cells cause them."""
        areas, least = self._areas(attempt), _NOTICEABLE_SQUARES * self.survey.size**2
        errors = {} if self.is_faceted else self._area_errors(attempt)
        found = {name: e / areas[name] for name, e in errors.items() if e > max(_NOTICEABLE * areas[name], least)}
        return dict(sorted(found.items(), key=lambda item: -item[1]))

    def is_too_coarse(self, attempt: Attempt) -> bool:
        """Whether finer curved faces are worth another try. For a few small faces among many, they are not."""
        return self.miss(attempt) > self.close or len(self.misshapen(attempt)) > _MANY * len(self._areas(attempt))

    def unlikeness(self, attempt: Attempt) -> tuple[float, int]:
        """Lower for the better of two meshes of tets."""
        return max(self.miss(attempt), self.close), len(self.misshapen(attempt))

    def fault(self, attempt: Attempt) -> str | None:
        """Why a hex-dominant mesh will not do."""
        tets = self.tets
        if not len(attempt.mesh.hexes):
            return "it gave no hex"
        least = self.miss(tets) if tets else 0
        if (miss := self.miss(attempt)) > (self.close if least <= self.close else _COARSE * least):
            return f"the volume is off by {miss:.1%}"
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
            if errors[name] > max(_AREA_OF_ONE * max(area, _SOME_SIZE * self.survey.size**2), 2 * allowed.get(name, 0)):
                return f"the area of {name!r} is off by {errors[name] / area:.0%}"
        return None

    def merit(self, attempt: Attempt) -> float:
        """Higher for the better of two meshes that have no fault."""
        report = attempt.mesh.report
        return (
            report.hex_share
            - _FOR_WARP * report.junction_warp.mean
            - _FOR_A_WARNING * len(set(attempt.warnings) - set(self.tets.warnings if self.tets else ()))
            - _FOR_A_WARNING * bool(self.misshapen(attempt))
            - _FOR_VOLUME * self.miss(attempt) / self.close
            - _FOR_EASING * report.eased_distance / self.survey.size
        )

    def _areas(self, attempt: Attempt) -> dict[str, float]:
        return self.survey.areas if self.survey.is_exact else (self.tets or attempt).areas

    def _area_errors(self, attempt: Attempt) -> dict[str, float]:
        return {name: abs(attempt.areas.get(name, 0) - area) for name, area in self._areas(attempt).items()}


def longest_surface_edge(mesh: Mesh) -> float:
    corners = [mesh.points[faces] for faces in (mesh.boundary.quads, mesh.boundary.triangles)]
    return max(np.linalg.norm(each - np.roll(each, 1, axis=1), axis=2).max(initial=0) for each in corners)


def _lacks(attempt: Attempt, name: str, group: Group) -> bool:
    return len(group) > 0 and not attempt.mesh.groups.get(name)


def _n_shells(mesh: Mesh) -> int:
    """One for each body, and one for each void or crack."""
    faces = padded_faces(mesh.boundary.quads, mesh.boundary.triangles)
    return len(np.unique(components(len(mesh.points), faces[:, :3], faces[:, 1:])[faces]))
