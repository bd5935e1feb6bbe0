"""Looking up the names that users give, as text or as sympy symbols."""

from collections.abc import Iterable
from difflib import get_close_matches

_LISTED = 12


def name_of(key: object) -> str:
    """The name of a string, a symbol, or a function of time such as ``S(t)``."""
    return key if isinstance(key, str) else str(getattr(key, "name", key))


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or lists them."""
    names = list(known)
    nearest = [other for other in names if other.casefold() == name.casefold()]
    nearest = nearest or get_close_matches(name, names, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean {nearest[0]!r}?"
    if not names:
        return "The model has none."
    return f"Choose from {', '.join(names[:_LISTED])}{', ...' if len(names) > _LISTED else '.'}"


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """The message for a name that is not one of ``known``."""
    return f"There is no {kind} named {name!r}. {suggest(name, known)}"
