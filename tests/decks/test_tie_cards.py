"""Which nodes a *TIE binds and moves. The meshes match, so CalculiX's nodal tie must give the same answer."""

import warnings

import numpy as np
import pytest
from decks_written import SECTION, STEEL, bar, calculix, deck_of, frd_arrays, step

import hybcy

LOADS = step("*BOUNDARY|X0, 1, 3|BX1, 1, 3|*CLOAD|X1, 3, 1|X1, 1, 2")


def pair(kind, gap, options="", slave="BSX0", cards="", counts=(1, 2, 2), slave_counts=None):
    """Two cubes, of which the second is the slave."""
    text = bar(kind, counts, (1, 1, 1)) + bar(kind, slave_counts or counts, (1, 1, 1), (1 + gap, 0, 0), 501, "B")
    if kind == "10":
        text += "*SURFACE, NAME=BSX0, TYPE=NODE|BX0|*SURFACE, NAME=SX1|"
        text += "".join(f"{6 * cube + tet}, S3|" for cube in range(np.prod(counts)) for tet in (1, 6))
    return text + STEEL + SECTION + SECTION.replace("ALL", "BALL") + f"{cards}*TIE, NAME=T{options}|{slave}, SX1|"


def spots(*nodes):
    return {"slave": "SPOTS", "cards": "*SURFACE, NAME=SPOTS, TYPE=NODE|" + "".join(f"{500 + n}|" for n in nodes)}


CASES = {
    "within the default tolerance": (pair("8", 0.003), 0),
    "beyond the default tolerance": (pair("8", 0.005), 9),
    "beyond a given tolerance": (pair("8", 0.05, ", POSITION TOLERANCE=0.04"), 9),
    "moved": (pair("8", 0.2, ", POSITION TOLERANCE=0.3"), 0),
    "moved back": (pair("8", -0.1, ", POSITION TOLERANCE=0.3"), 0),
    "a face and a node": (pair("8", 0, **spots(1, 4, 5, 8, 18)), 0),
    "nodes alone": (pair("8", 0.1, ", POSITION TOLERANCE=0.2", **spots(1, 8, 18)), 0),
    "nodes between the master's": (pair("8", 0, counts=(1, 3, 1), slave_counts=(1, 2, 2), **spots(5, 8, 18)), 0),
    "a node that is elsewhere": (pair("8", 0, **spots(1, 8, 2)), 1),
}


@pytest.mark.parametrize("name", CASES)
def test_the_nodes_of_calculix_are_tied_and_the_others_are_named(tmp_path, name):
    text, n_free = CASES[name]
    with warnings.catch_warnings(record=True, action="always") as caught:
        deck = deck_of(tmp_path, text + LOADS)
        deck.write_frd(tmp_path / "own.frd", results := deck.solve(tolerance=1e-12))
    said = [str(each.message) for each in caught if "POSITION TOLERANCE" in str(each.message)]
    assert [each.startswith("line ") and each.endswith(f"nodes: {n_free})") for each in said] == [True] * bool(n_free)
    assert "tie" in str(results[0]._state.resultants.mpcs[0])
    ours, theirs = frd_arrays(tmp_path / "own.frd"), calculix(tmp_path)
    for key in 0, (1, "DISP"):
        found, right = (np.array([each[key][node] for node in theirs[key]]) for each in (ours, theirs))
        assert found == pytest.approx(right, abs=2e-5 * np.abs(right).max())


@pytest.mark.parametrize("slave", [{}, spots(1, 4, 5, 8, 18)], ids=["faces", "nodes"])
def test_a_gap_that_is_not_adjusted_stays_and_expands(tmp_path, slave):
    text = pair("8", 0.2, ", POSITION TOLERANCE=0.3, ADJUST=NO", **slave)
    text += "*INITIAL CONDITIONS, TYPE=TEMPERATURE|EVERY, 0|BEVERY, 0|"
    deck = deck_of(tmp_path, text + step("*BOUNDARY|X0, 1|Y0, 2|Z0, 3|*TEMPERATURE|EVERY, 100|BEVERY, 100"))
    assert deck.mesh.volume == pytest.approx(2)
    assert deck.solve(tolerance=1e-12)[0].error(lambda *x: 1e-3 * np.array(x)) < 1e-12


@pytest.mark.parametrize("kind", ["20", "10"])
def test_mid_nodes_are_moved_too(tmp_path, kind):
    text = pair(kind, 0.1, ", POSITION TOLERANCE=0.15", counts=(1, 1, 1), slave_counts=(1, 2, 1))
    deck = deck_of(tmp_path, text + step("*BOUNDARY|X0, 1|Y0, 2|Z0, 3|BX1, 1, 1, 2.1e-4"))
    assert deck.mesh.volume == pytest.approx(2.1)
    assert deck.solve(tolerance=1e-12)[0].gradient_error(1e-4 * np.diag([1, -0.25, -0.25])) < 1e-9


def test_a_master_needs_faces(tmp_path):
    with pytest.raises(hybcy.ProblemError, match=r"line \d+: the master surface 'ONE' has no whole face"):
        deck_of(tmp_path, pair("8", 0, cards="*SURFACE, NAME=ONE, TYPE=NODE|2|").replace(", SX1|", ", ONE|") + LOADS)
