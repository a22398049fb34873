"""How supports and loads carry from step to step, and where CalculiX departs from its manual or from Abaqus."""

import cProfile
import pstats
import shutil

import numpy as np
import pytest
from decks_written import SECTION, STEEL, bar, deck_of, step
from random_decks import COUPLED, COUPLING, HEAT, HELD, MODEL, compare, frames, random_deck

import hybcy

needs_calculix = pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX (ccx) is not installed")
BUCKLE, FREQUENCY = "*BUCKLE|1, 1e-6", "*FREQUENCY|2"
DISTRIBUTING, KINEMATIC = COUPLING + "*DISTRIBUTING|1, 6|", COUPLING + "*KINEMATIC|1, 3|"
SQUEEZE, SPIN = "*CLOAD|X1, 1, -50", "ALL, CENTRIF, 4, 0, 0, 0, "


def perturbation(text):
    return text.replace("*STEP", "*STEP, PERTURBATION")


def whole_deck(cards):
    """The bar with its supports, and then the cards. A ! marks the line that a warning must name."""
    first = cards.index("*STEP")
    text = (MODEL + cards[:first] + "*BOUNDARY|" + HELD + cards[first:]).replace("|", "\n")
    return text.replace("!", ""), text.count("\n", 0, text.find("!")) + 1


FOLLOWED = {
    "amplitude in buckling": step("*CLOAD, AMPLITUDE=A|X1, 1, -50", BUCKLE),
    "support's amplitude before the steps": "*BOUNDARY, AMPLITUDE=A|X1, 2, 2, 1e-6|"
    + step("", "*STATIC|2, 2")
    + step("", "*STATIC|3, 3"),
    "surface named as a set": "*SURFACE, NAME=X1, TYPE=NODE|MID|" + step("*CLOAD|X1, 2, 1"),
    "coupled surface named as a set": "*SURFACE, NAME=MID, TYPE=NODE|X1|"
    + KINEMATIC.replace("SX1", "MID")
    + step("*CLOAD|901, 4, 1|MID, 3, 1"),
    "distributing": DISTRIBUTING + step("!*CLOAD|901, 4, 3|901, 1, 9") + step("*CLOAD|901, 3, 1|*CLOAD|901, 2, 1"),
    "nearly one gravity": step("*DLOAD|ALL, GRAV, 1, 0, 3, 4") + step("*DLOAD|ALL, GRAV, 2, 0, 3.00005, 4"),
    "two gravities": step("!*DLOAD|ALL, GRAV, 1, 0, 3, 4") + step("*DLOAD|ALL, GRAV, 2, 0, 3.0002, 4"),
    "gravity's amplitudes": step("*DLOAD, AMPLITUDE=B|ALL, GRAV, 1, 0, 1, 0|!*DLOAD|ALL, GRAV, 2, 0, 1, 0"),
    "spin's amplitudes": step(f"*DLOAD|{SPIN}0, 0, 1|!*DLOAD, AMPLITUDE=A|{SPIN}0, 0, 1"),
    "buckling clears heat": step("*DFLUX|ALL, BF, 9|*FILM|103, F4, 80, 2|*CFLUX|MID, 11, 5", HEAT)
    + step(SQUEEZE, "!" + BUCKLE)
    + step("*CFLUX|X1, 11, 1", HEAT),
    "frequency zeroes": step("*BOUNDARY|107, 2, 2, 1e-6", COUPLED[0])
    + step("*BOUNDARY|107, 3, 3, 2e-6|X1, 11, 11, 70", "!" + FREQUENCY)
    + step("", COUPLED[0]),
    "new forces clear heat flows": step("*CFLUX|X1, 11, 4", HEAT) + step("!*CLOAD, OP=NEW|X1, 2, 1", COUPLED[0]),
    "amplitude after modes": step("!*CLOAD, AMPLITUDE=B|X1, 2, 5|*DLOAD|ALL, P1, 1", FREQUENCY) + step(""),
    "heat outlasts a perturbation": step("", HEAT) + perturbation(step("", "!" + FREQUENCY)) + step(""),
    "times": step(SQUEEZE, "*STATIC|0.5, 0.5")
    + step("", "!" + FREQUENCY)
    + step("", "*STATIC, TIME RESET|2, 2")
    + step("", "*STATIC, TOTAL TIME AT START=9|3, 3")
    + step("", "*STATIC|4, 4"),
    **{
        f"node on the axis {axis}": f"!*TRANSFORM, NSET=MID, TYPE=C|1, 0, 0, {axis}|"
        + step("*CLOAD|102, 1, 1|102, 2, 3")
        for axis in ("2, 0, 0", "0, 2, 3", "1, -1, 2", "1, 0, -1", "1, 0, 1")
    },
}


