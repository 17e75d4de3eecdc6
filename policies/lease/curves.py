"""A lease phase's cost against its number of services, as plain data."""

import numpy as np

from policies.lease.schedule import MOST_SERVICES, Costing, Stretch, beyond_target
from policies.lease.settings import LeaseSettings

_POINTS = 40


def service_curves(settings: LeaseSettings, rate: float) -> list[dict[int, float]]:
    """For each phase, one truck's cost by number of services, given the best plan of the earlier phases."""
    scale, wear, serviced, curves = settings.model.scale_at(rate), 0.0, 0.0, []
    for index, phase in enumerate(settings.phase):
        if phase.overhaul_first:
            wear = serviced = 0.0
        duration, _ = phase.time_left(rate)
        costing = Costing(settings, Stretch(index, rate, duration, wear, serviced))
        best = costing.best()
        incentive = phase.incentive * beyond_target(phase.downtime)[1] if phase.downtime else 0.0
        fixed = settings.cost.overhaul * phase.overhaul_first - incentive
        most = min(max(2 * best.services, 8), MOST_SERVICES) if settings.model.shape > 1 else 0
        counts = {best.services, *np.linspace(0, most, _POINTS).round().astype(int).tolist()}
        curves.append({count: costing.with_services(count).cost + fixed for count in sorted(counts)})
        if best.services:
            serviced = wear + best.services * best.interval / scale
        wear += duration / scale
    return curves
