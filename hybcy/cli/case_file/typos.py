"""Turns TOML's complaint about a case file into the line at fault, and what to type in its place.

Rules mend the line one after another until the parser gets past it, so whatever is offered is TOML. It is only ever
offered: `1,500` and `210 GPa` have more than one meaning.
"""

import re
import tomllib
import unicodedata
from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

_LONGEST_LINE = 200
#: Keys that take text, however much it looks like a number; and those whose lists hold three numbers.
_TEXTS = "mesh|output|picture|plot|path|where|name|title"
_TRIPLES = "total|value|at|body_force|conductivity|view"

_TEXT_OR_COMMENT = re.compile(r'"""[\s\S]*?"""|"(?:[^"\\\n]|\\.)*"|#.*' r"|'''[\s\S]*?'''|(?<!\w)'[^'\n]*'")
#: Rules see this one character in the place of each text in quotes, and no comment.
_HIDDEN = "\ue000"
_KEY = rf"\s*[\w.{_HIDDEN}-]+"
_NUMBER = r"[-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d{1,3})?"
_UNIT = r"(?![xyz]\b|pi\b|[eEdD][-+]?\d)(?:[^\W\d_]|[°%])[\w°/^·*()]*"
_TIMES_TEN = r" ?[x×·] ?10(?:\^|\*\*)([-+]?\d+)"
_NUMERIC = rf"[-+]? ?\.?\d(?:[\d.,;'’_ ]|[eEdD][-+]?\d|(?<=[ ,;])[-+](?=[\d.]))*(?:{_TIMES_TEN})?(?:(?<!\.){_UNIT})?"
#: The power of ten that takes a unit to millimetres and newtons, and to metres and newtons.
_UNITS = {"Pa": (-6, 0), "kPa": (-3, 3), "MPa": (0, 6), "GPa": (3, 9), "kN": (3, 3), "mm": (0, -3), "m": (3, 0)}
_UNITS |= {"N/mm2": (0, 6), "N/mm²": (0, 6), "N/mm^2": (0, 6), "cm": (1, -2), "N": (0, 0), "%": (-2, -2)}


class _Rule(NamedTuple):
    reason: str
    pattern: str
    change: str | Callable[[re.Match[str]], str]
    #: The other meaning, where there are two.
    other: str | Callable[[re.Match[str]], str] | None = None
    sees_text: bool = False

    def applied(self, line: str, is_other: bool) -> str:
        change = self.other if is_other and self.other else self.change
        if self.sees_text:
            return re.sub(self.pattern, change, line)
        texts = (text for text in _TEXT_OR_COMMENT.findall(line) if text[0] != "#")
        code = _TEXT_OR_COMMENT.sub(lambda found: _HIDDEN * (found[0][0] != "#"), line).rstrip(" \t")
        mended = re.sub(self.pattern, change, code)
        return line if mended == code else re.sub(_HIDDEN, lambda found: next(texts, ""), mended)


def _visible(found: re.Match[str]) -> str:
    return found[0] if found[0].isprintable() else " " * (unicodedata.category(found[0])[0] == "Z")


def _quoted(found: re.Match[str]) -> str:
    before, word = found.groups()
    is_text = re.match(rf"\s*(?:{_TEXTS})\s*=", before)
    if not is_text and re.fullmatch(rf"{_NUMERIC}|true|false|[-+]?(?:inf|nan)", word):
        return found[0]
    return before + '"' + word.strip("\"'").replace("\\", "/") + '"'


def _converted(system: int) -> Callable[[re.Match[str]], str]:
    def change(found: re.Match[str]) -> str:
        power = _UNITS[found[2]][system]
        scaled = Decimal(found[1]).scaleb(power).normalize().to_eng_string()
        return scaled.lower().replace("e+", "e") if power else found[1]

    return change


def _ungrouped(found: re.Match[str]) -> str:
    return re.sub(r"\D", "", found[0])