@needs_calculix
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", FOLLOWED)
def test_rules_of_calculix(tmp_path, recwarn, name):
    text, line = whole_deck(FOLLOWED[name])
    assert compare(tmp_path, text) == "agrees"
    deck_of(tmp_path, text)
    assert any(f"line {line}: " in str(each.message) for each in recwarn) if "!" in FOLLOWED[name] else not recwarn


TURNED = "*TRANSFORM, NSET={}|0, 0, 1, 1, 0, 0|"
WOOD = "*MATERIAL, NAME=W|*ELASTIC, TYPE=ENGINEERING CONSTANTS|9e8,2e8,1e8,.3,.2,.1,7e7,5e7|3e7|"
WOOD += "*SOLID SECTION, ELSET=ALL, MATERIAL=W, ORIENTATION=O|*ORIENTATION, NAME=O|"
#: A deck that CalculiX gets wrong, and one that says the same in a way that it gets right.
NOT_FOLLOWED = {
    "temperature's amplitude": (
        step("!*TEMPERATURE, AMPLITUDE=A|EVERY, 80") + step("", "*STATIC|2, 2"),
        step("*TEMPERATURE|EVERY, 60"),
    ),
    "origin": (WOOD + "!3, 2, 1, 1, 2, 1, 1, 1, 1|" + step(SQUEEZE), WOOD + "2, 1, 0, 0, 1, 0|" + step(SQUEEZE)),
    "turned coupling": (
        TURNED.format("REF") + KINEMATIC + step("!*CLOAD|901, 4, 2"),
        KINEMATIC + step("*CLOAD|901, 6, 2"),
    ),
    "two spins": (step(f"*DLOAD|{SPIN}0, 0, 1") + step(f"*DLOAD|!{SPIN}1, 0, 0"), step(f"*DLOAD|{SPIN}1, 0, 0")),
    "turned heat flow": (TURNED.format("X1") + step("!*CFLUX|X1, 11, 2", HEAT), step("*CFLUX|X1, 11, 2", HEAT)),
    "coupling by a set": (DISTRIBUTING + step("!*CLOAD|REF, 2, 1"), DISTRIBUTING + step("*CLOAD|901, 2, 1")),
    "coupling and its node": (
        DISTRIBUTING + step("*CLOAD|114, 3, 2") + step("!*CLOAD|901, 2, 1"),
        DISTRIBUTING + step("*CLOAD|114, 3, 2|901, 2, 1"),
    ),
    "set after surface": (
        step("*DFLUX|TOP, S, 3|!ALL, BF, 5", HEAT),
        step("*DFLUX|ALL, BF, 5|TOP, S, 3", HEAT),
    ),
    "film between fluxes": (
        step("*DFLUX|103, S2, 30|!*FILM|101, F1, 9, 2|*DFLUX|103, S2, 5", HEAT),
        step("*DFLUX|103, S2, 35|*FILM|101, F1, 9, 2", HEAT),
    ),
    "renewed body force": (step("*DLOAD|ALL, BY, 3") + step("!*DLOAD, OP=NEW|ALL, P1, 1"), step("*DLOAD|ALL, P1, 1")),
    "support's amplitude in heat": (
        step("!*BOUNDARY, AMPLITUDE=A|X1, 2, 2, 4e-6", HEAT) + step(""),
        step("*BOUNDARY|X1, 2, 2, 3e-6", HEAT) + step(""),
    ),
    "perturbed support": ("!" + perturbation(step("*BOUNDARY|X1, 2, 2, 1e-6")), step("*BOUNDARY|X1, 2, 2, 1e-6")),
    "perturbation after buckling": (
        step("*CLOAD|X1, 2, 9e4", BUCKLE) + "!" + perturbation(step("*CLOAD|X1, 3, 1")),
        step("*CLOAD|X1, 3, 1"),
    ),
    "perturbed pressure": (
        "!" + perturbation(step("*DSLOAD|SX1, P, 90", BUCKLE)) + step("*CLOAD|X1, 2, 1"),
        step("*CLOAD|X1, 2, 1"),
    ),
}


