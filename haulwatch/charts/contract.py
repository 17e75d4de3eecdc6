"""One truck's use against the limits of its lease."""

from datetime import datetime

from agent.core.retrace import Sample
from agent.events.points import hours_of
from haulwatch.charts.scales import meter_scale
from haulwatch.charts.stretch import Stretch
from haulwatch.charts.svg import Projection
from policies.explaining.chart import Axis, Chart, Rule
from policies.lease.contract import Progress
from policies.lease.settings import LeaseSettings
from policies.wording import amount


def contract_chart(stretch: Stretch, settings: LeaseSettings, progress: Progress) -> Chart:
    """The stretch is along the calendar."""
    contract, meter = stretch.now.assessment.figures["contract"], settings.meter

    def usage(sample: Sample) -> float | None:
        account = sample.assessment.figures["contract"]
        return None if account is None else max(0.0, account["usage"])

    series, rules = [stretch.line("Used", usage)], []
    reading = "Use since the contract began. The contract has ended."
    if not contract["ended"] and contract["start"] and contract["phase_end"]:
        start, end = (hours_of(datetime.fromisoformat(contract[key])) for key in ("start", "phase_end"))
        phase, name = settings.phase[progress.phase], f"phase {contract['phase']}"
        reading = f"Use since the contract began. {name.capitalize()} ends at the first of its limits."
        begins, so_far = max(start, stretch.end), usage(stretch.now) or 0.0
        reached = so_far + max(0.0, end - begins) * contract["planned_rate"]
        series.append(Projection("At the planned rate", [begins, end], [so_far, reached]))
        if phase.usage_limit is not None:
            most = progress.began.usage + phase.usage_limit
            rules.append(Rule(f"Usage limit of {name}, at {amount(most, meter)}", "y", most))
        last = start + progress.began.time + phase.length
        rules.append(Rule(f"Time limit of {name}, {stretch.day(last)}", "x", last))
    return Chart(
        title="Use against the lease",
        reading=reading,
        x=stretch.axis(),
        y=Axis(f"Used ({meter_scale(meter, 100).unit})", low=0),
        series=(*series, *stretch.marks(usage), stretch.present(usage(stretch.now))),
        rules=rules,
    )
