"""Seeded random decks of several steps, beside CalculiX. ``python tests/random_decks.py 0 3000`` runs those seeds."""

import random
import re
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from decks_written import SECTION, STEEL, bar, deck_of

STATIC, HEAT = "*STATIC", "*HEAT TRANSFER, STEADY STATE"
COUPLED = [f"*{kind}COUPLED TEMPERATURE-DISPLACEMENT, STEADY STATE" for kind in ("", "UN")]
MODEL = (
    bar(counts=(3, 1, 1), size=(3, 1, 0.8), first=101)
    + "*NODE|901, 3.5, 0.3, 0.6|902, 0, 0, 0|*NSET, NSET=REF|901|*NSET, NSET=MID|102, 103, 106|"
    + "*ELSET, ELSET=TWO|102, 103|*SURFACE, NAME=TOP|ALL, S2|"
    # Strains are tiny, as CalculiX iterates on the deformed shape once a step has conducted heat.
    + STEEL.replace("1e6", "1e8").replace("1e-5", "1e-7")
    + SECTION
    + "*INITIAL CONDITIONS, TYPE=TEMPERATURE|EVERY, 20|"
    + "*AMPLITUDE, NAME=A|0, 0, 4, 3|*AMPLITUDE, NAME=B|0.7, 2, 1.5, -1, 2.2, 0.5|"
)
COUPLING = "*COUPLING, REF NODE=901, SURFACE=SX1, CONSTRAINT NAME=C|"
#: How the end of the bar is joined to a reference node, and the loads that this node then takes.
LINKS = {
    "": [],
    COUPLING + "*DISTRIBUTING|1, 6|": ["901, 1", "901, 2", "901, 4", "901, 6", "901, 3", "901, 5", "REF, 3"],
    COUPLING + "*KINEMATIC|1, 3|": ["901, 1", "901, 2", "901, 4", "REF, 6"],
    "*RIGID BODY, NSET=X1, REF NODE=901, ROT NODE=902|": ["901, 1", "REF, 3", "902, 1", "902, 2"],
    "*EQUATION|2|111, 2, 1, 901, 2, -2|": ["901, 2"],
}
TRANSFORMS = ["*TRANSFORM, NSET={}|1, 1, 0, 0, 1, 1|", "*TRANSFORM, NSET={}, TYPE=C|0, 0, 0, 1, 0, 0|"]
#: These keep the bar from floating, also after an OP=NEW.
HELD = "X0, 1, 3|X0, 11, 11, 30|"
#: CalculiX iterates on a rigid body, and by default stops at an error of about 1e-4.
TIGHT = "*CONTROLS, PARAMETERS=FIELD|1e-6, 1e-5|"


def random_card(draw, procedure, links, amplitudes):
    """`amplitudes` has the step's choice for each keyword: CalculiX refuses two amplitudes at one node or face."""
    pick = draw.choice
    kinds = ["CLOAD", "CLOAD", "DLOAD", "DSLOAD", "BODY", "BOUNDARY"] + ["TEMPERATURE"] * (procedure == STATIC)
    thermal = ["CFLUX", "DFLUX", "FILM", "BOUNDARY"]
    kinds = thermal if procedure == HEAT else kinds + thermal * (procedure in COUPLED)
    kind = pick(thermal + kinds if draw.random() < 0.1 else kinds)
    is_new = draw.random() < 0.2
    lines = [HELD] * (is_new and kind == "BOUNDARY")
    for _ in range(pick([0, 1, 1, 1, 2, 2, 3] if is_new else [1, 2])):
        value, face = round(pick([-1, 1]) * draw.uniform(1, 9), 2), pick([1, 2, 3, 5])
        nodes, elements = pick(["X1", "MID", "106", "114"]), pick(["ALL", "ALL", "TWO", "103"])
        direction = pick(["0, 0, -1", "0, 0, 2", "0, 0.6, 0.8", "0, 0.600003, 0.8", "0, 0.6001, 0.8", "-1, 0, 0"])
        axis = pick(["0, -1, 0, 0, 0, 1"] * 7 + ["0, 0, 0, 1, 1, 0"])
        options = {
            "CLOAD": [f"{nodes}, {pick([1, 2, 3])}, {value}"] * 3 + [f"{each}, {value}" for each in links],
            "DLOAD": [f"{elements}, P{face}, {value}"] * 3 + [f"{elements}, B{pick('XYZ')}, {value}"],
            "DSLOAD": [f"{pick(['TOP', 'SX1'])}, P, {value}"],
            "BODY": [f"{elements}, GRAV, {value}, {direction}"] * 3 + [f"ALL, CENTRIF, {abs(value)}, {axis}"],
            "BOUNDARY": [f"107, {(dof := pick([1, 2, 3]))}, {dof}, {value}e-7", f"{nodes}, 11, 11, {abs(value)}e1"],
            "TEMPERATURE": [f"{pick([nodes, 'EVERY'])}, {20 + value:.2f}"],
            "CFLUX": [f"{nodes}, 11, {value}"],
            "DFLUX": [f"{elements}, S{face}, {value}", f"{elements}, BF, {value}"] * 3 + [f"TOP, S, {value}"],
            "FILM": [f"{elements}, F{face}, {abs(value)}e1, {pick([1, 4])}"] * 6 + [f"TOP, F0, {abs(value)}e1, 2"],
        }
        lines.append(pick(options[kind]) + "|")
    name = "DLOAD" if kind == "BODY" else kind
    is_plain = (kind == "TEMPERATURE" or procedure in ("*FREQUENCY", "*BUCKLE")) and draw.random() < 0.6
    amplitude = "" if is_plain else pick(["", "", "", ", AMPLITUDE=A", ", AMPLITUDE=B"])
    if kind in ("CLOAD", "DLOAD", "DSLOAD", "CFLUX", "DFLUX"):
        amplitude = amplitudes.setdefault(kind.replace("DS", "D"), amplitude)
    return f"*{name}{', OP=NEW' * is_new}{amplitude}|" + "".join(lines)


