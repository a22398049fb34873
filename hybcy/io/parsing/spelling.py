"""Tells a mistyped word from a different one."""

from collections.abc import Iterable


def meant(word: str, known: Iterable[str]) -> str | None:
    """The known word that differs by one letter missing, added or changed, or by two swapped; or None."""
    for other in known:
        same = next((k for k, letter in enumerate(word) if letter != other[k : k + 1]), len(word))
        a, b = word[same:], other[same:]
        if a != b and (a[1:] in (b, b[1:]) or a == b[1:] or a[1::-1] + a[2:] == b):
            return other
    return None
