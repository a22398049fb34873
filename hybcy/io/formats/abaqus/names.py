"""Keywords and names in a deck. Keywords and options may be abbreviated, and blanks count only between quotes."""

from collections.abc import Collection

#: Keywords that generate or move a mesh. They are refused, since skipping one would lose or misplace cells.
GENERATORS = {"NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT", "SYMMETRICMODELGENERATION"}

_SET_OPTIONS = ("ELSET", "GENERATE", "INSTANCE", "INTERNAL", "UNSORTED", "INPUT")
#: The keywords whose data lines list nodes or elements, with every option that they have.
LISTS = {
    "NODE": ("NSET", "SYSTEM", "INPUT"),
    "ELEMENT": ("TYPE", "ELSET", "INPUT", "FILE", "OFFSET", "SOLIDELEMENTNUMBERING"),
    "NSET": ("NSET", *_SET_OPTIONS),
    "ELSET": _SET_OPTIONS,
}
#: The keywords that make up a mesh, with the options that matter here.
MESH_KEYWORDS: dict[str, tuple[str, ...]] = LISTS | {
    "SURFACE": ("NAME", "TYPE", "COMBINE", "CROP", "INTERNAL"),
    "PART": ("NAME",),
    "INSTANCE": ("NAME", "PART"),
    "INCLUDE": ("INPUT",),
    **dict.fromkeys(["SYSTEM", "ASSEMBLY", "ENDPART", "ENDINSTANCE", "ENDASSEMBLY"], ()),
}
#: The shortest abbreviation. A shorter one could also start one of the hundreds of keywords that are not read.
_SHORTEST_KEYWORD = 3


def plain(word: str) -> str:
    return "".join(word.split()).upper()


def in_full(word: str, known: Collection[str]) -> str:
    """Expand an abbreviation, if exactly one known word starts with it."""
    matches = [other for other in known if other.startswith(word)]
    return matches[0] if len(matches) == 1 else word


def keyword_in_full(word: str) -> str:
    return in_full(word, [*MESH_KEYWORDS, *GENERATORS]) if len(word) >= _SHORTEST_KEYWORD else word


def unquoted(name: str) -> str:
    return name.replace('"', "")


def label(name: str) -> str:
    """The lookup key for the name of a set, part or instance: upper case, with blanks only where they were quoted."""
    return "".join(part.upper() if k % 2 else plain(part) for k, part in enumerate(name.split('"')))


def label_among(name: str, known: Collection[str]) -> str:
    """The known key that a name refers to, even if it is quoted here and not in its definition, or the reverse."""
    labels = label(name), unquoted(name).upper(), plain(unquoted(name))
    return next((one for one in labels if one in known), labels[0])
