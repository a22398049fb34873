"""Over random models with all features: loads are as stated, reactions balance them, and no result depends on the
frame, the numbering, the units, or an added state without stress."""

import re
import warnings

import numpy as np
import pytest
from random_models import CHANGES, DEGREE, FLUX, FORCE, LENGTH, MOMENT, POWER, RATE, STRESS, TIME, Model

import hybcy

#: The seeds that run by default. Together they have every feature of a model, and every space.
QUICK = [5, 55, 137, 138, 170]
#: Results agree to this share of their largest value. An estimate rests on a rough solve, and a history on time steps.
#: The quadrature of a tie is not exact on distorted quads, and its points depend on the numbering.
TOLERANCES = {"": 1e-6, "tied": 1e-4, "estimate": 1e-3, "error of the peak": 1e-3, "history": 1e-3}


def choose_probes(model):
    shares = model.generator("probes").uniform(0.1, 0.9, (len(model.boxes), 20, 3))
    return np.vstack([model.locate(block, each) for block, each in enumerate(shares)])


def describe_accuracy(model, solution, powers):
    peak, unit = solution.peak, model.unit(powers)
    return {
        "peak": [peak.value / unit, (peak.away or 0) / unit],
        "error of the peak": [1 + min(peak.error, 1)],
        "cause of the peak": str(peak.cause),
        "nodes with their copies": str(len(solution._nodal.mesh.points)),
        "estimate": [solution.estimate.relative, *np.sort(solution.estimate.cells)],
    }


def conduct(model):
    solution, probes, watt = model.heat.solve(), model.outwards(choose_probes(model)), model.unit(POWER)
    loads = solution._state.resultants.loads
    gross = sum(each.gross for each in loads)
    assert solution.reaction(model.thermostats) == pytest.approx(-sum(each.total for each in loads), abs=1e-6 * gross)
    for each in (each for each in loads if each.kind in model.stated):
        total, at = model.stated[each.kind]
        assert [each.total / watt, *model.inwards(np.array(each.at))] == pytest.approx([total, *at])
    return describe_accuracy(model, solution, FLUX) | {
        "temperatures": solution(probes) / model.unit(DEGREE) - model.free.zero,
        "fluxes": solution.flux(probes) @ model.turn / model.unit(FLUX),
        "reactions": [solution.reaction(where) / watt for where in model.thermostats],
    }


def warm_up(model):
    start = model.scalar_field(model.generator("start"), model.degrees)
    series = model.heat.evolve(start, np.array([0.05, 0.2]) * model.unit(TIME), 1e-3)
    probes = model.outwards(choose_probes(model))
    return {"history": [each(probes) / model.unit(DEGREE) - model.free.zero for each in series]}


def deform(model):
    solution, points, centre = model.solid.solve(), choose_probes(model), model.outwards(np.zeros(3))
    loads, probes = solution._state.resultants.loads, model.outwards(points)
    forces, moments = np.zeros((2, 3))
    for each in (each for each in loads if each.kind != "temperature"):
        total = np.array(each.total) @ model.turn / model.unit(FORCE)
        arm = np.zeros(3) if each.at is None else model.inwards(np.array(each.at))
        moment = np.cross(arm, total) + np.array(each.moment) @ model.turn / model.unit(MOMENT)
        forces, moments = forces + total, moments + moment
        if each.kind in model.stated:
            stated, at = model.stated[each.kind]
            assert total == pytest.approx(stated)
            assert at is None or moment == pytest.approx(np.cross(at, stated), abs=1e-8)
    assert solution.reaction(model.supports) @ model.turn / model.unit(FORCE) == pytest.approx(-forces, abs=1e-5)
    turning = solution.reaction_moment(model.supports, centre) @ model.turn / model.unit(MOMENT)
    assert turning == pytest.approx(-moments, abs=1e-5)
    return describe_accuracy(model, solution, STRESS) | {
        "displacements": solution(probes) @ model.turn / model.unit(LENGTH) - model.free.displacement(points),
        "stresses": model.turn.T @ solution.stress(probes) @ model.turn / model.unit(STRESS),
        "reactions": [solution.reaction(where) @ model.turn / model.unit(FORCE) for where in model.supports],
    }


def adapt(model):
    """The numbering chooses how hexes are split, so it stays."""
    model = Model(model.seed, set(model.changes) - {"numbering"})
    solution = model.solid.solve(accuracy=0.7 * model.solid.solve().estimate.relative, max_unknowns=4000)
    return {"cells": str(len(solution.estimate.cells)), "estimate": solution.estimate.relative}


def vibrate(model):
    modes = model.solid.modes(3)
    return {"frequencies": modes.frequencies / model.unit(RATE), "estimate": modes[0].estimate.relative}


def buckle(model):
    try:
        return {"factors": model.solid.buckling(2).factors}
    except hybcy.ProblemError as error:
        return {"factors": str(error)}


#: Each analysis with its chance. It checks what it can alone, and gives its results in the unchanged frame and units.
ANALYSES = [(conduct, 1), (deform, 1), (warm_up, 0.2), (adapt, 0.15), (vibrate, 0.4), (buckle, 0.4)]


def analyse(seed, changes=()):
    """The model's features, and its results by name."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        # The free state may be large, and the blocks are yet to be tied.
        warnings.filterwarnings("ignore", "The deformation is too large")
        warnings.filterwarnings("ignore", "Parts of the mesh touch|The mesh has hanging nodes")
        model, results = Model(seed, changes), {}
        for analysis, chance in ANALYSES:
            if model.generator(analysis.__name__).random() < chance:
                model.features.append(analysis.__name__)
                results |= {(analysis.__name__, name): value for name, value in analysis(model).items()}
    openings = sorted(re.match(r"[A-Za-z ]*", str(each.message))[0] for each in caught)
    return model.features, results | {("all", "warnings"): "; ".join(openings)}


def find_differences(expected, found, is_tied):
    for key, value in expected.items():
        if isinstance(value, str) or np.shape(value) != np.shape(found[key]) or isinstance(found[key], str):
            if str(value) != str(found[key]):
                yield f"{key}: {value!r:.200} became {found[key]!r:.200}"
            continue
        misfit = np.abs(np.subtract(found[key], value)).max() / np.abs(value).max()
        if not misfit <= TOLERANCES.get(key[1], TOLERANCES["tied" * is_tied]):
            yield f"{key}: off by {misfit:.1e}"


@pytest.mark.parametrize(
    "seed", [*QUICK, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(60) if seed not in QUICK)]
)
def test_results_survive_all_changes(seed):
    features, expected = analyse(seed)

    def compare(*changes):
        return list(find_differences(expected, analyse(seed, changes)[1], "ties" in features))

    if differences := compare(*CHANGES):
        alone = {change: compare(change) for change in CHANGES}
        pytest.fail(f"With {features}: {differences}. Under each change alone: {alone}")
