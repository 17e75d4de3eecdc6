"""A lease in a simulated comparison: its trucks, its bill, and the schedules that it is held against."""

from collections.abc import Sequence
from functools import partial
from itertools import accumulate
from math import gamma

from msgspec.structs import replace

from policies.lease.contract import Progress
from policies.lease.schedule import beyond_target, penalty_per_failure
from policies.lease.settings import LeaseSettings
from policies.lease.tracker import Lease, LeaseState
from policies.lease.wear import removed
from policies.protocol import Limit, Need, Pace
from simulators.backtest.simulated.contender import Charges, Deed, Profile, World
from simulators.duty import Usage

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


def lease_world(terms: LeaseSettings, truth: LeaseSettings) -> World:
    """Wear, usage and downtimes are the truth's. The prices and the contract are those of `terms`."""
    laws = [phase.downtime for phase in truth.phase] if len(truth.phase) == len(terms.phase) else []
    phases = tuple(
        replace(phase, downtime=replace(law, target=phase.downtime.target))
        if law and phase.downtime
        else phase
        for phase, law in zip(terms.phase, laws or [None] * len(terms.phase), strict=True)
    )
    real = replace(terms, model=truth.model, usage_rate=truth.usage_rate, phase=phases)
    trucks: dict[float, int] = {}
    for group in real.groups():
        trucks[group.rate] = trucks.get(group.rate, 0) + group.trucks
    lengths = {rate: sum(phase.time_left(rate)[0] for phase in phases) for rate in trucks}
    total = sum(trucks[rate] * lengths[rate] for rate in trucks)
    profiles = tuple(
        Profile(
            Usage("usual", (Pace(real.meter, "calendar", rate),)),
            count * lengths[rate] / total,
            lengths[rate],
        )
        for rate, count in trucks.items()
    )
    law = next((phase.downtime for phase in phases if phase.downtime), None)
    return World(
        truth=Lease(real),
        per="calendar",
        costs=Charges(failure=real.cost.repair, replace=real.cost.overhaul, service=real.cost.visit),
        durations=Charges(failure=law.scale * gamma(1 + 1 / law.shape)) if law else None,
        stops_meter=False,
        profiles=profiles,
        # The agent plans again only if readings show it another rate than the fleet file's.
        every=None if trucks.keys() == {terms.mean_rate()} else _READINGS_APART,
        surcharge=partial(_surcharge, real),
    )


def _surcharge(lease: LeaseSettings, deeds: Sequence[Deed], profile: Profile) -> float:
    """Each service's degree and each failure's mean penalty, less the incentives."""
    rate, shape, phases = profile.usage.paces[0].ratio, lease.model.shape, lease.phase
    scale = lease.model.scale_at(rate)
    ends = list(accumulate(phase.time_left(rate)[0] for phase in phases[:-1]))
    penalties = list(map(penalty_per_failure, phases))
    cost = -sum(phase.incentive * beyond_target(phase.downtime)[1] for phase in phases if phase.downtime)
    taken = 0.0
    for deed in deeds:
        if deed.kind == "failure":
            cost += penalties[sum(deed.time >= end for end in ends)]
        elif deed.kind == "replace":
            taken = 0.0
        elif deed.kind == "service":
            level = removed(shape, deed.age / rate / scale)
            cost, taken = cost + lease.cost.degree * (level - taken) / scale, level
    return cost
