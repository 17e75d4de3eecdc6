"""What sites call their columns."""

import re
import unicodedata
from functools import lru_cache

from msgspec import Struct
from msgspec.structs import replace

from agent.events.event import METERS
from agent.events.parser import FIELDS
from agent.intake.files.hints import DateOrder, Pairs
from agent.intake.files.tables.units import UNITS, Unit
from policies.errors import InputError, quoted, suggestion

STATED = 0
"""The rank of a header that `--column` names. Of two headers for a field, the lower rank is read."""

_MACHINE = "(equipment|equip|eqp|eqpt|truck|machine|vehicle|equipamento|equipo|maquina|caminhao|camion)"
_KEY = "(id|no|nr|num|number|code|tag)"
_SUM = "(total|cumulative|cum|accumulated|lifetime|current)?"
_RUNNING = "(engine|eng|operating|operation|op|run|running|machine|equipment|truck|meter|smu|smr|frame)"
_READ = "(reading|value)?"
_OF_EVENT = "(event|reading|meter|failure|work|service|maintenance|start|log|record|inspection|local)"

# A header's words are joined, without its unit. Each field's patterns go from the surest to the least sure.
_PATTERNS = {
    "asset": (
        f"asset{_KEY}?",
        f"({_MACHINE}|unit|fleet|plant){_KEY}",
        f"{_MACHINE}|fahrzeug|maschine|engin",
        f"unit|({_MACHINE}|asset|unit)name",
        f"(bearing|engine){_KEY}?|serial(no|number)?",
    ),
    "time": (
        "datetime|dateandtime|timestamp|datahora|fechahora|epoch|unixtime",
        "time",
        "date|data|fecha|datum",
        f"{_OF_EVENT}(date|time|datetime|timestamp)|dateof{_OF_EVENT}|(recorded|occurred)(at|on)",
        "clock|timeofday|hora|heure|uhrzeit|zeit",
    ),
    "type": (
        "event(type|kind)?|typeofevent|evento",
        "(work|job|order|workorder|wo|maintenance|maint|activity|record)type",
        "type|tipo",
    ),
    "component": (f"component(name|{_KEY})?|componente|comp", "part(name)?"),
    "hours": (
        f"{_SUM}({_RUNNING}(hours|hrs|time)|sm[uhr]|hmr|hours?meter|servicemeter(units?)?|runtime){_READ}"
        "|horimetro|horometro|betriebsstunden",
    ),
    "km": (f"{_SUM}(odometer|odo|distance|mileage|odometro|kilometraje|kilometerstand){_READ}",),
    "fuel": (f"{_SUM}fuel(used|consumed|burned|burnt|total)?",),
    "cycles": (f"{_SUM}((load|haul)?cycles|loads|(load|cycle)count|ciclos)",),
    "rms": ("rms|(vibration|vib|velocity|overall)rms|vibration(level)?",),
    "defect": ("defect(found)?",),
    "note": ("notes?",),
}
_RANKED = [
    (field, rank, re.compile(pattern))
    for field, patterns in _PATTERNS.items()
    for rank, pattern in enumerate(patterns, 1)
]
# With a unit beside it, or on its own, such a header is the meter of that unit.
_ANY_METER = re.compile(f"{_SUM}({_RUNNING}|time|elapsed(time)?|usage)?{_READ}")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_ORDERS: dict[str, DateOrder] = {"d+m+y+": "dmy", "m+d+y+": "mdy", "y+m+d+": "ymd"}
_OF_TIME = re.compile(r"(d+m+y+|m+d+y+|y+m+d+)?t?(hh?mm(ss)?)?(utc|gmt|z|local|iso(8601)?)?")
_NO_LEVEL = frozenset(("limit", "alarm", "threshold", "baseline", "unit", "units"))
_AXIS = re.compile(r"rms \w+|\w rms|rms[xyzhva]")


class Meaning(Struct, frozen=True):
    field: str
    """Of an event, or `clock` for a time of day beside a date, or `axis` for a part of `rms`."""
    rank: int = 1
    unit: Unit | None = None
    utc: bool = False
    date_order: DateOrder | None = None


def plain(text: str) -> str:
    """For comparing what a user typed with what a file holds."""
    return " ".join(unicodedata.normalize("NFKC", text).replace("\ufeff", "").casefold().split())


