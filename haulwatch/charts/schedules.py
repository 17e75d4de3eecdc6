"""Charts of work on a schedule: a program's downs, and a lease's services."""

from collections.abc import Iterator

from haulwatch.charts.frontier import frontier_chart
from haulwatch.charts.overhauls import cost_axis, near_best_rules
from haulwatch.charts.scales import meter_scale, rate_scale
from policies.explaining.chart import Axis, Chart, Series
from policies.lease.curves import service_curves
from policies.lease.settings import LeaseSettings
from policies.program.schedule import CountedProgram
from policies.wording import amount

_MOST_RATES = 3
_MOST_PHASES = 6


def program_charts(program: CountedProgram) -> Iterator[Chart | None]:
    if (curve := program.solution.curve()) is None:
        return
    meter, figures, schedules = program.settings.meter, program.plan.figures, curve.schedules
    x, y = meter_scale(meter, curve.chosen.interval), rate_scale(meter, curve.chosen.cost_rate)
    intervals, rates = x.of(one.interval for one in schedules), y.of(one.cost_rate for one in schedules)
    series = []
    for name, meets in (("Cost at this interval", True), ("Misses the availability floor", False)):
        if meets in curve.meets_floor:
            own = [rate if met == meets else None for rate, met in zip(rates, curve.meets_floor, strict=True)]
            series.append(Series(name, intervals, own, "dotted_line" if program.settings.step else "line"))
    marks = {"In force": curve.chosen}
    if program.settings.down_cost:
        marks = {"Best": curve.best, **(marks if curve.chosen.interval != curve.best.interval else {})}
    marked = [
        Series(
            f"{name}: {amount(one.interval, meter)}", x.of([one.interval]), y.of([one.cost_rate]), "chosen"
        )
        for name, one in marks.items()
    ]
    rules = near_best_rules(figures, x.size, schedules[-1].interval)
    yield Chart(
        title="Program cost against the interval",
        reading="The cost of the whole program, with each component's work at the downs that suit that "
        "interval. The line has kinks where a job moves to another down."
        + " The shaded range costs within 1% of the best."
        * bool(rules),
        x=Axis(f"Interval between downs ({x.unit})"),
        y=cost_axis(f"Cost {y.unit}", rates, [one.y[0] for one in marked]),
        series=(*series, *marked),
        rules=rules,
    )
    if figures["availability"] is not None:
        choices = [(f"every {amount(s.interval, meter)}", s.cost_rate, s.availability) for s in schedules]
        about = "Of the intervals in the plot above. "
        yield frontier_chart("Intervals", choices, meter, program.settings.availability_floor, about)


def lease_charts(settings: LeaseSettings) -> Iterator[Chart]:
    rates = sorted({group.rate for group in settings.groups()})
    shown = rates if len(rates) <= _MOST_RATES else [rates[0], rates[len(rates) // 2], rates[-1]]
    for rate in shown:
        curves = service_curves(settings, rate)[:_MOST_PHASES]
        if all(len(curve) < 2 for curve in curves):
            continue
        best = [min(curve, key=curve.__getitem__) for curve in curves]
        least = [curve[count] for curve, count in zip(curves, best, strict=True)]
        series = [
            Series(f"Phase {place}", list(curve), list(curve.values()), "dotted_line")
            for place, curve in enumerate(curves, 1)
        ]
        reading = (
            "One truck's expected cost in each phase, with its services evenly spaced. Too few and repairs "
            "cost more than was saved; too many and the services do. Very high costs run off the top."
        )
        if len(shown) < len(rates):
            reading += f" Of {len(rates):,} usage rates, the lowest, middle and highest are drawn."
        if len(curves) < len(settings.phase):
            reading += f" Only the first {len(curves)} phases are drawn."
        costs = [cost for curve in curves for cost in curve.values()]
        yield Chart(
            title="Lease cost against the number of services"
            + f", at usage rate {rate:g}" * (len(rates) > 1),
            reading=reading,
            x=Axis("Services in the phase"),
            y=cost_axis("Cost of the phase", costs, [min(1.6 * max(least), max(costs)), *least]),
            series=(*series, Series("Best", best, least, "chosen", captions=[f"{n:,}" for n in best])),
        )
