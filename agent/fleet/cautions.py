"""Settings that are possible, but seldom meant."""

from collections.abc import Mapping
from typing import Any

from policies.points import SCALE_OF, takes_lead
from policies.protocol import AnyPolicy, Moment
from policies.wording import amount

_FEW_HOURS = 72


def unit_cautions(table: Mapping[str, Any]) -> tuple[str, ...]:
    """From a checked `[[component]]` table as it was written, since reading it drops the units."""
    limits = table.get("limits")
    given = {"limits.calendar": limits.get("calendar")} if isinstance(limits, dict) else {}
    if table.get("meter") == "calendar":
        given |= {key: table.get(key) for key in ("interval", "threshold")}
    cautions = []
    for key, value in given.items():
        try:
            hours = float(value)  # type: ignore[arg-type]
        except (TypeError, ValueError):
            continue
        if hours < _FEW_HOURS:
            cautions.append(
                f'{key} = {hours:g} means {hours:g} hours, not days; write "{hours:g} days", '
                f'or "{hours:g} h" if hours are meant.'
            )
    return tuple(cautions)


def lead_cautions(policy: AnyPolicy) -> tuple[str, ...]:
    """Against the limits of a new part. This solves the plan."""
    lead, meter = policy.settings.lead, policy.settings.meter
    new = Moment(0.0, {meter: 0.0})
    return tuple(
        f"The lead of {amount(lead, limit.meter)} is at least the limit of {amount(limit.age, limit.meter)}, "
        "so each order opens as soon as the last is done; shorten the lead."
        for need in policy.assess(policy.start(new), new).needs
        for limit in need.limits
        if 0 < limit.age <= lead and takes_lead(SCALE_OF[limit.meter], SCALE_OF[meter])
    )
