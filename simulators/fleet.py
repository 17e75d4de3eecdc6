"""A simulated fleet: its trucks' events as one stream."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter

from agent.events.event import Event
from agent.fleet.fleet import Fleet
from agent.orders.order import Change
from policies.backtesting.world import meters_of
from policies.errors import InputError, quoted
from simulators.scenario import Scenario
from simulators.truck import Truck


class Simulation:
    """Runs once. A truck's history depends on the seed and its name, never on the other trucks."""

    def __init__(
        self,
        fleet: Fleet,
        names: Sequence[str],
        scenario: Scenario,
        truth: Fleet | None = None,
        on_change: Callable[[Change], None] | None = None,
    ) -> None:
        """The agent follows `fleet`. Parts follow the component of the same name in `truth`, if any."""
        if scenario.start is None:
            for component in fleet.components:
                if "calendar" in meters_of(component.policy):
                    raise InputError(
                        f"component {quoted(component.name)} needs dates, and {scenario.hours:,.0f} hours "
                        "do not fit between 1950 and 2025; simulate more assets for fewer hours"
                    )
        trucks = [
            Truck(
                name,
                fleet.equipment(name),
                scenario,
                {part.name: part.policy for part in (truth or fleet).equipment(name).components},
                on_change,
            )
            for name in names
        ]
        self._stream = heapq.merge(*(truck.run() for truck in trucks), key=itemgetter(0))

    def events(self) -> Iterator[Event]:
        """In time order, made as they are asked for."""
        return map(itemgetter(1), self._stream)
