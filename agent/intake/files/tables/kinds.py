"""What a table's words for events stand for."""

from functools import lru_cache

from agent.events.parser import TYPES
from agent.intake.files.hints import Pairs
from agent.intake.files.tables.headers import plain
from policies.errors import InputError, quoted, suggestion

IGNORE = "ignore"
_THE_REST = "*"
_SPELLINGS = {
    "usage": "reading, meter reading",
    "failure": "failed, fail, breakdown, corrective, falha, falla",
    "replace": "replace, replaced, replacement, pm, overhaul, rebuild, changeout, change out",
    "service": "service, serviced",
    "meter_change": "meter change, meter swap, meter replacement",
    "end": "censored, suspension",
    "retire": "retired, retirement",
}
_WORDS = {
    **{kind: kind for kind in TYPES},
    **{word: kind for kind, words in _SPELLINGS.items() for word in words.split(", ")},
}


def usual_kind(value: str) -> str | None:
    word = plain(value).rstrip(".")
    return _WORDS.get(word) or _WORDS.get(word.replace("-", " ").replace("_", " "))


def stated_kind(word: str) -> str:
    """The TYPE of `--event`."""
    kind = IGNORE if plain(word) == IGNORE else usual_kind(word)
    if kind is None:
        raise InputError(f"{quoted(word)} is not a type; {suggestion(word, {*_WORDS.values(), IGNORE})}")
    return kind


class Kinds:
    def __init__(self, events: Pairs) -> None:
        self._stated = {plain(value): stated_kind(kind) for value, kind in events}
        self.rest = self._stated.get(_THE_REST)
        self.matched: set[str] = set()
        """The values of `--event` that were met."""
        self.pm_assumed = False
        """A `PM` was taken for a replacement, and no option said so."""
        self.of_value = lru_cache(maxsize=1024)(self._of_value)

    def of_table(self, name: str, has_readings: bool) -> str | None:
        """For a table with no event column. Ignoring the rest does not drop a table of readings."""
        if plain(name) in self._stated:
            return self.of_value(name)
        return None if has_readings and self.rest == IGNORE else self.rest

    def is_stated(self, value: str) -> bool:
        return plain(value) in self._stated

    def _of_value(self, value: str) -> str | None:
        if (word := plain(value)) in self._stated:
            self.matched.add(word)
            return self._stated[word]
        self.pm_assumed |= self.rest is None and word.rstrip(".") == "pm"
        return self.rest or usual_kind(value)


def unknown_kind(header: str, value: str) -> InputError:
    return InputError(
        f"{header} {quoted(value)} is unknown; say what it is, as in --event {quoted(value + '=failure')}, "
        "or =replace, =service, =usage, =ignore"
    )
