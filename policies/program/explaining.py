"""What the page and the report show of a program and its components."""

from collections.abc import Iterator
from datetime import tzinfo

import numpy as np

from policies.costs import currency_of
from policies.explaining.ages import Fact
from policies.explaining.chart import Axis, Chart, Series, meter_scale, rate_scale
from policies.explaining.costs import cost_axis, frontier_chart, near_best
from policies.explaining.explainer import Charts, Explainer, Figures
from policies.program.schedule import CountedProgram
from policies.protocol import AnyPolicy
from policies.wording import amount, cost_heading

_POINTS = 90


class ScheduledExplainer(Explainer):
    def __init__(self, policy: AnyPolicy) -> None:
        super().__init__(policy)
        self.rule = f"{'Inspected' if 'inspection' in policy.observes else 'Replaced'} at planned downs"

    def facts(self, status: Figures, zone: tzinfo) -> Iterator[Fact]:
        if every := status["every"]:
            turn = "Every down" if every == 1 else f"Every {every:,} downs"
            yield Fact("Its turn", turn, f"of {status['program']}")


def program_charts(program: CountedProgram) -> Charts:
    """Of the intervals around the chosen one, each with the counts that suit it."""
    search, settings, figures = program.search, program.settings, program.plan.figures
    if not search.renewals:
        return
    meter, chosen = settings.meter, search.chosen
    # Downs that cost nothing have no best interval.
    best = search.best if settings.down_cost else chosen
    ends = chosen.interval, best.interval
    longest = max(min(2.2 * max(ends), settings.max_interval or np.inf), *ends)
    around = search.schedules_at(np.geomspace(min(ends) / 3, longest, _POINTS))
    schedules = [one for _, one in sorted({one.interval: one for one in (*around, best, chosen)}.items())]
    meets_floor = [search.meets_floor(one) for one in schedules]
    x, y = meter_scale(meter, chosen.interval), rate_scale(meter, chosen.cost_rate)
    intervals, rates = x.of(one.interval for one in schedules), y.of(one.cost_rate for one in schedules)
    series = []
    for name, meets in (("Cost at this interval", True), ("Misses the availability floor", False)):
        if meets in meets_floor:
            own = [rate if met == meets else None for rate, met in zip(rates, meets_floor, strict=True)]
            series.append(Series(name, intervals, own, "dotted_line" if settings.step else "line"))
    marks = {"In force": chosen}
    if settings.down_cost:
        marks = {"Best": best, **(marks if chosen.interval != best.interval else {})}
    marked = [
        Series(
            f"{name}: {amount(one.interval, meter)}", x.of([one.interval]), y.of([one.cost_rate]), "chosen"
        )
        for name, one in marks.items()
    ]
    references = near_best(figures.get("within_1_percent"), x.size, schedules[-1].interval)
    shaded = " The shaded range costs within 1% of the best." * bool(references)
    yield Chart(
        title="Program cost against the interval",
        guide="The cost of the whole program, with each component's work at the downs that suit that "
        "interval. The line has kinks where a job moves to another down." + shaded,
        x=Axis(f"Interval between downs ({x.unit})"),
        y=cost_axis(cost_heading(y.unit, currency_of(program.members)), rates, [one.y[0] for one in marked]),
        series=(*series, *marked),
        references=references,
    )
    if figures["availability"] is not None:
        choices = [(f"every {amount(s.interval, meter)}", s.cost_rate, s.availability) for s in schedules]
        about = "Of the intervals in the plot above. "
        yield frontier_chart("Intervals", choices, meter, settings.availability_floor, about)
