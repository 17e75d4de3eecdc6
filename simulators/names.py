"""Names for simulated assets that fit a fleet file's `assets` patterns."""

import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from itertools import count, islice, product, zip_longest
from string import ascii_letters, digits, punctuation

from agent.fleet.fleet import Fleet

_TOKEN = re.compile(r"\[!?+\]?+[^\]]*\]|\*+|.", re.DOTALL)
_ALPHABET = digits + ascii_letters + punctuation


def asset_names(fleet: Fleet, wanted: int) -> list[str]:
    """The patterns take turns. There are fewer names than wanted only if they allow no more."""
    patterns = list(dict.fromkeys(pattern for part in fleet.components for pattern in part.assets))
    names: dict[str, None] = {}
    for turn in zip_longest(*(_matches(pattern, patterns) for pattern in patterns)):
        names.update(dict.fromkeys(filter(None, turn)))
        if len(names) >= wanted:
            break
    return list(islice(names, wanted))


def _matches(pattern: str, patterns: Sequence[str]) -> Iterator[str]:
    if set(pattern) == {"*"}:
        # Keep clear of the other patterns, or a catch-all table might never be used.
        others = [other for other in patterns if set(other) != {"*"}]
        free = (stem for stem in "TUVW" if not any(fnmatchcase(f"{stem}01", other) for other in others))
        pattern = next(free, "T") + "*"
    tokens = _TOKEN.findall(pattern)
    choices = [_choices(token) for token in tokens]
    star = next((place for place, token in enumerate(tokens) if token[0] == "*"), None)
    if star is None:
        yield from map("".join, product(*choices))
    elif all(choices):
        firsts = [options[0] for options in choices]
        for number in count(1):
            yield "".join((*firsts[:star], f"{number:02}", *firsts[star + 1 :]))


def _choices(token: str) -> list[str]:
    if token[0] == "*":
        return [""]
    if token != "?" and len(token) == 1:
        return [token]
    return [letter for letter in dict.fromkeys(_ALPHABET + token) if fnmatchcase(letter, token)]
