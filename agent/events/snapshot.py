"""Turns one machine's entry in a snapshot into usage events."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import msgspec

from agent.events.event import Item, Rejection
from agent.events.parser import EventParser, kept, read_name, read_number
from policies.errors import InputError, quoted

HEADER = "equipmentheader"
_NAMES = ("equipmentid", "serialnumber", "pin", "vin")
# What .NET services write where they have no date.
_NO_DATE = "0001-01-01"
_AMOUNT = r"([0-9]{1,12}(?:\.[0-9]{1,12})?)"
_DURATION = re.compile(rf"P(?:0Y)?(?:0M)?(?:{_AMOUNT}D)?(?:T(?:{_AMOUNT}H)?(?:{_AMOUNT}M)?(?:{_AMOUNT}S)?)?")
_KM_PER = {
    **dict.fromkeys(("kilometre", "kilometer", "km"), 1.0),
    **dict.fromkeys(("mile", "mi"), 1.609344),
    **dict.fromkeys(("metre", "meter"), 0.001),
}
_LITRES_PER = {
    **dict.fromkeys(("litre", "liter", "l", "ltr"), 1.0),
    **dict.fromkeys(("gallon", "gal", "usgallon", "usgal", "gallonus"), 3.785411784),
    **dict.fromkeys(("imperialgallon", "ukgallon", "impgal"), 4.54609),
}


@dataclass(frozen=True)
class _Counter:
    meter: str
    element: str
    values: tuple[str, ...]
    unit: str = ""
    factors: Mapping[str, float] | None = None


_COUNTERS = (
    _Counter("hours", "CumulativeOperatingHours", ("hour", "hours")),
    _Counter("cycles", "CumulativeLoadCount", ("count",)),
    _Counter("km", "Distance", ("odometer", "odometerkilometre"), "odometerunits", _KM_PER),
    _Counter("fuel", "FuelUsed", ("fuelconsumed", "fuelconsumedlitre"), "fuelunits", _LITRES_PER),
)


def plain_keys(value: object) -> dict[str, Any]:
    """An object's members, by names free of case, prefix and underscores. Nothing for other values."""
    return {plain_name(key): member for key, member in value.items()} if isinstance(value, dict) else {}


def plain_name(name: str) -> str:
    return name.rpartition(":")[2].strip("@ ").replace("_", "").lower()


class SnapshotReader:
    """For one document."""

    def __init__(self, parser: EventParser) -> None:
        self._parser = parser
        self.time: object = None
        """The snapshot's own, for counters that state none."""
        self._serials: dict[str, str] = {}

    def read(self, machine: Mapping[str, Any], where: str) -> Iterator[Item]:
        """One event for each time at which counters were read. A bad counter spares the others."""
        header, asset = plain_keys(machine[HEADER]), None
        try:
            asset = _asset(header)
            self._refuse_namesake(asset, str(header.get("serialnumber") or header.get("pin") or ""))
        except InputError as error:
            yield _rejection(where, str(error), machine, asset)
            return
        fallback = machine.get("snapshottime") or header.get("snapshottime") or self.time
        by_time: dict[object, dict[str, Any]] = {}
        for counter in _COUNTERS:
            given = machine.get(counter.element.lower())
            for entry in given if isinstance(given, list) else [given]:
                try:
                    if fields := _fields(counter, entry, fallback):
                        fields |= {"type": "usage", "asset": asset}
                        time = self._parser.from_fields(fields).time
                        if counter.meter in by_time.setdefault(time, {}):
                            yield self._parser.from_fields(fields), where
                        else:
                            by_time[time] |= fields
                except InputError as error:
                    yield _rejection(where, f"{counter.element}: {error}", {counter.element: entry}, asset)
        for fields in by_time.values():
            yield self._parser.from_fields(fields), where

    def _refuse_namesake(self, asset: str, serial: str) -> None:
        """Two machines' meters must not run into one history."""
        if serial and (first := self._serials.setdefault(asset, serial)) != serial:
            raise InputError(
                f"EquipmentID {quoted(asset)} names both {quoted(first)} and {quoted(serial)}; "
                "give each machine its own in the vendor's portal"
            )


def _asset(header: Mapping[str, Any]) -> str:
    for key in _NAMES:
        if not _is_blank(value := header.get(key)):
            return read_name("asset", value.strip() if isinstance(value, str) else value)
    raise InputError("the machine has no EquipmentID, SerialNumber or PIN; name it in the vendor's portal")


def _fields(counter: _Counter, given: object, fallback: object) -> dict[str, Any] | None:
    """None where the machine does not report this counter."""
    entry = plain_keys(given) if isinstance(given, dict) else {"value": given}
    names = [name for name in (*counter.values, "value", "#text") if name in entry]
    if not names and any(not name.endswith(("datetime", "units", "nil")) for name in entry):
        raise InputError(f"no reading is among {quoted(list(entry))}; it belongs in {counter.values[0]}")
    value = next((entry[name] for name in names if not _is_blank(entry[name])), None)
    if value is None:
        return None
    if counter.meter == "hours" and (span := _DURATION.fullmatch(str(value))) and any(span.groups()):
        days, hours, minutes, seconds = map(float, span.groups("0"))
        value = days * 24 + hours + minutes / 60 + seconds / 3600
    number, time = read_number(counter.meter, value), entry.get("datetime")
    if str(time).startswith(_NO_DATE) and not number:
        return None
    if counter.factors and not _is_blank(unit := entry.get(counter.unit)):
        factor = counter.factors.get(re.sub("[^a-z]", "", str(unit).lower()).removesuffix("s"))
        if factor is None:
            raise InputError(f"the unit {quoted(unit)} is unknown; use {next(iter(counter.factors))}")
        number = number if factor == 1 else round(number * factor, 6)
    return {counter.meter: number, "time": fallback if _is_blank(time) else time}


def _is_blank(value: object) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


def _rejection(where: str, reason: str, received: object, asset: str | None) -> Rejection:
    return Rejection(where, reason, kept(msgspec.json.encode(received)), asset)
