"""The one error that is meant for users."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the value and the mend."""


def quoted(value: object) -> str:
    """A user's value for a message: short, and free of control characters."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def suggestion(word: object, valid: Iterable[str]) -> str:
    """The nearest valid name, or else all of them."""
    names = sorted(valid)
    nearest = get_close_matches(str(word)[:100].lower(), names, n=1, cutoff=0.6)
    return f"did you mean {nearest[0]!r}?" if nearest else f"use one of {', '.join(names)}"


def near_names(written: str, names: Iterable[str]) -> list[str]:
    """Up to three for which this may be a slip, the likeliest first."""
    by_folded = {name.casefold(): name for name in names}
    return [by_folded[name] for name in get_close_matches(written.casefold()[:200], by_folded)]
