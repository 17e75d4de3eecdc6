"""Checks an event once, at the edge. Everything after this trusts it."""

import json
import math
import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from difflib import get_close_matches
from functools import lru_cache
from itertools import islice
from typing import Any, get_args

import msgspec

from agent.events.event import (
    MAX_NAME,
    MAX_NESTING,
    MAX_NOTE,
    MAX_READING,
    METERS,
    Arrival,
    Event,
    Rejection,
    ReportedType,
    decode_event,
)
from agent.events.times import EARLIEST, FUTURE_ALLOWANCE, clock_change, iso, read_time
from policies.errors import InputError, quoted, suggestion

TYPES = frozenset(get_args(ReportedType))
KEPT_TEXT = 10_000
_MOST_SAMPLES = 1_000_000
# Comparing spellings is slow, so an event with very many other fields has only its first ones checked.
_MOST_SPELLINGS = 200

_NAMES = ("asset", "component", "order", "id")
_NUMBERS = (*METERS, "rms", "age", "downtime")
_FLAGS = ("defect", "whole_day")
FIELDS = frozenset(("type", "time", "action", "note", *_NAMES, *_NUMBERS, *_FLAGS))
# Passed over, one of these would leave an event without its time or its hours.
_OTHER_NAMES = {
    **dict.fromkeys(("timestamp", "datetime", "date", "eventtime", "eventdate"), "time"),
    **dict.fromkeys(("smu", "smr", "enginehours", "operatinghours", "hourmeter", "hrs"), "hours"),
    **dict.fromkeys(("event", "eventtype"), "type"),
}
_TRUTH = {
    "true": True,
    "yes": True,
    "y": True,
    "1": True,
    "false": False,
    "no": False,
    "n": False,
    "0": False,
}
_ACTIONS = {"maintenance": ("replace", "service"), "failure": ("repair", "replace")}
_KINDS_OF_MAINTENANCE = {
    **dict.fromkeys(("pm", "overhaul", "replace", "replacement"), "replace"),
    "service": "service",
}

UNREADABLE = (msgspec.DecodeError, ValueError, RecursionError)
TOO_DEEP = f"the JSON is nested over the limit of {MAX_NESTING} levels; write an event as one flat object"
_STRING_OR_BRACKET = re.compile(rb'"(?:[^"\\]++|\\.)*+"?|([\[{])|([\]}])')
_ASSET = re.compile(rb'"asset"\s*+:\s*+("(?:[^"\\]|\\.){1,1200}+"|[0-9]{1,200}+(?=\s*[,}]))', re.IGNORECASE)


