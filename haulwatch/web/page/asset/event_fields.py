"""An event in words, and as the fields of the form that corrects it."""

from collections.abc import Mapping
from datetime import tzinfo

from agent.events.event import METERS, Event
from haulwatch.dates import local
from haulwatch.web.page.forms import values_of
from policies.errors import InputError
from policies.wording import UNITS

LABELS = {
    "time": "Time",
    "hours": "Hour meter",
    "cycles": "Cycles",
    "km": "Km",
    "fuel": "Fuel",
    "component": "Component",
    "action": "Action",
    "rms": "Vibration (rms)",
    "defect": "Defect found",
    "age": "Age of a used part",
    "downtime": "Downtime (hours)",
    "type": "Type",
    "asset": "Asset",
    "note": "Note",
}
TYPES = {
    "usage": "Meter reading",
    "failure": "Failure",
    "maintenance": "Maintenance",
    "vibration": "Vibration",
    "inspection": "Inspection",
    "meter_change": "Meter swap",
    "start": "Record starts",
    "end": "Record ends",
    "retire": "Retirement",
    "acknowledge": "Order acknowledged",
    "cancel": "Order cancelled",
    "tick": "Passing of time",
}
_OWN_FIELDS = {
    "failure": ("component", "action", "downtime"),
    "maintenance": ("component", "action", "age"),
    "vibration": ("component", "rms"),
    "inspection": ("component", "defect"),
    "start": ("component", "age"),
}


def readings(event: Event) -> str:
    """Unrounded, so that a slip of the finger shows."""
    values = ((getattr(event, meter), unit) for meter, unit in UNITS.items() if meter in METERS)
    return ", ".join(f"{value:,.10g}\N{NO-BREAK SPACE}{unit}" for value, unit in values if value is not None)


def details(event: Event) -> str:
    said = (
        event.action,
        event.rms is not None and f"rms {event.rms:.4g}",
        event.defect is not None and ("defect found" if event.defect else "no defect"),
        event.age is not None and f"age {event.age:,.10g}",
        event.downtime is not None and f"down for {event.downtime:,.4g} h",
    )
    return ", ".join(word for word in said if word)


def written(event: Event, zone: tzinfo) -> dict[str, str]:
    """The fields that the event has or could have, each as one line of text."""

    def text(name: str) -> str:
        value = getattr(event, name)
        if name == "time" and event.time:
            time = local(event.time, zone).replace(tzinfo=None)
            midnight = event.whole_day and time.hour == time.minute == 0
            return time.date().isoformat() if midnight else time.isoformat(" ", "seconds")
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, float):
            return f"{value:.15g}"
        return " ".join((value or "").split())

    usual = {"time", *METERS, "type", "asset", "note", *_OWN_FIELDS.get(event.type, ())}
    return {name: text(name) for name in LABELS if name in usual or getattr(event, name) is not None}


def differences(before: Event, after: Event, zone: tzinfo) -> list[tuple[str, str, str]]:
    old, new = written(before, zone), written(after, zone)
    return [
        (label, old.get(name, ""), new.get(name, ""))
        for name, label in LABELS.items()
        if old.get(name, "") != new.get(name, "")
    ]


def changed(form: Mapping[str, str]) -> dict[str, str]:
    """Only what the planner edited, so that another's correction since the form was loaded stands."""
    edits = {
        name: form[name] for name in LABELS if name in form and form[name] != form.get(f"was_{name}", "")
    }
    if not edits:
        raise InputError("the form is as it was; change the value that is wrong")
    return edits | values_of(edits, edits)
