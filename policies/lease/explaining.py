"""What the page and the report show of a lease: its account, its use, and what its services cost."""

from collections.abc import Iterable, Iterator
from datetime import datetime, tzinfo

import numpy as np

from policies.explaining.ages import Fact
from policies.explaining.chart import Axis, Chart, Reference, Series, meter_scale
from policies.explaining.costs import cost_axis
from policies.explaining.explainer import Charts, Concern, Explainer, Figures, HistoryRequest
from policies.explaining.history import PartHistory, PartStatus
from policies.lease.contract import Progress
from policies.lease.schedule import MOST_SERVICES, Costing, Stretch, beyond_target
from policies.lease.settings import LeaseSettings
from policies.points import hours_of
from policies.settings import Meter
from policies.wording import amount, counted, date_in_words, number

_POINTS = 40
_MOST_RATES = 3
_MOST_PHASES = 6


class LeaseExplainer(Explainer):
    rule = "Serviced through a lease"
    shows_age = False

    def facts(self, status: Figures, zone: tzinfo) -> Iterable[Fact]:
        return _account(status["contract"], status["meter"], zone) if status["contract"] else ()

    def concern(self, status: Figures) -> Concern | None:
        return None if status["contract"] else "lacks_data"

    def history_request(self) -> HistoryRequest:
        """The meter at the start of a contract comes from the readings on both sides."""
        start, needs = self.policy.settings.start_hours(), "dated events of a contract that has a start"
        return HistoryRequest("calendar", lives=None, exact_at=start, needs=needs)

    def history_charts(self, history: PartHistory) -> Charts:
        if history.now.assessment.figures["contract"] and (progress := history.now.state.progress):
            yield _contract_chart(history, self.policy.settings, progress)

    def plan_charts(self) -> Charts:
        return _service_charts(self.policy.settings)


def _account(contract: Figures, meter: Meter, zone: tzinfo) -> Iterator[Fact]:
    def date(key: str) -> str:
        time = contract[key] and datetime.fromisoformat(contract[key]).astimezone(zone)
        return f"{time:%a} {date_in_words(time)}" if time else "No date"

    ended, binding = contract["ended"], "Time" if contract["binding_limit"] == "calendar" else "Usage"
    yield Fact("Ended" if ended else "Expected end", date("expected_end"), f"start: {date('start')}")
    yield Fact(
        "Phase", f"{contract['phase']} of {contract['phases']}", "" if ended else f"ends {date('phase_end')}"
    )
    yield Fact("Binding limit", binding, "ended the contract" if ended else "ends this phase first")
    yield Fact(
        "Used", amount(max(0.0, contract["usage"]), meter), "partly estimated" * contract["usage_estimated"]
    )
    if contract["observed_rate"] is not None:
        plan = f"planned for {amount(24 * contract['planned_rate'], meter)}"
        yield Fact("Use a day", amount(24 * contract["observed_rate"], meter), plan)
    left = "" if ended else f"{contract['services_left']:,} left in this phase"
    yield Fact("Services done", f"{contract['services_done']:,}", left)
    missing = contract["failures_without_downtime"]
    unknown = f"not given for {counted(missing, 'failure')}" if missing else ""
    yield Fact("Downtime", amount(contract["downtime"], "hours"), unknown)
    yield Fact("Penalty", number(contract["penalty"]))
    yield Fact("Cost so far", number(contract["cost"]), "with penalties")


def _contract_chart(history: PartHistory, settings: LeaseSettings, progress: Progress) -> Chart:
    contract, meter = history.now.assessment.figures["contract"], settings.meter

    def usage(status: PartStatus) -> float | None:
        account = status.assessment.figures["contract"]
        return None if account is None else max(0.0, account["usage"])

    series, references = [history.line("Used", usage)], []
    guide = "Use since the contract began. The contract has ended."
    if not contract["ended"] and contract["start"] and contract["phase_end"]:
        start, end = (hours_of(datetime.fromisoformat(contract[key])) for key in ("start", "phase_end"))
        phase, name = settings.phase[progress.phase], f"phase {contract['phase']}"
        guide = f"Use since the contract began. {name.capitalize()} ends at the first of its limits."
        begins, so_far = max(start, history.end), usage(history.now) or 0.0
        reached = so_far + max(0.0, end - begins) * contract["planned_rate"]
        series.append(Series("At the planned rate", [begins, end], [so_far, reached], "projection"))
        if phase.usage_limit is not None:
            most = progress.began.usage + phase.usage_limit
            references.append(Reference(f"Usage limit of {name}, at {amount(most, meter)}", "y", most))
        last = start + progress.began.time + phase.length
        references.append(Reference(f"Time limit of {name}, {history.place(last)}", "x", last))
    return Chart(
        title="Use against the lease",
        guide=guide,
        x=history.axis(),
        y=Axis(f"Used ({meter_scale(meter, 100).unit})", low=0),
        series=(*series, *history.marks(usage), history.latest(usage)),
        references=references,
    )


def _service_charts(settings: LeaseSettings) -> Iterator[Chart]:
    rates = sorted({group.rate for group in settings.groups()})
    shown = rates if len(rates) <= _MOST_RATES else [rates[0], rates[len(rates) // 2], rates[-1]]
    for rate in shown:
        curves = _service_curves(settings, rate)[:_MOST_PHASES]
        if all(len(curve) < 2 for curve in curves):
            continue
        best = [min(curve, key=curve.__getitem__) for curve in curves]
        least = [curve[count] for curve, count in zip(curves, best, strict=True)]
        series = [
            Series(f"Phase {place}", list(curve), list(curve.values()), "dotted_line")
            for place, curve in enumerate(curves, 1)
        ]
        guide = (
            "One truck's expected cost in each phase, with its services evenly spaced. Too few and repairs "
            "cost more than was saved; too many and the services do. Very high costs run off the top."
        )
        if len(shown) < len(rates):
            guide += f" Of {len(rates):,} usage rates, the lowest, middle and highest are drawn."
        if len(curves) < len(settings.phase):
            guide += f" Only the first {len(curves)} phases are drawn."
        costs = [cost for curve in curves for cost in curve.values()]
        yield Chart(
            title="Lease cost against the number of services"
            + f", at usage rate {rate:g}" * (len(rates) > 1),
            guide=guide,
            x=Axis("Services in the phase"),
            y=cost_axis("Cost of the phase", costs, [min(1.6 * max(least), max(costs)), *least]),
            series=(*series, Series("Best", best, least, "chosen", captions=[f"{n:,}" for n in best])),
        )


def _service_curves(settings: LeaseSettings, rate: float) -> list[dict[int, float]]:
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
