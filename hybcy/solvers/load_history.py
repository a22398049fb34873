"""Samples a load in time, far more finely than the steps do, so that no step passes over a pulse or a jump."""

from collections.abc import Callable

import numpy as np

from hybcy._types import Floats
from hybcy.errors import SolverError, warn
from hybcy.indices import low_discrepancy

#: A jump is located to within this share of its time.
RESOLUTION = 2e-14
#: The sizes of the grids over the whole run. Each checks the one before, and the first that agrees is the last.
_GRIDS = 2**11, 2**13, 2**15, 2**17
#: The first grid also has this many samples between any two times that were asked for.
_BETWEEN_TIMES = 8
#: Two grids agree if their integrals of the load's variation differ by less than this share.
_AGREEMENT = 2e-3
#: Samples follow the load this many times as closely as steps must.
_CLOSER = 8
_MOST_SAMPLES = 1_500_000


class LoadHistory:
    """A load between the time 0 and the last of some `times`.

    Args:
        name: What messages call the load.
        sample: Gives a few signals that stand for the load, as ``[time, signal]``.
        tolerance: The error allowed in a step.

    Attributes:
        jumps: The last time before each jump.
    """

    def __init__(self, name: str, sample: Callable[[Floats], Floats], times: Floats, tolerance: float) -> None:
        self._name, self._sample, self._first = name, sample, float(times[0])
        #: How far the load may leave its chord in one step, as a share of its size. That goes as the step squared.
        self._bend = min(max(tolerance, 1e-6) ** (2 / 3) / 4, 0.02)
        self._most = _MOST_SAMPLES + 100 * len(times)
        ends, span = np.append(0, times), times[-1]
        self._times = np.unique(span * low_discrepancy(_GRIDS[0]))
        self._signals = sample(self._times)
        self._usual = np.median(self._signals, axis=0)
        between = ends[:-1, None] + np.diff(ends)[:, None] * low_discrepancy(_BETWEEN_TIMES)
        margins = RESOLUTION / 2 * np.maximum(ends, self._first)
        self._add(np.concatenate([between, ends, ends - margins, ends + margins], axis=None).clip(0, span))
        self.jumps = self._resolve()
        for count in _GRIDS[1:]:
            before = self._mean_variation()
            self._add(span * low_discrepancy(count))
            self.jumps = np.union1d(self.jumps, self._resolve())
            if np.all(np.abs(self._mean_variation() - before) <= _AGREEMENT * self._sizes):
                break
        else:
            warn(
                f"{name} has pulses so short that {len(self._times):,} samples in time may have missed some, and "
                "their heat. Ask for a time within each pulse, or give their mean"
            )

    def is_smooth_between(self, start: float, end: float) -> bool:
        """Whether the load stays close to a straight line, so that a step can follow it."""
        rows = slice(*np.searchsorted(self._times, [start, end], "right"))
        times, signals = self._times[rows], self._signals[rows]
        if len(times) < 3:
            return True
        chords = signals[0] + np.outer((times - times[0]) / (times[-1] - times[0]), signals[-1] - signals[0])
        return bool(np.all(np.abs(signals - chords) <= self._bend * self._size_near(signals)))

    def _add(self, times: Floats) -> None:
        new = np.setdiff1d(times, self._times)
        self._merge([new], [self._sample(new)])

    def _merge(self, times: list[Floats], signals: list[Floats]) -> None:
        self._times, rows = np.unique(np.concatenate([self._times, *times]), return_index=True)
        self._signals = np.concatenate([self._signals, *signals])[rows]
        means = self._mean_variation()
        # The floors keep round-off, and the far tail of a spot, from counting as variation.
        self._sizes = np.maximum(means, 1e-3 * means.max()) + 1e-8 * np.abs(self._usual)

    def _mean_variation(self) -> Floats:
        """Each signal's mean distance from its usual value. For pulses, that is their heat over the run's length."""
        distances = np.abs(self._signals - self._usual)
        return np.diff(self._times) @ (distances[:-1] + distances[1:]) / (2 * self._times[-1])

    def _size_near(self, signals: Floats) -> Floats:
        """What an error is measured against, among some neighbouring samples along the first axis."""
        return np.abs(signals - self._usual).max(axis=0) + self._sizes

    def _resolve(self) -> Floats:
        """Bisect each interval until the load is straight in it. Returns the starts of those that never are."""
        ends = np.stack([self._times[:-1], self._times[1:]])
        at_ends = np.stack([self._signals[:-1], self._signals[1:]])
        times, signals, jumps = list[Floats](), list[Floats](), []
        while ends.size:
            if len(self._times) + sum(map(len, times)) + ends.shape[1] > self._most:
                raise SolverError(
                    f"{self._name} changes too often to be followed in time, as near {ends[0, 0]:g}. Give its mean, or "
                    "a shorter run"
                )
            times.append(middles := ends.mean(axis=0))
            signals.append(found := self._sample(middles))
            allowed = self._bend / _CLOSER * self._size_near(np.stack([*at_ends, found]))
            is_bent = np.any(np.abs(found - at_ends.mean(axis=0)) > allowed, axis=1)
            is_short = ends[1] - ends[0] <= RESOLUTION * np.maximum(ends[1], self._first)
            jumps.append(ends[0, is_bent & is_short])
            rows = is_bent & ~is_short
            ends, at_ends = _halve(ends[:, rows], middles[rows]), _halve(at_ends[:, rows], found[rows])
        self._merge(times, signals)
        return np.concatenate(jumps)


def _halve(ends: Floats, middles: Floats) -> Floats:
    """From ``[end, interval, ...]`` to the same for the halves of the intervals."""
    return np.concatenate([[ends[0], middles], [middles, ends[1]]], axis=1)
