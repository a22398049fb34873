"""The resultant of each load and reaction, so that a user can see what was solved and that it balances."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hybcy._types import Floats
from hybcy.assembly.load_vectors import NodalLoads
from hybcy.assembly.samples import over_faces
from hybcy.conditions.condition import DiscreteCondition
from hybcy.conditions.dirichlet import DirichletBC
from hybcy.conditions.multi_point import MultiPointConstraint
from hybcy.errors import format_point
from hybcy.mesh.selection.places import Place
from hybcy.physics.inertia import Mass
from hybcy.spaces import ContinuousSpace

#: A sum below this share of the sizes of its terms is the solver's noise.
NOISE = 1e-8
#: A point of action is not stated if it lies farther away than this many times the size of its place.
_FAR = 100


class Resultant(NamedTuple):
    """What acts at one place. A heat flow is a number, and a force a triple. What is not known is None."""

    number: int
    kind: str
    where: str
    area: float | None
    total: Any = None
    #: The point of action. Of a force, the point on its line that is nearest to the middle of the place.
    at: list[float] | None = None
    #: The moment about that point.
    moment: list[float] | None = None
    #: The sum of the sizes of the nodal loads.
    gross: float = 0.0
    note: str = ""

    def figures(self) -> str:
        parts = [] if self.area is None else [f"area {self.area:.6g}"]
        if self.total is not None:
            parts.append(f"total {as_text(self.total, NOISE * self.gross)}")
        if self.at is not None:
            parts[-1:] = [" ".join([*parts[-1:], "around" if self.total is None else "through", as_text(self.at)])]
        if self.moment is not None and any(self.moment):
            parts.append(f"moment {as_text(self.moment)}")
        return "; ".join(filter(None, [", ".join(parts), self.note]))

    def __str__(self) -> str:
        return f"{self.kind}{self.where and f' at {self.where}'}: {self.figures()}"


class Resultants(NamedTuple):
    supports: list[Resultant]
    loads: list[Resultant]
    is_solved: bool = True
    mpcs: Sequence[Resultant] = ()
    #: The mass and its centre, where there is a density.
    mass: tuple[float, Floats] | None = None
    #: The balance is measured against no less than this, in case all that acts is noise.
    least_gross: float = 0.0

    @property
    def gross(self) -> float:
        return max(sum(entry.gross for entry in (*self.supports, *self.loads)), self.least_gross)

    def balance(self) -> dict[str, Any] | None:
        """The sums of the loads and of the reactions, and what they leave as a share of all that acts."""
        entries = [*self.supports, *self.loads]
        if not entries or not self.is_solved:
            return None
        zero = 0 * np.array(entries[0].total)
        reactions, loads = (sum((np.array(entry.total) for entry in each), zero) for each in self[:2])
        misfit = float(np.linalg.norm(loads + reactions) / self.gross) if self.gross else 0.0
        return {"loads": loads.tolist(), "reactions": reactions.tolist(), "misfit": misfit}

    def table(self) -> dict[str, list[str]]:
        balance = self.balance()
        noise = NOISE * self.gross
        sums = balance and (
            f"loads {as_text(balance['loads'], noise)}, reactions {as_text(balance['reactions'], noise)}; "
            f"they miss by {balance['misfit']:.0e} of all that acts"
        )
        return {
            "Mass": [f"{self.mass[0]:.6g}, with its centre at {as_text(self.mass[1].tolist())}"] if self.mass else [],
            "Supports": list(map(str, self.supports)) or ["none"],
            "Links": list(map(str, self.mpcs)),
            "Loads": list(map(str, self.loads)) or ["none"],
            "Balance": [sums or "not solved yet"],
        }


def resultant_of(
    space: ContinuousSpace, conditions: Sequence[DiscreteCondition], parts: Sequence[NodalLoads] | None
) -> Resultant:
    """The resultant of conditions that share a place, from their nodal forces if those are known."""
    first, kinds = conditions[0], " and ".join(dict.fromkeys(each.label.kind for each in conditions))
    area, centre = _extent(space, first.place)
    entry = Resultant(first.label.number, kinds, first.label.where, area, note=getattr(first, "note", ""))
    if parts is None:
        return entry._replace(at=_without_noise(centre, space.dof_points))
    points = space.dof_points[np.concatenate([part.dofs for part in parts])]
    return _with_totals(entry, points, np.concatenate([part.values for part in parts]), centre)


def volume_resultants(space: ContinuousSpace, kind: str, loads: Floats) -> list[Resultant]:
    """The resultant of the ``[dof, component]`` loads on the volume, if there are any."""
    if not loads.any():
        return []
    weights = loads @ loads.sum(axis=0)
    is_centred = weights.sum() > NOISE * np.abs(weights).sum()
    centre = np.average(space.dof_points, axis=0, weights=weights if is_centred else None)
    return [_with_totals(Resultant(-1, kind, "", None), space.dof_points, loads, centre)]


def _with_totals(entry: Resultant, points: Floats, values: Floats, centre: Floats) -> Resultant:
    arms = points - centre
    total = values.sum(axis=0)
    gross = float(np.linalg.norm(values, axis=1).sum())
    has_total = np.linalg.norm(total) > NOISE * gross
    if values.shape[1] == 1:
        at = centre + values[:, 0] @ arms / total[0] if has_total else None
        if at is not None and np.abs(at - centre).max() > _FAR * np.abs(arms).max() > 0:  # flows that all but cancel
            at = None
        return entry._replace(total=float(total[0]), at=None if at is None else _without_noise(at, points), gross=gross)
    moment = np.cross(arms, values).sum(axis=0)
    offset = np.cross(total, moment) / (total @ total) if has_total else np.zeros(3)
    moment -= np.cross(offset, total)
    moment[np.abs(moment) < NOISE * gross * np.abs(arms).max(initial=0)] = 0
    at = _without_noise(centre + offset, points) if has_total else None
    return entry._replace(total=total.tolist(), at=at, moment=moment.tolist(), gross=gross)


def _without_noise(point: Floats, among: Floats) -> list[float]:
    return np.where(np.abs(point) < NOISE * np.abs(among).max(), 0.0, point).tolist()


def _extent(space: ContinuousSpace, place: Place) -> tuple[float | None, Floats]:
    """The area of a place's faces, if it has any, and its middle."""
    if not len(place.faces):
        points = space.dof_points[space.dofs_at(place)]
        return None, (points.min(axis=0) + points.max(axis=0)) / 2
    area, moments = 0.0, np.zeros(3)
    for _, samples in over_faces(space.layout, place):
        area += float(samples.measures.sum())
        moments += (samples.positions * samples.measures).sum(axis=(1, 2))
    return area, moments / area


def as_text(value: float | list[float], noise: float = 0.0) -> str:
    """A number or a triple. What is below the noise, or far below the rest of its triple, shows as 0."""
    sizes = np.abs(value)
    shown = np.where(sizes < max(noise, NOISE * sizes.max()), 0.0, value)
    return format_point(shown) if shown.ndim else f"{shown + 0.0:.6g}"


def unsolved_resultants(
    space: ContinuousSpace,
    supports: Sequence[DirichletBC],
    mpcs: Sequence[MultiPointConstraint],
    loads: list[Resultant],
    mass: Mass | None,
) -> Resultants:
    """The places of the supports, without their reactions."""
    of_supports, of_mpcs = ([resultant_of(space, [each], None) for each in kind] for kind in (supports, mpcs))
    return Resultants(of_supports, loads, False, of_mpcs, mass)
