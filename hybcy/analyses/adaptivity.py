"""Solves to a stated accuracy: estimate, mark, refine, and solve again from the last answer."""

import logging
import time
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hybcy._runtime import memory
from hybcy._types import Floats, Ints, Mask
from hybcy.analyses.discrete_problem import DiscreteProblem
from hybcy.analyses.parallel import on_first_rank, solve_on_ranks, together
from hybcy.assembly.incompatible_modes import Enhanced
from hybcy.errors import MeshError, held_warnings, percent, warn
from hybcy.fields.transfer import transfer_unknowns
from hybcy.mesh.refine.refinement import HALVING
from hybcy.mesh.selection.places import Where
from hybcy.results.error_estimates.estimate import BYTES_FOR_AN_UNKNOWN
from hybcy.results.error_estimates.hex_bends import OVERSHOOT, hex_bends
from hybcy.results.peaks import find_infinite_energy
from hybcy.results.solution import Solution, assess_extreme, state_of
from hybcy.solvers.stats import Round, SolveStats
from hybcy.spaces import ContinuousSpace, Hyb1, Hyb2

_log = logging.getLogger("hybcy.accuracy")

_MOST_ROUNDS = 30
#: Each round aims at this share of the accuracy, so that the last one seldom falls just short.
_MARGIN = 0.9
#: A round aims at no less than this share of the present error. The estimate cannot tell where a smaller one will lie.
_BOLDEST = 0.45
#: By the order of the space: the share of a cell's squared error that one bisection leaves, in all its children.
#: Smooth fields would allow 2^(-2 order / 3), but sharp edges do not.
_LEFT = {1: 0.75, 2: 0.6}
_MOST_BISECTIONS = 6
#: Cells whose levels differ by less are treated alike, so that round-off does not choose among symmetric ones.
_ALIKE = 1e-4
#: The share of its residual that a round may keep, when it starts from the last one's answer.
_FROM_A_GUESS = 1e-3
#: The factor by which the new cells multiply, because neighbours are cut too to keep the mesh conforming.
_CLOSURE = 2.0
#: A round that may add less than this share of the unknowns is not worth its time.
_LEAST_GROWTH = 0.1
#: Shares of an extreme's accuracy: for the pollution by cells far away, and for the error of a cell that stays whole.
_FOR_POLLUTION, _MARKED = 0.4, 0.5
#: A cell with less than this share of the worst one's error waits for a later round.
_OF_THE_WORST = 0.15
#: The share of the accuracy that the bend along one axis of a hex may take.
_FOR_AN_AXIS = 0.4


@dataclass(frozen=True)
class Goal:
    accuracy: float
    tolerance: float
    max_unknowns: int
    #: The quantity whose extreme is wanted, and where. With none, the accuracy is that of the energy norm.
    of: str | None = None
    where: Where | None = None


class _Verdict(NamedTuple):
    error: float
    #: Each cell's error in energy, and the total that the next mesh should have; None if that may stay.
    energies: Floats
    aim: float | None
    #: The cells to halve for the sake of an extreme, and the directions in which to halve hexes.
    is_marked: Mask | None = None
    across: Mask | None = None


def solve_adaptively(problem: DiscreteProblem, goal: Goal, comm: Any) -> Solution | None:
    """A solve on a refined mesh is rough. Only if no finer mesh follows is it taken to the tolerance.

    The first solve is never rough: its error would be a share of the thermal load, which may cause no stress at all.
    """
    history = list[Round]()
    guess, reduction = None, 0.0
    obstacle = None
    setup_warnings = list[str]()
    while True:
        start = time.perf_counter()
        with held_warnings() as warnings:
            solution = solve_on_ranks(comm, problem, goal.tolerance, guess, reduction)
        stats, verdict, obstacle = on_first_rank(comm, partial(_assess, goal, obstacle), solution)
        error, finer = verdict.error, None
        if error >= goal.accuracy and obstacle is None:
            finer, obstacle = _refine_space(problem, verdict, goal, len(history))
        _record_round(history, Round(problem.n_unknowns, error, stats.iterations, time.perf_counter() - start))
        if finer is None and (not reduction or stats.residual <= goal.tolerance):
            break
        guess = on_first_rank(comm, partial(_interpolate_guess, finer), solution)
        reduction = 0.0 if finer is None else _FROM_A_GUESS
        if finer is not None:
            solution = None
            with held_warnings() as setup_warnings:
                problem = problem.on(finer)
    if obstacle and error >= goal.accuracy:
        size = f"about {percent(error)}" if error < np.inf else "too large to tell"
        warnings.append(f"The error is still {size}, above the accuracy of {percent(goal.accuracy)}: {obstacle}")
    with together(comm):  # the user may have made warnings into errors
        for message in (*setup_warnings, *warnings):
            warn(message)
    if solution is not None:
        solution.stats = replace(solution.stats, iterations=history[-1].iterations, history=tuple(history))
    return solution


def _assess(goal: Goal, obstacle: str | None, solution: Solution) -> tuple[SolveStats, _Verdict, str | None]:
    errors, relative = solution.estimate.cells, solution.estimate.relative
    if goal.of is not None:
        return solution.stats, _judge_extreme(goal, solution), obstacle
    cause, cells = find_infinite_energy(state_of(solution))
    if obstacle is None and np.linalg.norm(errors[cells]) > goal.accuracy / 2:
        obstacle = (
            f"{cause} has no finite energy, so no mesh can reach it. Spread it over a face. Away from there the "
            "answer is better than that figure"
        )
    return solution.stats, _Verdict(relative, errors, max(_MARGIN * goal.accuracy, _BOLDEST * relative)), obstacle


