"""The words of a deck: keywords and options may be cut short, and blanks count only between quotes."""

from collections.abc import Collection

#: To pass over one of these would lose or misplace cells.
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
#: Fewer letters could also start one of the hundreds of keywords that are not read.
_SHORTEST_KEYWORD = 3


def plain(word: str) -> str:
    return "".join(word.split()).upper()


def in_full(word: str, known: Collection[str]) -> str:
    """The only known word that starts in this way, or else the word itself."""
    matches = [other for other in known if other.startswith(word)]
    return matches[0] if len(matches) == 1 else word


def keyword_in_full(word: str) -> str:
    return in_full(word, [*MESH_KEYWORDS, *GENERATORS]) if len(word) >= _SHORTEST_KEYWORD else word


def unquoted(name: str) -> str:
    return name.replace('"', "")


def label(name: str) -> str:
    """What all the spellings of the name of a set, a part or an instance have in common."""
    return "".join(part.upper() if k % 2 else plain(part) for k, part in enumerate(name.split('"')))


def label_among(name: str, known: Collection[str]) -> str:
    """The label that a name refers to, even if only one of its use and its definition has quotes."""
    labels = label(name), unquoted(name).upper(), plain(unquoted(name))
    return next((one for one in labels if one in known), labels[0])
