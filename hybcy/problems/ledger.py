"""Each support and load in a few figures, so that a user can see what was solved."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from hybcy._types import Floats
from hybcy.assembly.loads import NodalLoads
from hybcy.assembly.samples import over_faces
from hybcy.errors import format_point
from hybcy.mesh.selection.places import Place
from hybcy.spaces import ContinuousSpace

T = TypeVar("T", covariant=True)

#: A sum below this share of the sizes of its terms is the solver's noise.
NOISE = 1e-8
#: As a multiple of the size of a place.
_FAR = 100


@dataclass(frozen=True, eq=False)
class Named(Generic[T]):
    """A support or a load in one space, with the words for it."""

    #: Counts the calls that made supports and loads.
    number: int
    kind: str
    where: str
    applied: T


class Entry(NamedTuple):
    """What acts at one place. A heat flow is a number, and a force a triple. What is not known is None."""

    number: int
    kind: str
    where: str
    area: float | None
    total: Any = None
    #: The point of action. Of a force, the point on its line that is nearest to the middle of the place.
    at: list[float] | None = None
    #: What a force through that point leaves over. Without a force, the whole moment.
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


class Ledger(NamedTuple):
    supports: list[Entry]
    loads: list[Entry]
    is_solved: bool = True
    links: Sequence[Entry] = ()
    #: The mass and its centre, where there is a density.
    mass: tuple[float, Floats] | None = None

    def balance(self) -> dict[str, Any] | None:
        """The sums of the loads and of the reactions, and what they leave as a share of all that acts."""
        entries = [*self.supports, *self.loads]
        if not entries or not self.is_solved:
            return None
        zero = 0 * np.array(entries[0].total)
        reactions, loads = (sum((np.array(entry.total) for entry in each), zero) for each in self[:2])
        gross = sum(entry.gross for entry in entries)
        misfit = float(np.linalg.norm(loads + reactions) / gross) if gross else 0.0
        return {"loads": loads.tolist(), "reactions": reactions.tolist(), "misfit": misfit}

    def table(self) -> dict[str, list[str]]:
        balance = self.balance()
        noise = NOISE * sum(entry.gross for entry in (*self.supports, *self.loads))
        sums = balance and (
            f"loads {as_text(balance['loads'], noise)}, reactions {as_text(balance['reactions'], noise)}; "
            f"they miss by {balance['misfit']:.0e} of all that acts"
        )
        return {
            "Mass": [f"{self.mass[0]:.6g}, with its centre at {as_text(self.mass[1].tolist())}"] if self.mass else [],
            "Supports": list(map(str, self.supports)) or ["none"],
            "Links": list(map(str, self.links)),
            "Loads": list(map(str, self.loads)) or ["none"],
            "Balance": [sums or "not solved yet"],
        }


def entry_of(space: ContinuousSpace, named: Sequence[Named[Any]], parts: Sequence[NodalLoads] | None) -> Entry:
    """The figures of loads or reactions that share a place."""
    first = named[0]
    area, centre = _extent(space, first.applied.place)
    entry = Entry(first.number, " and ".join(dict.fromkeys(each.kind for each in named)), first.where, area)
    entry = entry._replace(note=getattr(first.applied, "note", ""))
    if parts is None:
        return entry._replace(at=_tidy(centre, space.dof_points))
    points = space.dof_points[np.concatenate([part.dofs for part in parts])]
    return _with_resultant(entry, points, np.concatenate([part.values for part in parts]), centre)


def volume_entries(space: ContinuousSpace, kind: str, loads: Floats) -> list[Entry]:
    """The figures of the ``[dof, component]`` loads on the volume, if there are any."""
    if not loads.any():
        return []
    weights = loads @ loads.sum(axis=0)
    is_centred = weights.sum() > NOISE * np.abs(weights).sum()
    centre = np.average(space.dof_points, axis=0, weights=weights if is_centred else None)
    return [_with_resultant(Entry(-1, kind, "", None), space.dof_points, loads, centre)]


def _with_resultant(entry: Entry, points: Floats, values: Floats, centre: Floats) -> Entry:
    arms = points - centre
    total = values.sum(axis=0)
    gross = float(np.linalg.norm(values, axis=1).sum())
    has_total = np.linalg.norm(total) > NOISE * gross
    if values.shape[1] == 1:
        at = centre + values[:, 0] @ arms / total[0] if has_total else None
        if at is not None and np.abs(at - centre).max() > _FAR * np.abs(arms).max() > 0:  # flows that all but cancel
            at = None
        return entry._replace(total=float(total[0]), at=None if at is None else _tidy(at, points), gross=gross)
    moment = np.cross(arms, values).sum(axis=0)
    offset = np.cross(total, moment) / (total @ total) if has_total else np.zeros(3)
    moment -= np.cross(offset, total)
    moment[np.abs(moment) < NOISE * gross * np.abs(arms).max(initial=0)] = 0
    at = _tidy(centre + offset, points) if has_total else None
    return entry._replace(total=total.tolist(), at=at, moment=moment.tolist(), gross=gross)


def _tidy(point: Floats, among: Floats) -> list[float]:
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
