"""All that a deck may say. Anything else could change the answer, and is refused."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from hybcy.errors import ProblemError
from hybcy.io.formats.abaqus.keywords import Keyword
from hybcy.io.formats.abaqus.names import MESH_KEYWORDS, in_full, plain, unquoted
from hybcy.io.parsing.spelling import meant

#: For each option, the values that it may have; or none, if any will do.
Options = dict[str, tuple[str, ...]]


def _options(free: str = "", **bound: str) -> Options:
    return dict.fromkeys(free.split(), ()) | {name: tuple(values.split()) for name, values in bound.items()}


_CARRIED = _options("AMPLITUDE", OP="NEW MOD")
_SOLVING = "SOLVER DIRECT TIMERESET TOTALTIMEATSTART"
_SYMMETRIES = "ISOTROPIC ORTHOTROPIC ANISOTROPIC"

PROCEDURES = {
    "STATIC": _options(_SOLVING),
    "FREQUENCY": _options("SOLVER STORAGE GLOBAL EIGENSOLVER NORMALIZATION ACOUSTICCOUPLING SIM"),
    "BUCKLE": _options("SOLVER EIGENSOLVER"),
    "HEATTRANSFER": _options(f"{_SOLVING} STEADYSTATE DELTMX"),
    "COUPLEDTEMPERATURE-DISPLACEMENT": _options(f"{_SOLVING} STEADYSTATE DELTMX", CREEP="NONE"),
}
PROCEDURES["UNCOUPLEDTEMPERATURE-DISPLACEMENT"] = PROCEDURES["COUPLEDTEMPERATURE-DISPLACEMENT"]
PROPERTIES = {
    "ELASTIC": _options(TYPE=f"{_SYMMETRIES} ENGINEERINGCONSTANTS"),
    "EXPANSION": _options("ZERO", TYPE=_SYMMETRIES),
    "CONDUCTIVITY": _options(TYPE=_SYMMETRIES),
    "DENSITY": _options(),
}
CONDITIONS = {
    "BOUNDARY": _CARRIED | _options(TYPE="DISPLACEMENT", LOADCASE="1 2"),
    **dict.fromkeys(["CLOAD", "DLOAD", "DSLOAD", "TEMPERATURE", "CFLUX", "DFLUX", "DSFLUX", "FILM", "SFILM"], _CARRIED),
}
CONDITIONS["DLOAD"] = CONDITIONS["DSLOAD"] = _CARRIED | _options("FOLLOWER CONSTANTRESULTANT")
KEYWORDS = (
    PROCEDURES
    | PROPERTIES
    | CONDITIONS
    | {
        "STEP": _options("NAME INC INCF PERTURBATION UNSYMM AMPLITUDE", NLGEOM="NO"),
        "ENDSTEP": _options(),
        "AMPLITUDE": _options("NAME", TIME="STEPTIME", DEFINITION="TABULAR"),
        "MATERIAL": _options("NAME"),
        "SOLIDSECTION": _options("ELSET MATERIAL ORIENTATION CONTROLS"),
        "ORIENTATION": _options("NAME", SYSTEM="RECTANGULAR CYLINDRICAL", DEFINITION="COORDINATES"),
        "DISTRIBUTION": _options("NAME TABLE", LOCATION="ELEMENT"),
        "INITIALCONDITIONS": _options(TYPE="TEMPERATURE"),
        "TRANSFORM": _options("NSET", TYPE="R C"),
        "EQUATION": _options(),
        "TIE": _options("NAME POSITIONTOLERANCE ADJUST TYPE NOROTATION NOTHICKNESS"),
        "RIGIDBODY": _options("NSET ELSET REFNODE ROTNODE TIENSET PINNSET"),
        "COUPLING": _options("REFNODE SURFACE CONSTRAINTNAME ORIENTATION"),
        "KINEMATIC": _options(),
        "DISTRIBUTING": _options(WEIGHTINGMETHOD="UNIFORM", COUPLING="CONTINUUM"),
    }
)
#: Requests for output, settings of a solver, and properties that only a refused keyword would use.
PASSED_OVER = {
    *("HEADING", "PREPRINT", "RESTART", "OUTPUT", "FILEFORMAT", "MONITOR", "PRINT", "TIMEPOINTS"),
    *(f"{owner}{kind}" for owner in ("NODE", "EL", "CONTACT", "SECTION", "ENERGY") for kind in ("PRINT", "FILE")),
    *("FACEPRINT", "NODEOUTPUT", "ELEMENTOUTPUT", "CONTACTOUTPUT", "ENERGYOUTPUT"),
    *("CONTROLS", "SOLVERCONTROLS", "SECTIONCONTROLS", "PHYSICALCONSTANTS", "DISTRIBUTIONTABLE"),
    *("SPECIFICHEAT", "DAMPING", "SURFACEINTERACTION", "SURFACEBEHAVIOR", "FRICTION", "GAPCONDUCTANCE"),
}

_SOLID = re.compile(r"D?C3D(?:4|5|6|8|10|13|15|20|27)[RIHMTS]*")
_REFUSED_OPTIONS = {"RESTART": {"READ"}, "SURFACE": {"COMBINE", "CROP"}}
#: Fewer letters could also start a keyword that is not known here.
_SHORTEST_KEYWORD = 4
_LINES_FOR_A_CAUSE = 20


class Refusals:
    """Collects all that is not supported, so that one error can list it."""

    def __init__(self) -> None:
        self._found: dict[str, list[tuple[Keyword, int | None]]] = {}

    def add(self, keyword: Keyword, cause: str, line: int | None = None) -> None:
        self._found.setdefault(cause, []).append((keyword, line))

    def raise_any(self) -> None:
        lines = []
        for cause, found in sorted(self._found.items(), key=lambda pair: pair[1][0][0].position):
            places = list(dict.fromkeys(keyword.place(line) for keyword, line in found[:_LINES_FOR_A_CAUSE]))
            more = [f"and {len(found) - _LINES_FOR_A_CAUSE:,} more"] * (len(found) > _LINES_FOR_A_CAUSE)
            lines.append(f"{', '.join(places + more)}: {cause}")
        if lines:
            raise ProblemError(
                "hybcy runs linear analyses on solid elements, and does not support these lines:\n  "
                + ";\n  ".join(lines)
            )


def expand_abbreviations(keyword: Keyword) -> Keyword:
    """The keyword with its name, its options and their known values spelt in full."""
    name = keyword.name
    if len(name) >= _SHORTEST_KEYWORD and name not in MESH_KEYWORDS:
        name = in_full(name, [*KEYWORDS, *PASSED_OVER])
    known, options = KEYWORDS.get(name, {}), {}
    for option, value in keyword.options.items():
        option = in_full(option, known)
        options[option] = in_full(plain(unquoted(value)), known[option]) if value and known.get(option) else value
    return replace(keyword, name=name, options=options)


def refuse_unknown(keywords: Sequence[Keyword], refusals: Refusals) -> None:
    for keyword in keywords:
        for cause in _causes(keyword):
            refusals.add(keyword, cause)


def written_name(keyword: Keyword) -> str:
    """Its name as the deck has it, with the blanks."""
    line = keyword.deck.text[keyword.position : keyword.start].decode("utf-8", "replace")
    return " ".join(line.partition(",")[0].split()).upper()


def _causes(keyword: Keyword) -> Iterator[str]:
    name, options = keyword.name, keyword.options
    if name not in KEYWORDS and name not in MESH_KEYWORDS and name not in PASSED_OVER:
        yield written_name(keyword) + (f" (is it *{other}?)" if (other := meant(name, KEYWORDS)) else "")
    if name == "ELEMENT" and not _SOLID.fullmatch(kind := plain(keyword.option("TYPE"))):
        yield f"elements of the type {kind}"
    if "STEADYSTATE" in KEYWORDS.get(name, ()) and "STEADYSTATE" not in options:
        yield f"{written_name(keyword)} without STEADY STATE"
    for option, value in options.items():
        allowed = KEYWORDS[name].get(option) if name in KEYWORDS else ()
        is_refused = option in _REFUSED_OPTIONS.get(name, ()) or plain(value) == "MATRIXSTORAGE"
        if is_refused or allowed is None or (allowed and value not in allowed):
            yield f"{written_name(keyword)}, {option}{value and '='}{value}"
