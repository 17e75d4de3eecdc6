"""A program's plan, in figures and in a planner's words."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from policies.costs import currency_of
from policies.findings import Findings, Listing
from policies.program.overlap import apart_warnings
from policies.program.rates import MOST_DOWNS, NEVER, Renewal
from policies.program.search import Search
from policies.program.settings import InspectionSettings, Member
from policies.unplanned import against_failure, unpriced
from policies.wording import RateUnit, amount, compared_with


def program_findings(search: Search, members: Sequence[Member]) -> Findings:
    program, chosen, meter = search.program, search.chosen, search.program.meter
    unit = RateUnit(meter, currency_of(members))
    left_out = [member.name for index, member in enumerate(members) if index not in search.renewals]
    figures: dict[str, Any] = {
        "interval": chosen.interval,
        "pinned": program.interval is not None,
        "cost_rate": chosen.cost_rate if search.renewals else None,
        "down_cost_rate": program.down_cost / chosen.interval,
        "availability": max(chosen.availability, 0.0),
        "saving": None,
        "saving_against": None,
    }
    if meter not in ("hours", "calendar"):
        figures["availability"] = None
    lines = [f"Take the asset down every {amount(chosen.interval, meter)}."]
    warnings = list(apart_warnings(members)) if search.renewals else []
    if search.renewals:
        lines.append(f"In the long run this costs {unit.words(chosen.cost_rate)}.")
    if search.renewals and program.down_cost:
        lines += _comparisons(search, unit, figures)
        if search.at_longest and program.interval is None:
            warnings.append(_why_longest(search))
    beside, comparison = _left_to_fail(search, unit) if search.renewals else unpriced()
    figures |= beside
    lines.append(comparison)
    if figures["availability"] not in (None, 1):
        lines.append(f"The asset is available {figures['availability']:.2%} of the time.")
    if program.availability_floor:
        figures["availability_floor"] = program.availability_floor
        figures["floor_met"] = search.meets_floor(chosen)
        if not figures["floor_met"]:
            warnings.append(_why_short(search))
    if left_out:
        warnings.append(
            f"These figures leave out {', '.join(left_out)}: give `model` and `cost` to count them."
        )
    return Findings(figures=figures, text=(*lines, *_table(search, unit, members)), warnings=tuple(warnings))


def component_findings(search: Search, index: int, member: Member) -> Findings:
    chosen, unit = search.chosen, RateUnit.of(member)
    count, rate = _choice(search, index, member)
    figures: dict[str, Any] = {
        "program": member.program,
        "every": count or None,
        "interval": count * chosen.interval or None,
        "pinned": member.every is not None,
        "cost_rate": rate,
        "saving": None,
        "saving_against": None,
    }
    lines = [_instruction(search, member, count)]
    if count == NEVER:
        figures["advice"] = lines[0]
    if rate is None:
        none, why = unpriced("Give `model` and `cost` to see what this costs, against running to failure.")
        return Findings(figures=figures | none, text=(*lines, why))

    lines.append(f"In the long run this costs {unit.words(rate)}, apart from the downs.")
    best, best_rate, waiting = _alternatives(search.renewals[index], chosen.interval)
    figures |= {"best_every": best or None, "best_cost_rate": best_rate}
    if count != NEVER:
        figures |= {"saving": 1 - rate / waiting, "saving_against": "run_to_failure"}
    beside, comparison = against_failure(rate, waiting, unit)
    figures |= beside
    lines.append(comparison)
    if best != count:
        option = "Running to failure" if best == NEVER else f"Work at {_downs(best)}"
        catch = "" if member.every else ", but it loses more availability"
        lines.append(f"{option} would cost {unit.words(best_rate, like=rate)}{catch}.")
    too_fine = f"Counts are tried up to {MOST_DOWNS:,} downs, and this part lasts longer: plan it on its own."
    outlasts = search.renewals[index].mean_life > MOST_DOWNS * chosen.interval
    return Findings(figures=figures, text=tuple(lines), warnings=(too_fine,) if outlasts else ())


def _choice(search: Search, index: int, member: Member) -> tuple[int, float | None]:
    if index not in search.renewals:
        return member.every or NEVER, None
    place = list(search.renewals).index(index)
    return search.chosen.counts[place], search.chosen.costs[place]


def _alternatives(renewal: Renewal, interval: float) -> tuple[int, float, float]:
    """The cheapest count at this interval, its rate, and the rate of waiting for the failure."""
    rates = renewal.rates(np.array([interval]), MOST_DOWNS)
    best = int(rates.cheapest()[0])
    return best, float(rates.cost[0, best]), float(rates.cost[0, NEVER])


def _left_to_fail(search: Search, unit: RateUnit) -> tuple[dict[str, Any], str]:
    """The downs stay, since a failed part is replaced at the next one."""
    interval, program = search.chosen.interval, search.program
    waiting = sum(_alternatives(renewal, interval)[2] for renewal in search.renewals.values())
    unplanned = program.down_cost / interval + waiting
    return against_failure(search.chosen.cost_rate, unplanned, unit, how=", with the same downs,")


def _comparisons(search: Search, unit: RateUnit, figures: dict[str, Any]) -> list[str]:
    chosen, best, meter = search.chosen, search.best, search.program.meter
    apart = sum(search.own_stops.values())
    saving = 1 - chosen.cost_rate / apart
    figures |= {"saving": saving, "saving_against": "own_stops", "own_stops_cost_rate": apart}
    figures |= {"best_interval": best.interval, "best_cost_rate": best.cost_rate}
    unbound = ", with no availability floor" if search.program.availability_floor else ""
    lines = [f"That is {compared_with(saving)} maintaining each component on its own stop{unbound}."]
    if not search.meets_floor(best):
        return lines
    if best.interval != chosen.interval:
        rate = unit.words(best.cost_rate, like=chosen.cost_rate)
        lines.append(f"The best interval, {amount(best.interval, meter)}, would cost {rate}.")
    low, high = figures["within_1_percent"] = list(search.near_best)
    if low < high:
        run = f"from {amount(low, meter)} to {amount(high, meter)}"
        lines.append(f"Any interval {run}, with counts to suit, is within 1% of the best cost.")
    return lines


def _table(search: Search, unit: RateUnit, members: Sequence[Member]) -> tuple[Listing, ...]:
    if not search.renewals:
        return ()
    chosen = search.chosen

    def worded(rate: float | None) -> str:
        return "unknown" if rate is None else unit.words(rate, like=chosen.cost_rate)

    rows = [("the downs", "", worded(search.program.down_cost / chosen.interval))]
    for index, member in enumerate(members):
        count, rate = _choice(search, index, member)
        verb = "inspect" if isinstance(member, InspectionSettings) else "replace"
        rows.append((member.name, f"{verb} at {_downs(count)}" if count else "run to failure", worded(rate)))
    return (Listing(("Item", "Work", "Cost"), tuple(rows)),)


def _instruction(search: Search, member: Member, count: int) -> str:
    then = "Run to failure: repair it, and replace it at the next down."
    when = f"{_downs(count)} ({amount(count * search.chosen.interval, search.program.meter)})"
    if isinstance(member, InspectionSettings):
        if count == NEVER:
            return f"At these costs no inspection pays for itself. {then}"
        if count == 1 and member.cost and not member.cost.inspection:
            return f"Monitor it, and replace it at the down after a defect shows: check at {when}."
        return f"Inspect at {when}, and replace it if it has a defect."
    if count != NEVER:
        return f"Replace at {when}."
    if member.model and member.model.shape <= 1:
        return f"The part does not wear out (shape {member.model.shape:.3g}). {then}"
    return f"At these costs no planned replacement pays for itself. {then}"


def _why_longest(search: Search) -> str:
    longest = amount(search.best.interval, search.program.meter)
    if search.program.max_interval:
        return f"The interval of {longest} is held by max_interval; a longer one may cost less."
    return (
        f"Scheduled downs do not pay at these costs: the cost still falls at {longest}, where the search "
        "ends. Run to failure, or set max_interval to the longest that a repaired part may stay in use."
    )


def _why_short(search: Search) -> str:
    program = search.program
    short = f"The availability floor of {program.availability_floor:.2%} cannot be met"
    if (
        program.interval is not None
        and search.renewals
        and program.down_cost
        and search.meets_floor(search.best)
    ):
        return f"{short} at the pinned interval, but it can at {amount(search.best.interval, program.meter)}."
    return (
        f"{short}. Whatever it costs, this plan comes closest, at {max(search.chosen.availability, 0):.2%}: "
        "lower the floor, loosen a pin, or shorten down_time or repair_time."
    )


def _downs(count: int) -> str:
    ending = "th" if 10 < count % 100 < 14 else {1: "st", 2: "nd", 3: "rd"}.get(count % 10, "th")
    return "every down" if count == 1 else f"every {count:,}{ending} down"
