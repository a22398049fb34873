"""The hex-dominant mesher: sweeps hexes into each body, and fills the rest with tets.

Where the rest cannot be filled, the hexes retreat from that place, and in the end from that solid.
"""

from collections.abc import Mapping

import gmsh
import numpy as np
from scipy.spatial import KDTree

from hybcy._types import Floats, Ints
from hybcy.cad.messages import SURFACE_ALGORITHMS
from hybcy.cad.worker.body_reading import bodies_of_model, read_body, tessellate
from hybcy.cad.worker.filling.cavities import Unfillable
from hybcy.cad.worker.filling.faces import fill_faces
from hybcy.cad.worker.filling.placement import Placement
from hybcy.cad.worker.filling.solids import fill_solid
from hybcy.cad.worker.gmsh_model import Entity
from hybcy.cad.worker.mesh_generation import all_solids, fill_with_tets, mesh_curves, mesh_other_faces
from hybcy.cad.worker.part_loading import Part
from hybcy.cad.worker.script_rules import local_sizes, reason_for_tets, reserved_faces
from hybcy.cad.worker.size_control import set_local_sizes
from hybcy.cad.worker.sweeping.body import Body
from hybcy.cad.worker.sweeping.fitting import Hexes, prune
from hybcy.cad.worker.sweeping.passes import sweep_body
from hybcy.cad.worker.sweeping.sizing import Sizing

#: How far the hexes keep from a place that could not be filled, in each retreat. After those, they leave the solid.
_RETREATS = 0.5, 0.5, 1.0, 2.0
#: Curved faces within this distance of such a place are meshed again, and from the second time finer by this factor.
_NEAR, _FINER = 0.5, 0.75


class HexDominantMesher:
    def __init__(
        self, part: Part, size: float, stretch: float, finer: Mapping[Entity, float], structured: list[int]
    ) -> None:
        self._size, self._finer = size, dict(finer)
        self._bodies: list[tuple[Body, Hexes]] = []
        self._retreats: dict[int, int] = {}
        self._causes: dict[int, str] = {}
        self._structured = structured
        triangles = tessellate(part, size)
        reserved = reserved_faces() if part.is_script else set()
        edges_per_circle = max(
            gmsh.option.getNumber(f"Mesh.{n}") for n in ("MeshSizeFromCurvature", "MinimumCirclePoints")
        )
        self._sizing = Sizing(stretch, edges_per_circle, local_sizes(finer, size))
        for solids in bodies_of_model():
            if reason := next(filter(None, (reason_for_tets(solid, structured) for solid in solids)), None):
                self._causes |= dict.fromkeys(solids, reason)
                continue
            body = read_body(part, solids, triangles, size, reserved)
            self._bodies.append((body, sweep_body(body, self._sizing)))

    @property
    def solids_without_hexes(self) -> dict[int, str]:
        """By their tags, each with the reason."""
        filled = {*self._structured, *(tag for _, hexes in self._bodies for tag in np.unique(hexes.solids))}
        unswept = "no sweep fits it, and it is too thin for a lattice of this size"
        return {solid: self._causes.get(solid, unswept) for solid in all_solids() if solid not in filled}

    def generate(self) -> None:
        """Mesh the model afresh, with the hexes that are left."""
        while True:
            try:
                return self._fill()
            except Unfillable as trouble:
                if not self.retreat(self._size * trouble.points, str(trouble)):
                    raise

    def retreat(self, points: Floats, cause: str) -> bool:
        """Make room at some points. Returns whether that has changed anything."""
        if not len(points):
            return False
        points, is_changed = points / self._size, False
        for row, (body, hexes) in enumerate(self._bodies):
            near = KDTree(points).query(body.face_samples.points, distance_upper_bound=_NEAR)[0] < _NEAR
            faces = np.unique(body.face_samples.owners[near])
            solids = {*body.solid_at(points), *(tag for tag, own in body.solids.items() if np.isin(own, faces).any())}
            is_dropped = np.zeros(len(hexes), bool)
            for solid in sorted(solids.intersection(hexes.solids)):
                count = self._retreats[solid] = self._retreats.get(solid, -1) + 1
                self._causes[solid], is_changed = cause, True
                if count < len(_RETREATS):
                    is_dropped |= hexes.lie_near(points, np.full(len(points), _RETREATS[count]))
                    self._refine_faces(body.face_tags[faces[~body.is_flat[faces]]], count)
                else:
                    is_dropped |= hexes.solids == solid
            self._bodies[row] = body, prune(body, hexes[~is_dropped])
        return is_changed

    def _refine_faces(self, faces: Ints, count: int) -> None:
        """The triangles of a thin curved wall can cut those of its other side, whatever the hexes do."""
        for face in faces.tolist():
            gmsh.model.mesh.setAlgorithm(2, face, SURFACE_ALGORITHMS[1])
            self._finer[2, face] = self._finer.get((2, face), self._size) * (_FINER if count else 1)

    def _fill(self) -> None:
        # The points stay, since those of an STL file have their place only from their nodes.
        gmsh.model.mesh.clear([each for dimension in (3, 2, 1) for each in gmsh.model.getEntities(dimension)])
        set_local_sizes(self._finer)
        mesh_curves()
        placements = [Placement.on_curves(body, hexes, self._size) for body, hexes in self._bodies if len(hexes)]
        mesh_other_faces(
            [tag for each in placements for tag in np.unique(each.body.face_tags[each.hexes.on_surface[1]])]
        )
        if plain := [solid for solid in all_solids() if all(solid not in each.body.solids for each in placements)]:
            fill_with_tets(plain)
        for placement in placements:
            placement.place_on_faces()
            fill_faces(placement, self._finer)
            placement.place_in_solids()
            for solid in placement.body.solids:
                fill_solid(placement, solid, self._sizing.local)
