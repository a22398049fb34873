"""What the solutions of all physics share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import Any, ClassVar, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from hybcy._types import Floats
from hybcy.assembly.formulations import Gradients, Standard
from hybcy.assembly.loads import NodalLoads
from hybcy.assembly.samples import FieldPoints, Samples, spread_through
from hybcy.errors import warn
from hybcy.fields import Field
from hybcy.fields.field import at_points_of
from hybcy.fields.nodal import NodalMesh, NodalValues
from hybcy.fields.quantities import SYMMETRIC, Quantity, chosen_scalar
from hybcy.materials.interfaces import Divider
from hybcy.mesh.selection.places import Where
from hybcy.problems.estimates import Estimate, estimate_of
from hybcy.problems.inertia import Mass
from hybcy.problems.ledger import Ledger, Named, entry_of, volume_entries
from hybcy.problems.links import Linked
from hybcy.problems.loads import Applied
from hybcy.problems.peaks import Peak, peak_of
from hybcy.problems.reactions import Reactions, nothing_fixed
from hybcy.problems.seams import seams_of
from hybcy.problems.statement import Statement
from hybcy.problems.supports import Held
from hybcy.solvers import SolveStats
from hybcy.solvers.linear_system import Outcome
from hybcy.spaces import ContinuousSpace

_WITNESSES = 20


@dataclass(frozen=True, eq=False)
class LoadCase:
    """What a solve was given, beside the material. It holds none of the user's functions."""

    supports: Sequence[Named[Held]]
    loads: Sequence[Named[Applied]]
    volume_load: str
    links: Sequence[Named[Linked]] = ()
    mass: Mass | None = None
    #: What each link exerts on the body, by its number.
    link_forces: dict[int, NodalLoads] = field(default_factory=dict)


