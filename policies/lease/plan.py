"""The plan of a whole contract, for one usage rate or a fleet of them."""

from typing import Any

from policies.findings import Findings, Listing
from policies.lease.schedule import MOST_SERVICES, Costing, Stretch, beyond_target, penalty_per_failure
from policies.lease.settings import LeaseSettings
from policies.unplanned import against_failure
from policies.wording import RateUnit, amount, counted, number

_SHORT_PHASE = 72  # Calendar hours. Under this, the unit was probably left out.
_TOTALS = ("services", "expected_failures", "cost", "cost_without_services", "duration")
_HEADERS = ("Usage rate", "Trucks", "Phase", "Lasts", "Ends by", "Services", "Interval", "Failures", "Cost")


def lease_plan(settings: LeaseSettings) -> Findings:
    groups = settings.groups()
    contracts = {rate: _contract(settings, rate) for rate in {group.rate for group in groups}}
    rates = [{"trucks": group.trucks, **contracts[group.rate]} for group in groups]
    figures: dict[str, Any] = {key: sum(one["trucks"] * one[key] for one in rates) for key in _TOTALS}
    trucks = figures["trucks"] = sum(group.trucks for group in groups)
    cost, without = figures["cost"], figures["cost_without_services"]
    duration = figures.pop("duration")
    figures["cost_rate"] = cost / duration
    figures["saving"] = 1 - cost / without if without > 0 and cost >= 0 else None
    figures |= {"saving_against": "no_services", "rates": rates}
    if len(rates) == 1:
        figures |= {"usage_rate": groups[0].rate, "phases": rates[0]["phases"]}

    whose = "The contract" if trucks == 1 else f"The fleet of {trucks:,} trucks"
    lines = [
        f"{whose} is expected to cost {number(cost)}, with {counted(figures['services'], 'service')} "
        f"and {number(figures['expected_failures'])} failures."
    ]
    if not figures["services"]:
        figures["advice"] = why_no_service(settings)
        lines.append(figures["advice"])
    elif figures["saving"] is not None:
        lines.append(f"With no services it would cost {number(without)}: they save {figures['saving']:.1%}.")
    how, unit = ", with no services,", RateUnit("calendar", settings.currency)
    beside, comparison = against_failure(figures["cost_rate"], without / duration, unit, how=how)
    figures |= beside
    lines.append(comparison if trucks == 1 else f"{comparison} That is for the average truck.")
    penalty, incentive = (
        sum(one["trucks"] * phase[key] for one in rates for phase in one["phases"])
        for key in ("penalty", "incentive")
    )
    if penalty:
        lines.append(f"The planned cost includes {number(penalty)} of downtime penalties.")
    if incentive:
        lines.append(f"An incentive of {number(incentive)} is already taken off it.")
    lines += [
        f"Phase {place} begins with an overhaul."
        for place, phase in enumerate(settings.phase, 1)
        if phase.overhaul_first
    ]
    rows = tuple(
        (
            f"{one['usage_rate']:g}",
            f"{one['trucks']:,}",
            str(place),
            amount(phase["duration"], "calendar"),
            phase["binding_limit"],
            f"{phase['services']:,}",
            amount(phase["interval"], "calendar") if phase["services"] else "none",
            number(phase["expected_failures"]),
            number(phase["cost"]),
        )
        for one in rates
        for place, phase in enumerate(one["phases"], 1)
    )
    if trucks > 1:
        lines.append("Each row is for one truck.")
    return Findings(
        figures=figures, text=(*lines, Listing(_HEADERS, rows)), warnings=_warnings(settings, rates)
    )


def why_no_service(settings: LeaseSettings) -> str:
    if (shape := settings.model.shape) <= 1:
        return f"The part does not wear out (shape {shape:.3g}), so no service helps: run to failure."
    return "No service pays for itself before the contract ends: run to failure."


def _contract(settings: LeaseSettings, rate: float) -> dict[str, Any]:
    """Each phase is planned given the earlier ones."""
    scale, wear, serviced, phases = settings.model.scale_at(rate), 0.0, 0.0, []
    for index, phase in enumerate(settings.phase):
        if phase.overhaul_first:
            wear = serviced = 0.0
        duration, by_usage = phase.time_left(rate)
        best = Costing(settings, Stretch(index, rate, duration, wear, serviced)).best()
        never_serviced = Costing(settings, Stretch(index, rate, duration, wear)).unserviced
        incentive = phase.incentive * beyond_target(phase.downtime)[1] if phase.downtime else 0.0
        fixed = settings.cost.overhaul * phase.overhaul_first - incentive
        phases.append(
            {
                "duration": duration,
                "binding_limit": settings.meter if by_usage else "calendar",
                "services": best.services,
                "interval": best.interval if best.services else None,
                "expected_failures": best.failures,
                "penalty": best.failures * penalty_per_failure(phase),
                "incentive": incentive,
                "cost": best.cost + fixed,
                "cost_without_services": never_serviced.cost + fixed,
            }
        )
        if best.services:
            serviced = wear + best.services * best.interval / scale
        wear += duration / scale
    return {"usage_rate": rate, **{key: sum(one[key] for one in phases) for key in _TOTALS}, "phases": phases}


def _warnings(settings: LeaseSettings, rates: list[dict[str, Any]]) -> tuple[str, ...]:
    phases = [phase for one in rates for phase in one["phases"]]
    warnings = []
    if any(phase["services"] == MOST_SERVICES for phase in phases):
        warnings.append(
            f"A phase is held to {MOST_SERVICES:,} services, and more would be cheaper; "
            "check cost.visit, and the unit of model.scale."
        )
    given = {"usage_rate": max(one["usage_rate"] for one in rates)}
    for key, rate in (given | {"model.nominal_rate": settings.model.nominal_rate}).items():
        if settings.meter == "hours" and rate > 1:
            warnings.append(
                f"A {key} over 1 is more than 24 operating hours a day; for 18 hours a day, write 0.75."
            )
    if (length := min(phase.length for phase in settings.phase)) < _SHORT_PHASE:
        warnings.append(
            f"A phase lasts only {length:g} hours. A bare number means hours; "
            f'for months, write length = "{length:g} months".'
        )
    if not settings.cost.overhaul and any(phase.overhaul_first for phase in settings.phase):
        warnings.append("The overhaul is counted as free; give cost.overhaul if the lessor pays for it.")
    # On the hours meter a lead counts as clock hours; on another it lasts as long as that much use takes.
    crowded = [
        phase["interval"]
        for one in rates
        for phase in one["phases"]
        if phase["services"]
        and 0 < phase["interval"] * (1 if settings.meter == "hours" else one["usage_rate"]) <= settings.lead
    ]
    if crowded:
        warnings.append(
            f"The lead is at least the interval of {amount(min(crowded), 'calendar')}, "
            "so each order opens as soon as the last is done; shorten the lead."
        )
    return tuple(warnings)