class Vocabulary:
    """The usual headers, and those of `--column`."""

    def __init__(self, columns: Pairs, fills: Pairs) -> None:
        self._stated: dict[str, list[Meaning]] = {}
        self._unread = {stated_field(field).field for field, header in columns if not header}
        self.fills = [(stated_field(field), value) for field, value in fills]
        self.stated_headers = [header for _, header in columns if header]
        for field, header in columns:
            if header:
                self._stated.setdefault(plain(header), []).append(stated_field(field))

    def meanings(self, header: str, with_unit: str | None = None) -> list[Meaning]:
        """`with_unit` is the header joined with what a row of units says under it."""
        if len(header) > 200:
            return []
        if stated := self._stated.get(plain(header)):
            return [_qualified(meaning, with_unit or header) for meaning in stated]
        usual = usual_meaning(with_unit or header)
        return [usual] if usual and usual.field not in self._unread else []


def stated_field(field: str) -> Meaning:
    """The FIELD of an option is spelt like a header, so it can carry a unit: `miles`, `age_years`."""
    meaning = Meaning("clock") if plain(field) == "clock" else usual_meaning(field)
    if meaning is None:
        names = FIELDS - {"type"} | {"event", "clock", "days", "minutes", "seconds", "miles", "gallons"}
        raise InputError(f"{quoted(field)} is not a field; {suggestion(field, names)}")
    return replace(meaning, rank=STATED)


def _qualified(meaning: Meaning, header: str) -> Meaning:
    """`hours=Run (min)` still means minutes."""
    words = _words(header)
    if meaning.field == "time":
        return _of_time(meaning, "".join(words))
    unit = _split_unit(words)[1]
    if unit and meaning.unit in (None, UNITS.get(meaning.field)) and _fits(unit, meaning.field):
        return replace(meaning, unit=unit)
    return meaning


@lru_cache(maxsize=4096)
def usual_meaning(header: str) -> Meaning | None:
    header = unicodedata.normalize("NFKC", header)
    words, bare = _words(header), _words(_BRACKETS.sub(" ", header))
    if "%" in header or not words:
        return None
    if (found := _look_up("".join(bare))) and found.field == "rms":
        inside = "".join(words[len(bare) :])
        return Meaning("axis") if inside in tuple("xyzhva") else found
    if _NO_LEVEL.intersection(words) and "rms" in words:
        return None
    if _AXIS.fullmatch(" ".join(bare)) or plain(header).startswith("rms_"):
        return Meaning("rms" if words[1:] in (["g"], ["mm", "s"]) else "axis")
    if found := _look_up("".join(words)):
        return found
    stem, unit = _split_unit(words)
    if unit:
        found = _look_up(stem)
        if found and _fits(unit, found.field):
            return replace(found, unit=unit)
        if (own := UNITS.get(stem)) and len(stem) > 1 and own.meter == unit.meter:
            return Meaning(unit.meter, unit=unit)
        # Alone, `day` or `m` is more likely a part of a date than a meter.
        telling = stem or (len(words[-1]) > 2 and words[-1].endswith("s")) or words[-1] == "km"
        if _ANY_METER.fullmatch(stem) and telling and (stem or unit.name != "metres"):
            return Meaning(unit.meter, 1 if unit.size == 1 else 2, unit)
    for cut in range(len(words) - 1, 0, -1):
        found, rest = _look_up("".join(words[:cut])), "".join(words[cut:])
        if found and found.field == "time" and (_OF_TIME.fullmatch(rest) or rest in ("s", "ms")):
            return _of_time(found, rest)
    return None


def _of_time(meaning: Meaning, text: str) -> Meaning:
    spelt = re.sub("(?<=[dmy])(hh.*|utc|gmt)$", "", text)
    order = next((order for shape, order in _ORDERS.items() if re.search(f"{shape}$", spelt)), None)
    return replace(meaning, utc=meaning.utc or text.endswith(("utc", "gmt")), date_order=order)


def _look_up(stem: str) -> Meaning | None:
    for field, rank, pattern in _RANKED:
        if pattern.fullmatch(stem):
            return Meaning(field, rank)
    return next((Meaning(field) for field in FIELDS if field.replace("_", "") == stem), None)


def _fits(unit: Unit, field: str) -> bool:
    return field == "age" or unit.meter == ("hours" if field == "downtime" else field in METERS and field)


def _split_unit(words: list[str]) -> tuple[str, Unit | None]:
    for cut in (-2, -1):
        if unit := UNITS.get("".join(words[cut:])):
            stem = words[:cut]
            return "".join(stem[:-1] if stem[-1:] == ["in"] else stem), unit
    return "", None


def _words(header: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header)
    letters = unicodedata.normalize("NFKD", spaced).casefold()
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))
