"""Matches the names of groups against shell-style wildcards."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches
from fnmatch import fnmatchcase

from hybcy.errors import MeshError

_LISTED = 8


def match_names(pattern: str, names: Collection[str]) -> list[str]:
    """The name that equals the pattern, or else all that match its wildcards without regard to case."""
    if pattern in names:
        return [pattern]
    if found := [name for name in names if fnmatchcase(name.casefold(), pattern.casefold())]:
        return found
    known = get_close_matches(pattern, names, _LISTED, 0)
    more = f" and {len(names) - len(known):,} more" * (len(names) > len(known))
    advice = f"the groups are {', '.join(map(repr, known))}{more}" if names else "there are no groups"
    raise MeshError(f"No group matches {pattern!r}; {advice}")


def match_all_names(patterns: Iterable[str], names: Collection[str]) -> list[str]:
    """The names that match any pattern, each once, in the order of the patterns."""
    return list(dict.fromkeys(name for pattern in patterns for name in match_names(pattern, names)))