class EventParser:
    """Reads events as of one moment. `zone` covers times without an offset."""

    def __init__(self, now: datetime, zone: tzinfo = UTC) -> None:
        self.zone = zone
        self._latest = now + FUTURE_ALLOWANCE

    def read(self, text: bytes, where: str) -> Arrival | Rejection:
        try:
            return self.from_json(text), where
        except InputError as error:
            return Rejection(where, str(error), kept(text), _readable_asset(text))

    def from_json(self, text: bytes) -> Event:
        try:
            event = decode_event(text)
        except UNREADABLE:
            pass
        else:
            if _is_normal(event):
                return self._checked(event)
        _refuse_deep(text)
        try:
            fields = decode_json(text)
        except UNREADABLE as error:
            if b"\0" in text or text.decode(errors="ignore").encode() != text:
                raise InputError("the event is not UTF-8 text; send it as UTF-8") from None
            raise InputError(f"not valid JSON ({error}); check its quotes, commas and brackets") from None
        if not isinstance(fields, dict):
            raise InputError(
                'not a JSON object; write an event as {"type":"usage","asset":"T07","hours":120}'
            )
        return self.from_fields(fields)

    def from_fields(self, fields: Mapping[str, Any]) -> Event:
        """Read loosely typed values. Blank values and unrelated fields are passed over."""
        given = {
            key.strip().lower(): value.strip() if isinstance(value, str) else value
            for key, value in fields.items()
        }
        _refuse_misspelt(given)
        values: dict[str, Any] = {
            key: value for key, value in given.items() if key in FIELDS and value not in (None, "")
        }
        for key, value in values.items():
            if key in _NUMBERS:
                values[key] = read_number(key, value)
            elif key in _NAMES:
                values[key] = read_name(key, value)
            elif key in _FLAGS:
                values[key] = _flag(key, value)
        if "asset" not in values:
            raise InputError("asset is missing; name the truck or machine")
        if "type" not in values:
            raise InputError(f"type is missing; {suggestion('', TYPES)}")
        values["type"] = str(values["type"]).lower()
        if values["type"] in _KINDS_OF_MAINTENANCE:
            values["type"], values["action"] = "maintenance", _KINDS_OF_MAINTENANCE[values["type"]]
        if values["type"] not in TYPES:
            raise InputError(f"type {quoted(given['type'])} is unknown; {suggestion(values['type'], TYPES)}")
        if "time" in values:
            values["time"], whole_day = read_time(values["time"], self.zone)
            values["whole_day"] = whole_day or values.get("whole_day", False)
        if "action" in values:
            values["action"] = str(values["action"]).lower()
        if "note" in values:
            values["note"] = str(values["note"])[:MAX_NOTE].encode(errors="replace").decode().rstrip()
        if "time" in values and not values["whole_day"] and not values.keys().isdisjoint(METERS):
            self._settle_clock_change(given["time"], values)
        if "rms" not in values and given.get("samples") not in (None, ""):
            values["rms"] = _rms(given["samples"])
        return self._checked(Event(**values))

    def _settle_clock_change(self, written: object, values: dict[str, Any]) -> None:
        """Wall times in a repeated or skipped hour do not give the order of readings, but their meters do.

        So they share one moment. This needs no other event, and so an event's id is the same however
        it arrives. The note keeps apart events that differ only in their time.
        """
        if change := clock_change(written, self.zone):
            values["time"], local = change
            remark = f"Timed {local.isoformat(' ')} locally, as the clocks changed."
            values["note"] = f"{remark} {values.get('note', '')}"[:MAX_NOTE].rstrip()

    def _checked(self, event: Event) -> Event:
        metered = not (event.hours is event.cycles is event.km is event.fuel is None)
        if event.time is None:
            if not metered:
                raise InputError("the event has no place in the history; give it a time or a meter reading")
        elif event.time > self._latest:
            raise InputError(
                f"time {iso(event.time)} is in the future; check the date and the sender's clock"
            )
        elif event.time < EARLIEST:
            raise InputError(f"time {iso(event.time)} is before {EARLIEST.year}; check the date")
        if event.type == "usage" and event.action is None:
            return event
        if event.type in _ACTIONS:
            if event.action is None and event.type == "maintenance":
                event.action = "replace"
            elif event.action is not None and event.action not in _ACTIONS[event.type]:
                mend = suggestion(event.action, _ACTIONS[event.type])
                raise InputError(f"action {quoted(event.action)} does not fit a {event.type} event; {mend}")
        else:
            event.action = None
        if event.type == "vibration" and event.rms is None:
            raise InputError("the vibration event has no level; give rms or samples")
        if event.type == "inspection" and event.defect is None:
            raise InputError("the inspection event has no result; give defect as true or false")
        if event.type == "meter_change" and not (metered and event.time):
            raise InputError("the meter_change is incomplete; give its time and the new meter's reading")
        return event


def decode_json(text: bytes) -> Any:
    """Python and pandas write NaN, which JSON lacks. It is a fault only in a field that is read."""
    try:
        return msgspec.json.decode(text)
    except msgspec.DecodeError:
        if b"NaN" not in text and b"Infinity" not in text:
            raise
    # json alone would let through text that cannot be stored.
    msgspec.json.decode(text.replace(b"NaN", b"1.0").replace(b"Infinity", b"1.000000"))
    return json.loads(text)