@needs_calculix
@pytest.mark.parametrize("name", NOT_FOLLOWED)
def test_faults_of_calculix_are_named_and_not_followed(tmp_path, name):
    faulty, plain = NOT_FOLLOWED[name]
    text, line = whole_deck(faulty.replace("!*STEP", "*STEP!"))
    with pytest.warns(UserWarning, match=f"line {line}: .*CalculiX differs"):
        deck_of(tmp_path, text)
    assert compare(tmp_path, text) == "warned"
    *_, found = frames(tmp_path / "ours.frd")
    assert compare(tmp_path, whole_deck(plain)[0]) == "agrees"
    *_, expected = frames(tmp_path / "job.frd")
    field = "DISP" if "DISP" in found else "NDTEMP"
    np.testing.assert_allclose(found[field], expected[field], 0, 2e-5 * np.abs(expected[field]).max())


@needs_calculix
@pytest.mark.parametrize("seeds", [range(10), pytest.param(range(10, 100), marks=pytest.mark.slow)])
def test_random_decks(tmp_path, seeds):
    outcomes = {seed: compare(tmp_path, random_deck(seed)) for seed in seeds}
    assert set(outcomes.values()) <= {"agrees", "warned", "no reference"}, outcomes
    assert list(outcomes.values()).count("agrees") >= len(seeds) / 2


@pytest.mark.filterwarnings("error")
def test_the_load_cases_of_abaqus_in_buckling(tmp_path):
    model = bar("20", (10, 1, 1), (40, 1, 1)) + STEEL.replace("0.25", "0") + SECTION + "*BOUNDARY|X1, 2|"
    first = "*Boundary, op=NEW, load case=1|X0, ENCASTRE|*Dsload|SX1, P, 2|"
    second = "*Boundary, op=NEW, load case=2|X0, 1|*Boundary, op=NEW, load case=2|X0, 2, 6"
    (modes,) = deck_of(tmp_path, model + perturbation(step(first + second, "*Buckle|2, , 4, 30"))).solve()
    assert modes.factors == pytest.approx([np.pi**2 * 1e6 / 12 / 80**2 / 2] * 2, rel=2e-3)
    with pytest.raises(hybcy.ProblemError, match=r"line \d+: LOAD CASE=2 must hold the same"):
        deck_of(tmp_path, model + step(first + second + "|X1, 3", BUCKLE))
    with pytest.raises(hybcy.ProblemError, match=r"line \d+: LOAD CASE is supported only"):
        deck_of(tmp_path, model + step(first + second))


def test_the_frd_of_a_coupled_step_has_its_flux(tmp_path):
    deck = deck_of(tmp_path, whole_deck(step("*DFLUX|SX1, S, 7", COUPLED[0]))[0])
    deck.write_frd(tmp_path / "a.frd", deck.solve())
    np.testing.assert_allclose(next(frames(tmp_path / "a.frd"))["FLUX"], [[-7, 0, 0]] * 16, atol=1e-5)


def test_a_nodal_surface_and_a_node_set_of_one_name_are_two_groups(tmp_path):
    (tmp_path / "a.inp").write_text(bar() + "*SURFACE, NAME=X0, TYPE=NODE\nX1\n")
    mesh = hybcy.read_mesh(tmp_path / "a.inp")
    assert [set(mesh.points[mesh.groups[name].vertices, 0]) for name in ("X0", "X0_surface")] == [{0}, {3}]


def test_the_work_is_linear_in_the_materials_and_sets(tmp_path):
    """Each element has its own modulus and axes, and the bar is pulled. Calls are counted in place of time."""
    calls = []
    for count in 2, 20, 60:
        text = bar(counts=(count, 1, 1), size=(count, 1, 1))
        for k in range(1, count + 1):
            text += (
                f"*ELSET, ELSET=E{k}|{k}|*MATERIAL, NAME=M{k}|*ELASTIC|{k}e6, 0|*ORIENTATION, NAME=O{k}|1,{k},0,0,0,1|"
            )
            text += f"*SOLID SECTION, ELSET=E{k}, MATERIAL=M{k}, ORIENTATION=O{k}|"
        with cProfile.Profile() as profile:
            (u,) = deck_of(tmp_path, text + step("*BOUNDARY|X0, 1, 3|*DSLOAD|SX1, P, -1")).solve()
        calls.append(pstats.Stats(profile).total_calls / count)
        assert u.values[:, 0].max() == pytest.approx(1e-6 * sum(1 / k for k in range(1, count + 1)))
    assert calls[2] < calls[1]
