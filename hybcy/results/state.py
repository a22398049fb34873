"""What an analysis hands to a solution: the unknowns and forces, and the conditions under which they hold."""

import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hybcy._types import Floats, Mask
from hybcy.assembly.formulations import Gradients, Standard
from hybcy.assembly.load_vectors import NodalLoads
from hybcy.assembly.samples import FieldPoints, Samples, over_cells, spread_through
from hybcy.conditions.condition import AppliedLoad
from hybcy.conditions.dirichlet import DirichletBC
from hybcy.conditions.multi_point import MultiPointConstraint
from hybcy.errors import warn
from hybcy.fields.field import evaluate_at_points
from hybcy.fields.nodal_mesh import NodalMesh
from hybcy.fields.quantities import Quantity
from hybcy.io.parsing.numbering import join
from hybcy.materials.interfaces import Divider
from hybcy.mesh.selection.places import Where
from hybcy.physics.equation import Physics
from hybcy.physics.inertia import Mass
from hybcy.physics.thermal_strain import ThermalLoad
from hybcy.results.free_surfaces import free_faces, honour_free_faces
from hybcy.results.reactions import Reactions, nothing_fixed
from hybcy.results.resultants import Resultants, resultant_of, volume_resultants
from hybcy.results.stress_recovery import recover_at_nodes, stress_discontinuities
from hybcy.solvers.linear_system import Outcome
from hybcy.spaces import ContinuousSpace, Hyb2

#: A material's function is checked at the centres of this many cells.
_CHECKED_CELLS = 20


@dataclass(frozen=True, eq=False)
class LoadCase:
    """The conditions of one solve. It holds none of the user's functions."""

    supports: Sequence[DirichletBC]
    loads: Sequence[AppliedLoad]
    #: The name of the equation's own volume load.
    volume_source: str
    mpcs: Sequence[MultiPointConstraint] = ()
    mass: Mass | None = None
    #: What each MPC exerts on the body, by the number in its label.
    mpc_forces: dict[int, NodalLoads] = field(default_factory=dict)
    #: As in `Resultants`.
    least_gross: float = 0.0