_COMMA = "numbers have a decimal point, and no commas"
_THOUSANDS = r"(?<![\d.])(?<!\d,)[1-9]\d{0,2}"
_COMMAS = (
    _Rule(_COMMA, rf"{_THOUSANDS}(?:(?:\.\d{{3}})+(?=,\d)|(?:,\d{{3}})+(?=\.\d)|(?:,\d{{3}}){{2,}}\b)", _ungrouped),
    _Rule(_COMMA, rf"({_THOUSANDS}),(\d{{3}})(?!,?\d)", r"\1\2", r"\1.\2"),
    _Rule(_COMMA, r"(?<![\d.])([1-9]\d{0,2}),(0\d\d)(?!\d)", r"\1\2", r"\1.\2"),
    # Not in a list such as [1,2,-3], where the commas part the numbers.
    _Rule(_COMMA, r"(?<![\d.])(?<!\d,)(?<!\d,-)(\d+),(\d+)(?!,?-?\d|\.)", r"\1.\2"),
)
_QUOTES, _BRACKETS = "text stands in quotes", "a list stands in square brackets, with commas"
_POINT = "a decimal point needs a digit on each side"
#: In order: characters, the shape of the line, text, numbers, lists.
_RULES = (
    _Rule("quotes must be straight", r"[“”„«»″`]|(?<!\d)[‘’‚]|[‘’](?!\d)", '"'),
    _Rule("it has an invisible character, such as a no-break space", rf"[^\t -~{_HIDDEN}]", _visible),
    _Rule("the minus sign must be a plain hyphen", "[−‐‑‒–—]", "-"),
    _Rule("signs and digits must be the plain ones", "[！-～]", lambda found: unicodedata.normalize("NFKC", found[0])),
    _Rule("a comment starts with #", r"(^\s*|(?<!=) +)(?://|!|(?<!\d );|(?<!\d )%)", r"\1#"),
    _Rule("a key is followed by one =", rf"^({_KEY})(?:\s*(?::=?|==)\s*|\s+(?=[-\d[{_HIDDEN}]))", r"\1 = "),
    _Rule("a key has no spaces", r"^\s*[a-z]+ [a-z]+(?=\s*=)", lambda found: "_".join(found[0].split())),
    _Rule("a line ends with its value", rf"^({_KEY}\s*=[^[]*?(?:\[.*\])?)\s*[;,]$", r"\1"),
    _Rule("a table that repeats has double brackets", r"^\s*(?:\[\[(\w+)\]?|\[(\w+)\]\])$", r"[[\1\2]]"),
    _Rule("write paths with /", r'(?<=")[^"]*(?=")', lambda found: re.sub(r"\\\\?", "/", found[0]), sees_text=True),
    _Rule(
        "write true or false, in lower case",
        rf"(?i)^(?!\s*(?:{_TEXTS})\b)({_KEY}\s*=\s*)\.?(?:(true|yes|on)|false|no|off)\.?$",
        lambda found: found[1] + ("true" if found[2] else "false"),
    ),
    _Rule("a table has = after each key", rf"([{{,]{_KEY})\s*:\s*(?=.*\}})", r"\1 = "),
    _Rule(_BRACKETS, r"(^\s*|[=[(,]\s*)[({]((?:[^(){}=]|\([^()]*\))*[,;](?:[^(){}=]|\([^()]*\))*)[)}]$", r"\1[\2]"),
    _Rule(_BRACKETS, r"(?<![\w)])\(([^()]*,[^()]*)\)(?=\s*[],])", r"[\1]"),
    _Rule(_QUOTES, rf"^({_KEY}\s*=\s*)([^[{{\s{_HIDDEN}][^{_HIDDEN}]*)$", _quoted),
    _Rule(
        _QUOTES, rf"(?<!^)(?<!^\[)([,[]\s*)((?:[^][{{}}(),=\s{_HIDDEN}]|\([^()]*\)| (?! *[],]))+)(?=\s*[],])", _quoted
    ),
    _Rule("an exponent is written with e", rf"(?<=[\d.])(?:[dD]([-+]?\d+)|{_TIMES_TEN})", r"e\1\2"),
    _Rule("a sign stands right before its number", r"([=[,]\s*[-+]) +(?=[\d.])", r"\1"),
    _Rule(
        "numbers have no thousands separators",
        rf"{_THOUSANDS}(?:(?:['’]\d{{3}})+|(?: \d{{3}})+(?!.*\])|(?:\.\d{{3}}){{2,}})(?!\d)",
        _ungrouped,
    ),
    _Rule(_POINT, r"(?<![\w.])\.(?=\d)", "0."),
    _Rule(_POINT, r"(?<=\d)\.(?!\d)", ".0"),
    *_COMMAS,
    _Rule("a number starts with no extra zero", r"(?<![\w.])(?<![eE][-+])0+(?=\d)", ""),
    _Rule(
        "a case has no units, so give the number in those of the model (mm and N, or m and N)",
        rf"(?<![\w.])({_NUMBER}) ?({'|'.join(map(re.escape, _UNITS))})(?=\s*(?:[],}}]|$))",
        _converted(0),
        _converted(1),
    ),
    _Rule(
        "a case has no units, so give the number alone, once it is converted to those of the model",
        rf"(?<=[\d\]]) ?{_UNIT}(?=\s*(?:[],}}]|$))",
        "",
    ),
    _Rule(_BRACKETS, rf"(?<=[\d\]{_HIDDEN}])(?:\s*;\s*|\s+)(?=[-+\d[{_HIDDEN}])", ", "),
    _Rule(_BRACKETS, rf"^({_KEY}\s*=\s*)([^][{{}}]*,[^][{{}}]*)$", r"\1[\2]"),
    _Rule(
        "a bracket is left open",
        r"^.*\[.*[^[,]$",
        lambda found: found[0] + "]" * (found[0].count("[") - found[0].count("]")),
    ),
)