def random_deck(seed):
    draw = random.Random(seed)
    link = draw.choice(["", "", "", *LINKS])
    text = MODEL
    if draw.random() < 0.2:
        text += draw.choice(TRANSFORMS).format(draw.choice(["MID", "X1"] + ["REF"] * ("EQUATION" not in link)))
    text += link + "*BOUNDARY|" + HELD + "*BOUNDARY, AMPLITUDE=A|107, 3, 3, 2e-7|" * (draw.random() < 0.15)
    is_stressed = False
    for _ in range(draw.randint(2, 4)):
        procedure = draw.choice([STATIC] * 5 + [HEAT, HEAT, *COUPLED, "*FREQUENCY", "*BUCKLE"])
        amplitudes, period = {}, draw.choice([0.5, 1, 1, 2, 3])
        cards = [random_card(draw, procedure, LINKS[link], amplitudes) for _ in range(draw.randint(0, 4))]
        line = {"*FREQUENCY": "2", "*BUCKLE": "1, 1e-7"}.get(procedure, f"{period}, {period}")
        if procedure == "*BUCKLE":
            cards.append(f"*CLOAD{amplitudes.get('CLOAD', '')}|X1, 1, -40|")
        is_late = procedure in ("*FREQUENCY", "*BUCKLE") and len(cards) > 1 and draw.random() < 0.2
        clock = draw.choice([""] * 10 + [", TIME RESET", ", TOTAL TIME AT START=7"]) * (procedure in (STATIC, HEAT))
        cards.insert(is_late, f"{procedure}{clock}|{line}|")
        is_perturbation = not is_stressed and procedure in ("*FREQUENCY", "*BUCKLE", STATIC) and draw.random() < 0.15
        is_stressed |= procedure in (STATIC, *COUPLED)
        cards.append(TIGHT * ("RIGID" in link or "KINEMATIC" in link))
        text += f"*STEP{', PERTURBATION' * is_perturbation}|{''.join(cards)}*NODE FILE, FREQUENCY=999|U, NT|*END STEP|"
    return text.replace("|", "\n")


def frames(path):
    """For each frame, its time, frequency or factor, and its values at the bar's nodes by their names."""
    found = {}
    for block in path.read_text().split("  100CL")[1:]:
        rows = [line for line in block.splitlines() if line.startswith(" -1") and int(line[3:13]) < 900]
        frame = found.setdefault(block[:5], {"value": float(block[5:17])})
        frame[re.search(r" -4 +(\w+)", block)[1]] = [list(map(float, re.findall(".{12}", row[13:]))) for row in rows]
    return iter(found.values())


def find_difference(procedure, ours, theirs):
    """What differs in the next step's frames, if anything. The shapes of modes have no scale, and are passed over."""
    names = ["value"] + ["NDTEMP"] * ("STEADY" in procedure) + ["DISP"] * (procedure != HEAT)
    for own_names in {"*FREQUENCY": [["value"]] * 2, "*BUCKLE": [["DISP"], ["value"]]}.get(procedure, [names]):
        own, other = next(ours), next(theirs)
        for name in own_names:
            # CalculiX starts each step from the last, which leaves round-off where nothing acts.
            if not np.allclose(
                own[name], other[name], 0, 1e-4 * np.abs(other[name]).max() + (1e-14 if name == "DISP" else 1e-8)
            ):
                return name
    return None


def compare(folder, text):
    """The outcome: "agrees", "warned" of a difference by that step, "no reference", or else what differs."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        deck = deck_of(folder, text)
        deck.write_frd(folder / "ours.frd", deck.solve())
    run = subprocess.run(["ccx", "job"], cwd=folder, capture_output=True, text=True, errors="replace", timeout=60)
    if run.returncode or "ERROR" in run.stdout:
        return "no reference"
    ours, theirs = frames(folder / "ours.frd"), frames(folder / "job.frd")
    warned = [
        int(found[1]) for each in caught if (found := re.search(r"line (\d+).*CalculiX differs", str(each.message)))
    ]
    steps = re.finditer(r"(?ms)^(\*(?:STATIC|FREQUENCY|BUCKLE|[^\n]*STEADY STATE)).*?^\*END STEP", text)
    for number, step in enumerate(steps, 1):
        if difference := find_difference(step[1], ours, theirs):
            return (
                "warned"
                if any(line <= text.count("\n", 0, step.end()) for line in warned)
                else f"{difference} in step {number}"
            )
    return "agrees"


if __name__ == "__main__":
    outcomes = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        for seed in range(*map(int, sys.argv[1:])):
            outcomes[outcome := compare(Path(scratch), random_deck(seed))] += 1
            if outcome not in ("agrees", "warned"):
                print(seed, outcome, flush=True)
    print(dict(outcomes))