@dataclass(eq=False)
class SolvedState:
    space: ContinuousSpace
    physics: type[Physics]
    formulation: Standard
    case: LoadCase
    outcome: Outcome
    #: Solves the same problem roughly in a richer space, from a guess. The error estimate compares with that.
    solve_again: "Callable[[ContinuousSpace, Floats], SolvedState] | None" = None
    #: Of a mode: the square of its angular frequency, or its factor on the loads.
    eigenvalue: float | None = None

    def __post_init__(self) -> None:
        self.law, self.unknowns = self.formulation.law, self.outcome.unknowns
        self._material_as_solved = self._sample_material()

    @cached_property
    def elastic_gradients(self) -> Gradients:
        """The gradients that the law acts on: with the incompatible modes, and without the thermal strain."""
        return self.formulation.gradients(self.space.layout, self.unknowns)

    def response(self, points: FieldPoints) -> Floats:
        """The stress or the heat flux."""
        return self.law.response(self.law.constants(points), self.elastic_gradients(points))

    def energy_roots(self, points: FieldPoints) -> Floats:
        return self.law.energy_roots(self.law.constants(points), self.elastic_gradients(points))

    @cached_property
    def recovered(self) -> tuple[NodalMesh, Floats]:
        """The stress or the heat flux at the nodes. Probes, extremes, files and pictures all take it from here."""
        mesh, layout, case = NodalMesh(self.space, self.dividers), self.space.layout, self.case
        response = recover_at_nodes(mesh, layout, self.response)
        if isinstance(self.space, Hyb2):  # only its cells follow the surface, and so know its normal
            loads = [each for each in case.loads if not isinstance(each, ThermalLoad)]
            bound = [each.touched_nodes() for each in case.mpcs] + [each.dofs for each in case.mpc_forces.values()]
            free = free_faces(self.space.mesh, [*case.supports, *loads], join(bound))
            honour_free_faces(response, mesh, layout, free, self.law)
        return mesh, response

    def probe(self, quantity: Quantity, points: ArrayLike) -> Floats:
        """A quantity at ``(n, 3)`` points; NaN outside the mesh."""
        shape = (3,) if self.law.components == 3 else ()
        if quantity.of_response is None:
            return evaluate_at_points(
                self.space, points, shape, lambda each: np.moveaxis(each.values(self.unknowns), 0, 2)
            )
        self.check_material()
        # Nodal values could not follow a material that varies within the cells.
        at = self.response if self.law.varies else partial(self.recovered[0].interpolate, self.recovered[1])
        return quantity.of_response(evaluate_at_points(self.space, points, (*shape, 3), at))

    @cached_property
    def dividers(self) -> list[Divider]:
        """All causes of discontinuities in the stress or flux."""
        case = self.case
        inner = stress_discontinuities(self.space.mesh, [*case.supports, *case.mpcs], case.loads)
        return [*self.formulation.properties, *inner]

    @cached_property
    def contracts(self) -> Mask:
        """By vertex: whether a material there has a Poisson effect."""
        layout, found = self.space.layout, np.zeros(len(self.space.mesh.points), bool)
        for samples in over_cells(layout, lambda block: 1):
            found[samples.block.corners[np.broadcast_to(self.law.contracts(samples), len(samples.cells))]] = True
        return found

    def reactions_at(self, where: Where) -> NodalLoads:
        if not self.case.supports:
            raise nothing_fixed(where)
        return self._reactions.at(where)

    @cached_property
    def resultants(self) -> Resultants:
        """Those of each load, and of the supports at each place."""
        space, case, by_place = self.space, self.case, dict[bytes, list[int]]()
        for number, support in enumerate(case.supports):
            by_place.setdefault(support.extent.tobytes(), []).append(number)
        reactions = [
            resultant_of(space, [case.supports[k] for k in numbers], list(map(self._reactions.of_support, numbers)))
            for numbers in by_place.values()
        ]
        anchors = [each for each in case.mpcs if each.is_anchored and each.label.number in case.mpc_forces]
        reactions += [resultant_of(space, [each], [case.mpc_forces[each.label.number]]) for each in anchors]
        loads = volume_resultants(space, case.volume_source, self.outcome.volume_loads)
        loads += [resultant_of(space, [each], [each.loads]) for each in case.loads]
        mpcs = [resultant_of(space, [each], None) for each in case.mpcs]
        return Resultants(reactions, loads, mpcs=mpcs, mass=case.mass, least_gross=case.least_gross)

    def check_material(self) -> None:
        """Warn if a material's function has changed. Its snapshot cannot freeze a file or a class's attribute."""
        now, then = self._sample_material(), self._material_as_solved
        if now.shape != then.shape or not np.allclose(now, then, 1e-9, 0):
            warn(
                "A material's function no longer gives the values that the solve used, so stresses and fluxes are "
                "wrong. Let it depend only on the position and on plain variables"
            )

    def __getstate__(self) -> dict[str, Any]:
        """Cached results are left out, and so is a load's function that cannot be pickled."""
        state = {name: value for name, value in vars(self).items() if not hasattr(SolvedState, name)}
        try:
            pickle.dumps(self.solve_again)
        except Exception:  # a user's function can fail in any way
            return state
        return state | {"solve_again": self.solve_again}

    @cached_property
    def _reactions(self) -> Reactions:
        def inflow(samples: Samples) -> Floats:
            return self.law.inflow(self.response(samples), samples.area_vectors)

        return Reactions(self.space, self.case.supports, self.case.loads, self.unknowns, self.outcome.imbalance, inflow)

    def _sample_material(self) -> Floats:
        points = spread_through(self.space.layout, _CHECKED_CELLS) if self.law.varies else ()
        return np.concatenate([[], *map(self.law.constants, points)], axis=None)