def explain(text: str, error: Exception) -> str:
    """One line on why some text is not TOML."""
    lines = text.rstrip("\n").split("\n")
    number = _line_of(error, len(lines))
    complaint = str(error).partition(" (at ")[0]
    # A bracket that is left open is noticed only on the next line that holds anything.
    earlier = [n for n in range(1, number) if lines[n - 1].partition("#")[0].strip()][-1:]
    for suspect in [number, *earlier]:
        if cures := [cure for is_other in (False, True) if (cure := _cure(lines, suspect, number, is_other))]:
            return _advice(suspect, lines[suspect - 1], cures[0][0], [line for _, line in cures])
    if "overwrite" in complaint or "twice" in complaint:
        complaint = "this is set twice; remove one, or start each table that repeats like [[fix]]"
    elif "after a key" in complaint or complaint == "Invalid statement":
        complaint = "a case file is TOML, whose lines are `key = value`, `[table]` or `# comment`"
    else:
        complaint = f"a case file is TOML, and this is not: {complaint}"
    return _advice(number, lines[number - 1], [complaint], [])


def split_number(text: str) -> str | None:
    """The same for a comma within a number of a triple, as in ``[0,5, 0, 0]``, which TOML takes for four numbers."""
    code = _TEXT_OR_COMMENT.sub(lambda found: re.sub(".", " " if found[0][0] == "#" else _HIDDEN, found[0]), text)
    for value in re.finditer(rf"(?<![\w-])(?:{_TRIPLES})\s*=\s*\[[^=]*", code):
        for row in re.finditer(r"\[[^][]*\]", value[0]):
            count, splits = len(re.findall(r"[^][,\s]+", row[0])), len(re.findall(r"\d,(?=\d)", row[0]))
            if count > 3 and splits:
                number = text.count("\n", 0, value.start() + row.start()) + 1
                line = text.split("\n")[number - 1]
                cures = [line, line]
                for rule in _COMMAS if count - splits == 3 else ():
                    cures = list(map(rule.applied, cures, (False, True)))
                reasons = [f"this list has {count} numbers, not 3", _COMMA]
                return _advice(number, line, reasons, [cure for cure in cures if cure != line])
    return None


def _advice(number: int, line: str, reasons: list[str], cures: list[str]) -> str:
    offers = " or ".join(dict.fromkeys(f"`{_shown(cure)}`" for cure in cures))
    ending = ["delete the line" if offers == "``" else f"type {offers}"] if cures else []
    return f"line {number}, `{_shown(line)}`: {'; '.join([*reasons, *ending])}"


def _shown(line: str) -> str:
    line = line.replace("\t", " ").strip(" ")
    line = line[:_LONGEST_LINE] + "..." * (len(line) > _LONGEST_LINE)
    return "".join(letter if letter.isprintable() else f"<U+{ord(letter):04X}>" for letter in line)


def _line_of(error: Exception, last: int) -> int:
    found = re.search(r"\(at line (\d+), column \d+\)$", str(error))
    return min(int(found[1]), last) if found else last


def _first_fault(lines: list[str]) -> int | None:
    try:
        tomllib.loads("\n".join(lines))
    except (ValueError, RecursionError) as error:
        return _line_of(error, len(lines))
    return None


def _cure(lines: list[str], number: int, fault: int, is_other: bool) -> tuple[list[str], str] | None:
    """The reasons, and the new text of line `number`, with which the parser gets past the line `fault`."""
    line, reasons = lines[number - 1], []
    for rule in _RULES if len(line) <= _LONGEST_LINE else ():
        if (mended := rule.applied(line, is_other)) != line:
            line = mended
            reasons.append(rule.reason)
            if (_first_fault([*lines[: number - 1], line, *lines[number:]]) or fault + 1) > fault:
                return list(dict.fromkeys(reasons)), line
    return None