def kept(text: bytes) -> str:
    """What a rejection keeps of what was received. PostgreSQL cannot keep a NUL in text."""
    return text[:KEPT_TEXT].decode(errors="replace").replace("\0", "\ufffd").strip()


def _readable_asset(text: bytes) -> str | None:
    """Found by its look, since the rest of the event may be broken."""
    if found := _ASSET.search(text):
        with suppress(*UNREADABLE):
            return read_name("asset", str(msgspec.json.decode(found[1])).strip()) or None
    return None


def _refuse_deep(text: bytes) -> None:
    if text.count(b"[") + text.count(b"{") > MAX_NESTING:
        depth = 0
        for token in _STRING_OR_BRACKET.finditer(text):
            depth += bool(token[1]) - bool(token[2])
            if depth > MAX_NESTING:
                raise InputError(TOO_DEEP)


def read_number(field: str, value: object) -> float:
    try:
        if isinstance(value, bool) or not isinstance(value, int | float | str) or "_" in str(value):
            raise ValueError
        number = float(value)
    except (ValueError, OverflowError):
        number = math.nan
    if not 0 <= number <= MAX_READING:
        raise InputError(f"{field} {quoted(value)} is not a reading; give a number from 0 to {MAX_READING:g}")
    return number + 0.0


def _rms(samples: object) -> float:
    if isinstance(samples, list) and len(samples) > _MOST_SAMPLES:
        raise InputError(
            f"samples holds {len(samples):,} numbers, over the limit of {_MOST_SAMPLES:,}; "
            "send a shorter waveform, or rms"
        )
    if (
        isinstance(samples, list)
        and samples
        and all(type(sample) in (int, float) and abs(sample) <= MAX_READING for sample in samples)
    ):
        return math.sqrt(math.fsum(sample * sample for sample in samples) / len(samples))
    raise InputError(f"samples {quoted(samples)} is not a waveform; give a list of numbers, or rms")


def _is_normal(event: Event) -> bool:
    """Whether strict decoding gave what `from_fields` would."""
    if event.type not in TYPES or (event.time is not None and event.time.tzinfo is not UTC):
        return False
    if not (event.decided is event.until_time is None and event.until_hours is event.meter_offset is None):
        return False
    if event.by_meter or not (event.order is event.note is event.finding is None):
        return False
    # Strict decoding keeps the sign of -0.0.
    if 0.0 in (event.hours, event.cycles, event.km, event.fuel, event.rms, event.age, event.downtime):
        return False
    names = event.asset + (event.component or "") + event.id
    if not (names.isascii() or unicodedata.is_normalized("NFC", names)):
        return False
    return names.isprintable() and (
        " " not in names
        or all(name == name.strip() for name in (event.asset, event.component or "", event.id))
    )


def _refuse_misspelt(given: Mapping[str, Any]) -> None:
    for key in islice((key for key in given if key not in FIELDS), _MOST_SPELLINGS):
        for meant in _fields_like(key[:50]):
            if meant not in given:
                raise InputError(f"field {quoted(key)} is unknown; did you mean {meant!r}?")


@lru_cache(maxsize=1024)
def _fields_like(key: str) -> tuple[str, ...]:
    if meant := _OTHER_NAMES.get(re.sub(r"[ _-]", "", key)):
        return (meant,)
    return tuple(get_close_matches(key, FIELDS, cutoff=0.85))


def read_name(field: str, value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f"{field} {quoted(value)} is not a name; give it as text")
    # An accent may be saved as a character of its own, which must not make a second truck.
    name = unicodedata.normalize("NFC", str(value)[: 4 * MAX_NAME]).replace("\xa0", " ")
    if len(name) > MAX_NAME:
        raise InputError(f"{field} {quoted(name)} is over the limit of {MAX_NAME} characters; shorten it")
    if not name.isprintable():
        raise InputError(f"{field} {quoted(name)} holds a control character; remove it")
    return name


def _flag(field: str, value: object) -> bool:
    truth = _TRUTH.get(str(value).lower())
    if truth is None:
        raise InputError(f"{field} {quoted(value)} is not a yes or no; write true or false")
    return truth
