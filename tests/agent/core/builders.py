"""Short ways to write a fleet and its events."""

from datetime import UTC, datetime, timedelta

from agent.events.event import Event, identified
from agent.fleet.reader import read_fleet

EVERY_1000 = 'policy = "fixed"\ninterval = 1000\nlead = 100'
MONTHLY = 'policy = "fixed"\nlimits = { hours = 1000, calendar = "30 days" }\nlead = 24'
# A repair halves the age gained since the last one.
DYNAMIC = """policy = "dynamic"
threshold = 1000
lead = 200
model = { repair = "ara", memory = 1, shape = 2, scale = 1000, theta = 0.5 }"""


def fleet_of(settings=EVERY_1000):
    return read_fleet(f'[[component]]\nname = "engine"\n{settings}')


def clock(hours):
    return datetime(2026, 1, 1, tzinfo=UTC) + timedelta(hours=hours)


def event(type, hours=None, at=None, asset="T1", **fields):
    """`at` is in hours of the clock since the start of 2026."""
    if type == "maintenance":
        fields.setdefault("action", "replace")
    time = None if at is None else clock(at)
    return identified(Event(type, asset, time, None if hours is None else float(hours), **fields))


def usage(hours, at=None, **fields):
    return event("usage", hours, at, **fields)
