"""A lease in a simulated comparison: its trucks, its bill, and the schedules that it is held against."""

from collections.abc import Sequence
from functools import partial
from itertools import accumulate
from math import gamma

from msgspec.structs import replace

from policies.backtesting import IDEAL, SCHEDULE, UNPLANNED
from policies.backtesting.backtester import Backtester
from policies.backtesting.truth import Truth
from policies.backtesting.world import CannotSimulate, Charges, Contender, LifeEvent, Practice, Usage, World
from policies.lease.contract import Progress
from policies.lease.schedule import beyond_target, penalty_per_failure
from policies.lease.settings import LeaseSettings
from policies.lease.tracker import Lease, LeaseState
from policies.lease.wear import removed
from policies.protocol import Limit, Need, Pace
from policies.wording import amount

_PROHIBITIVE = 1e18
_READINGS_APART = 100.0


class ScheduledLease(Lease):
    """The contract's overhauls, with a service at each multiple of `interval` on the meter, or with none."""

    def __init__(self, settings: LeaseSettings, interval: float | None) -> None:
        super().__init__(replace(settings, cost=replace(settings.cost, visit=_PROHIBITIVE)))
        self._interval = interval

    def _service(self, state: LeaseState, progress: Progress) -> tuple[Need, ...]:
        if self._interval is None or state.meter is None:
            return ()
        due = (progress.services + 1) * self._interval - state.meter
        return (Need("service", (Limit(self.settings.meter, due, "A scheduled service is due."),)),)


class LeaseBacktester(Backtester):
    def world(self, truth: Truth, practice: Practice, warnings: list[str]) -> World:
        """Wear, usage and downtimes are the truth's. The prices and the contract are this policy's."""
        terms, true = self.settings, truth.settings
        laws = [phase.downtime for phase in true.phase] if len(true.phase) == len(terms.phase) else []
        phases = tuple(
            replace(phase, downtime=replace(law, target=phase.downtime.target))
            if law and phase.downtime
            else phase
            for phase, law in zip(terms.phase, laws or [None] * len(terms.phase), strict=True)
        )
        real = replace(terms, model=true.model, usage_rate=true.usage_rate, phase=phases)
        trucks: dict[float, int] = {}
        for group in real.groups():
            trucks[group.rate] = trucks.get(group.rate, 0) + group.trucks
        if terms.meter == "hours" and max(trucks) > 1:
            raise CannotSimulate("its usage_rate is over 24 hours a day; give hours per calendar hour")
        lengths = {rate: sum(phase.time_left(rate)[0] for phase in phases) for rate in trucks}
        total = sum(trucks[rate] * lengths[rate] for rate in trucks)
        profiles = tuple(
            Usage("usual", (Pace(real.meter, "calendar", rate),), trucks[rate] * length / total, length)
            for rate, length in lengths.items()
        )
        law = next((phase.downtime for phase in phases if phase.downtime), None)
        if law and not practice.downtime:
            warnings.append("Availability counts failures only; --downtime gives services a duration too.")
        return World(
            truth=Truth(Lease(real)),
            per="calendar",
            costs=Charges(failure=real.cost.repair, replace=real.cost.overhaul, service=real.cost.visit),
            durations=Charges(failure=law.scale * gamma(1 + 1 / law.shape)) if law else None,
            profiles=profiles,
            # The agent plans again only if readings show it another rate than the fleet file's.
            every=None if trucks.keys() == {terms.mean_rate()} else _READINGS_APART,
            surcharge=partial(_surcharge, real),
        )

    def lineup(self, name: str, world: World, practice: Practice, knows_truth: bool) -> dict[str, Contender]:
        own = replace(self.settings, start=None)
        found = {
            name: Contender(Lease(own), "services as planned"),
            UNPLANNED: Contender(ScheduledLease(own, None), "no services, only the contract's overhauls"),
        }
        if every := practice.schedule:
            setting = f"a service every {amount(every, own.meter)}"
            found[SCHEDULE] = Contender(ScheduledLease(own, every), setting)
        if knows_truth:
            true = Lease(replace(world.truth.settings, start=None))
            found[IDEAL] = Contender(true, "services planned from the true model")
        return found


def _surcharge(lease: LeaseSettings, events: Sequence[LifeEvent], usage: Usage) -> float:
    """Each service's degree and each failure's mean penalty, less the incentives."""
    rate, shape, phases = usage.paces[0].ratio, lease.model.shape, lease.phase
    scale = lease.model.scale_at(rate)
    ends = list(accumulate(phase.time_left(rate)[0] for phase in phases[:-1]))
    penalties = list(map(penalty_per_failure, phases))
    cost = -sum(phase.incentive * beyond_target(phase.downtime)[1] for phase in phases if phase.downtime)
    taken = 0.0
    for event in events:
        if event.kind == "failure":
            cost += penalties[sum(event.time >= end for end in ends)]
        elif event.kind == "replace":
            taken = 0.0
        elif event.kind == "service":
            level = removed(shape, event.age / rate / scale)
            cost, taken = cost + lease.cost.degree * (level - taken) / scale, level
    return cost