class Solution(Field):
    """A field that solves a problem. It never changes, whatever becomes of the problem.

    Attributes:
        stats: Iterations, the true residual, and seconds by phase.

    Examples:
        >>> problem = hybcy.Poisson(hybcy.Hyb2(hybcy.cube_mesh(2)), source=3)
        >>> problem.fix("x0")
        >>> solution = problem.solve()
        >>> print(solution.values.max().round(2))
        1.5
    """

    space: ContinuousSpace
    #: The quantity whose `peak` matters.
    peaking: ClassVar[Quantity]

    def __init__(
        self,
        space: ContinuousSpace,
        formulation: Standard,
        case: LoadCase,
        outcome: Outcome,
        statement: Statement | None,
    ) -> None:
        unknowns = outcome.unknowns
        super().__init__(space, unknowns if unknowns.shape[1] == 3 else unknowns[:, 0])
        self.stats, self.formulation, self.case = outcome.stats, formulation, case
        self.law, self.statement = formulation.law, statement
        self._imbalance, self._volume_loads = outcome.imbalance, outcome.volume_loads
        self._material_as_solved = self._material_now()

    def reaction(self, where: Where) -> Floats | float:
        """The total that the supports exert on the body through a place: a force, or the heat that flows in.

        Where supports have just that place, only the directions that they hold count.

        Args:
            where: A place at which something is fixed.

        Examples:
            >>> round(solution.reaction("x0"), 6)
            -3.0
        """
        total = self._reactions_at(where).values.sum(axis=0)
        return total if len(total) == 3 else float(total[0])

    def probe(self, quantity: Quantity, points: ArrayLike) -> Floats:
        """One of the `quantities` at ``(n, 3)`` points, in the cell that holds each; NaN outside the mesh."""
        if quantity.of_response is None:
            return self(points)
        self._check_material()
        return quantity.of_response(at_points_of(self.space, points, (*self.values.shape[1:], 3), self.response))

    @cached_property
    def estimate(self) -> Estimate:
        """How wrong the solution is, and where. In `Hyb1` and `Hyb12` this costs a rough solve in `Hyb2`."""
        self._check_material()
        return estimate_of(self)

    @cached_property
    def peak(self) -> Peak:
        """The greatest von Mises stress or heat flux, and whether refinement would make it grow without limit."""
        mesh, quantities, arrays = self.nodal
        return peak_of(self, mesh.points, chosen_scalar(quantities, arrays, self.peaking.name)[1])

    def write(self, path: str | PathLike[str], *, estimate: bool = False) -> None:
        """Write a ``.vtu`` file for ParaView. With `estimate`, it has each cell's part of that as ``error``.

        Examples:
            >>> solution.write("heat.vtu", estimate=True)
        """
        self.nodal.mesh.write(path, self.nodal.arrays, {"error": self.estimate.cells} if estimate else {})

    @cached_property
    def dividers(self) -> list[Divider]:
        """All across which the stress or flux may jump."""
        holding: list[Named[Any]] = [*self.case.supports, *self.case.links]
        return [*self.formulation.properties, *seams_of(self.space.mesh, holding, self.case.loads)]

    def energy_roots(self, points: FieldPoints) -> Floats:
        return self.law.energy_roots(self.law.constants(points), self.strained(points))

    @cached_property
    def ledger(self) -> Ledger:
        """The figures of each load, and of the supports at each place."""
        supports, by_place = self.case.supports, dict[bytes, list[int]]()
        for number, support in enumerate(supports):
            by_place.setdefault(support.applied.extent.tobytes(), []).append(number)
        reactions = [
            entry_of(self.space, [supports[k] for k in numbers], list(map(self._reactions.of_support, numbers)))
            for numbers in by_place.values()
        ]
        forces = self.case.link_forces
        anchors = [link for link in self.case.links if link.applied.is_anchored and link.number in forces]
        reactions += [entry_of(self.space, [link], [forces[link.number]]) for link in anchors]
        loads = [entry_of(self.space, [load], [load.applied.loads]) for load in self.case.loads]
        loads = volume_entries(self.space, self.case.volume_load, self._volume_loads) + loads
        links = [entry_of(self.space, [link], None) for link in self.case.links]
        return Ledger(reactions, loads, links=links, mass=self.case.mass)

    def __deepcopy__(self, memo: dict[int, object]) -> "Solution":
        return self

    def __getstate__(self) -> dict[str, Any]:
        """A load's function that cannot be pickled is left behind. The estimate can do without it."""
        is_portable = self.statement is None or self.statement.can_be_pickled()
        return super().__getstate__() | ({} if is_portable else {"statement": None})

    def _of_cells(self) -> dict[str, tuple[str, Callable[[], Floats]]]:
        return {"error": ("Estimated error, each cell's part", lambda: self.estimate.cells)}

    @cached_property
    def _reactions(self) -> Reactions:
        def inflow(samples: Samples) -> Floats:
            return self.law.inflow(self.response(samples), samples.area_vectors)

        supports = [each.applied for each in self.case.supports]
        loads = [each.applied for each in self.case.loads]
        return Reactions(self.space, supports, loads, self._unknowns, self._imbalance, inflow)

    def _reactions_at(self, where: Where) -> NodalLoads:
        if not self.case.supports:
            raise nothing_fixed(where)
        return self._reactions.at(where)

    @cached_property
    def strained(self) -> Gradients:
        """The gradients that the law acts on."""
        return self.formulation.gradients(self.space.layout, self._unknowns)

    def response(self, points: FieldPoints) -> Floats:
        law = self.law
        return law.response(law.constants(points), self.strained(points))

    def _material_now(self) -> Floats:
        law = self.law
        witnesses = spread_through(self.space.layout, _WITNESSES) if law.varies else ()
        return np.concatenate([[], *(law.constants(samples) for samples in witnesses)], axis=None)

    def _check_material(self) -> None:
        """A snapshot cannot hold all that a function may depend on, such as a file or a class's attribute."""
        now, then = self._material_now(), self._material_as_solved
        if now.shape != then.shape or not np.allclose(now, then, 1e-9, 0):
            warn(
                "A material's function no longer gives the values that the solve used, so stresses and fluxes are "
                "wrong. Let it depend only on the position and on plain variables"
            )

    def _nodal(self) -> NodalValues:
        self._check_material()
        mesh, arrays = NodalMesh(self.space, self.dividers), {}
        response = mesh.recovered(self.response)
        for quantity in self.quantities:
            array = mesh.values(self.values) if quantity.of_response is None else quantity.of_response(response)
            arrays[quantity.name] = array.reshape(-1, 9)[:, list(SYMMETRIC.values())] if array.ndim == 3 else array
        return NodalValues(mesh, self.quantities, arrays)


S = TypeVar("S", bound=Solution)


class Solutions(Sequence[S]):
    """Those of one analysis."""

    def __init__(self, solutions: Sequence[S], stats: SolveStats) -> None:
        self._solutions, self.stats = solutions, stats

    @overload
    def __getitem__(self, index: int) -> S: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[S]: ...
    def __getitem__(self, index: int | slice) -> S | Sequence[S]:
        return self._solutions[index]

    def __len__(self) -> int:
        return len(self._solutions)
