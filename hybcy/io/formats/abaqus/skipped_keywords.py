"""Warns if a keyword or an option that is skipped may hold a part of the mesh.

Abaqus has hundreds of keywords, and each release adds some. So a keyword is suspect not because it is unknown, but
because of how it is spelt or what it holds.
"""

import re

from hybcy.io.formats.abaqus.element_types import shape_of
from hybcy.io.formats.abaqus.keywords import Keyword
from hybcy.io.formats.abaqus.names import LISTS, MESH_KEYWORDS, plain
from hybcy.io.parsing.spelling import meant

#: Keywords outside steps whose data may look like ids.
_TAKE_WHOLE_NUMBERS = (
    *("AMPLITUDE", "BEAMGENERALSECTION", "BEAMSECTION", "BOUNDARYF", "CONDUCTIVITY", "DISTRIBUTINGCOUPLING"),
    *("DISTRIBUTION", "ELASTIC", "EQUATIONF", "EXPANSION", "HEADING", "HYPERELASTIC", "INITIALCONDITIONS"),
    *("KINEMATICCOUPLING", "MATRIXINPUT", "NODALTHICKNESS", "NORMAL", "ORIENTATION", "RETAINEDNODALDOFS"),
    *("SHELLGENERALSECTION", "TIMEPOINTS", "TRANSFORM", "UELPROPERTY", "USERELEMENT", "USERMATERIAL"),
)
_IDS = re.compile(rb"(?: *[1-9]\d* *(?:,|$))+ *")
_FIELDS_OF_A_TET = 5
_RUNS_ON = re.compile(f"({'|'.join(MESH_KEYWORDS)})(?:[^A-Z]|.*=)")
_WITHOUT_STAR = re.compile(rb"\n *(ELEMENT *, *(?:TYPE|ELSET) *=)", re.I)


def warn_of_skipped(keywords: list[Keyword]) -> None:
    in_step, previous = False, ""
    for keyword in keywords:
        in_step = keyword.name == "STEP" or (in_step and keyword.name != "ENDSTEP")
        if keyword.name in LISTS:
            for option in sorted(keyword.options.keys() - LISTS[keyword.name]):
                keyword.warn(f"*{keyword.name} has no option {option}, so it is passed over")
        elif keyword.name not in MESH_KEYWORDS and (
            hint := _hint_from_name(keyword) or (not in_step and _hint_from_data(keyword, previous))
        ):
            keyword.warn(f"the keyword *{keyword.name} is not read, and its data lines are left out; {hint}")
        previous = keyword.name


def _hint_from_name(keyword: Keyword) -> str | None:
    if other := meant(keyword.name, MESH_KEYWORDS):
        return f"is it *{other}?"
    if shape_of(plain(keyword.options.get("TYPE", ""))):
        return "is it *ELEMENT?"
    if match := _RUNS_ON.match(keyword.name):
        return f"does *{match[1]} lack a comma?"
    return None


def _hint_from_data(keyword: Keyword, previous: str) -> str | None:
    if match := _WITHOUT_STAR.search(keyword.deck.text, keyword.start, keyword.stop):
        return f"does the ELEMENT on {keyword.deck.place(match.start(1))} lack its star?"
    _, line = next(keyword.lines(), (0, b""))
    if not _IDS.fullmatch(line) or (keyword.name and any(k.startswith(keyword.name) for k in _TAKE_WHOLE_NUMBERS)):
        return None
    if previous in LISTS and not any(keyword.options.values()):
        return f"they look like more of the *{previous} above, and a comment needs two stars"
    return "they look like elements" if len(line.strip(b", ").split(b",")) >= _FIELDS_OF_A_TET else None
