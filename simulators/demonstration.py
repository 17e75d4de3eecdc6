"""The story that the demo tells: years of history, then the last weeks one day at a time."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import groupby

from agent.events.event import Event
from agent.fleet.fleet import Fleet
from simulators.fleet import Simulation
from simulators.names import asset_names
from simulators.scenario import Scenario

TRUCKS = 12
DAYS = 540
DAYS_SHOWN = 10


def demo_batches(fleet: Fleet, now: datetime, seed: int) -> Iterator[tuple[bool, list[Event]]]:
    """Batches of events that end at `now`, each with whether it is recent enough to show."""
    start = now.replace(microsecond=0) - timedelta(DAYS)
    scenario = Scenario(hours=24 * DAYS, days=DAYS, start=start, seed=seed)

    def day(event: Event) -> int:
        return max(((event.time or start) - start).days - (DAYS - DAYS_SHOWN), -1)

    events = Simulation(fleet, asset_names(fleet, TRUCKS), scenario).events()
    # The trucks are still at work, so their records stay open.
    for number, batch in groupby((event for event in events if event.type != "end"), day):
        yield number >= 0, list(batch)