def _judge_extreme(goal: Goal, solution: Solution) -> _Verdict:
    found, estimate = assess_extreme(solution, goal.of, goal.where), solution.estimate
    # The pollution may take a share of the accuracy, and all of it where no cell has an error of its own.
    allowed = goal.accuracy * (_FOR_POLLUTION if found.cells.any() else _MARGIN**2)
    aim = estimate.relative * max((allowed / found.pollution) ** 0.5, _BOLDEST) if found.pollution > allowed else None
    worst, least = min(found.cells.max(), 1), _MARKED * goal.accuracy
    is_marked = found.cells > (least if aim else max(min(least, worst / 2), _OF_THE_WORST * worst))
    # A sheet can be long, so a hex is halved along its worst axis, and along others only as the accuracy asks.
    bends = hex_bends(state_of(solution))
    across = bends >= np.minimum(
        bends.max(axis=1, keepdims=True), _FOR_AN_AXIS * goal.accuracy * found.value / OVERSHOOT
    )
    return _Verdict(found.error, estimate.cells, aim, is_marked, across)


def _record_round(history: list[Round], latest: Round) -> None:
    if history and history[-1].unknowns == latest.unknowns:
        rough = history.pop()
        latest = replace(
            latest, iterations=rough.iterations + latest.iterations, seconds=rough.seconds + latest.seconds
        )
    else:
        message = f"Round {len(history) + 1}: {latest.unknowns:,} unknowns, error {percent(latest.error)}"
        _log.info(message, extra={"round": len(history) + 1})
    history.append(latest)


def _refine_space(
    problem: DiscreteProblem, verdict: _Verdict, goal: Goal, n_rounds: int
) -> tuple[ContinuousSpace | None, str | None]:
    """The next space, or why there is none."""
    space, mesh = problem.space, problem.space.mesh
    components = problem.shape[1]
    in_memory = int(memory() / 2 / BYTES_FOR_AN_UNKNOWN[components])
    most = min(goal.max_unknowns, in_memory)
    sizes = np.repeat([6.0, 1.0], [len(mesh.hexes), len(mesh.tets)])
    room = most / problem.n_unknowns - 1
    # Enhanced hexes do not lock, but the tets that would replace them do.
    keeps_hexes = isinstance(problem.operator.formulation, Enhanced) and not isinstance(space, Hyb2)
    while room > _LEAST_GROWTH and n_rounds + 1 < _MOST_ROUNDS:
        counts: Ints = np.zeros(len(sizes), np.intp)
        if verdict.aim is not None:
            counts = bisections(
                verdict.energies**2,
                verdict.aim**2,
                _LEFT[1 if isinstance(space, Hyb1) else 2],
                sizes / sizes.sum(),
                room,
            )
        if verdict.is_marked is not None:
            counts = np.maximum(counts, HALVING * verdict.is_marked)
        across = None if verdict.across is None else verdict.across & (counts[: len(mesh.hexes), None] > 0)
        try:
            finer = type(space)(mesh.bisected(None if keeps_hexes else counts, across), space.curved)
        except MeshError as error:
            return None, f"the mesh cannot be refined further. {error}"
        if components * finer.n_dofs <= most:
            return finer, None
        # Less room helps only if the room alone chose the cells.
        if keeps_hexes or verdict.is_marked is not None:
            break
        room *= 0.7 * (most - problem.n_unknowns) / (components * finer.n_dofs - problem.n_unknowns)
    if n_rounds + 1 >= _MOST_ROUNDS:
        return None, f"{_MOST_ROUNDS} rounds have not reached it. Look for a load or a support on a very small place"
    limit = f"max_unknowns, {most:,}" if most < in_memory else f"the {most:,} unknowns that half of the memory holds"
    return None, f"a finer mesh would pass {limit}" + ". Hyb2 needs far fewer" * (not isinstance(space, Hyb2))


def bisections(squares: Floats, aim: float, left: float, sizes: Floats, room: float) -> Ints:
    """How often to bisect each cell, so that the squared errors are about equal and add up to the `aim`.

    Equal errors need the fewest cells. `sizes` are the cells' shares of the unknowns, which grow by at most `room`.
    """
    levels = np.log(np.maximum(squares / sizes, 1e-300)) / np.log(2 / left)
    low, high = levels.max() - 60, levels.max() - 1e-9
    for _ in range(30):
        counts = np.ceil(levels - (middle := (low + high) / 2)).clip(0, _MOST_BISECTIONS)
        is_enough = squares @ left**counts <= aim or _CLOSURE * (sizes @ 2**counts - 1) > room
        low, high = (middle, high) if is_enough else (low, middle)
    counts = np.ceil(levels - high + _ALIKE).clip(0, _MOST_BISECTIONS)
    return counts.astype(np.intp)


def _interpolate_guess(finer: ContinuousSpace | None, solution: Solution) -> Floats:
    return transfer_unknowns(solution, solution.space if finer is None else finer)
