"""What the page and the report show of a part that is watched by its vibration."""

from collections.abc import Container, Iterable, Iterator, Sequence
from datetime import tzinfo
from heapq import nsmallest
from itertools import takewhile
from math import inf

from msgspec.structs import replace

from policies.condition.tracker import Condition
from policies.explaining.ages import Fact, chance_in_words
from policies.explaining.chart import Axis, Chart, Series, rate_scale
from policies.explaining.costs import frontier_chart
from policies.explaining.explainer import (
    MOST_ASSETS,
    Charts,
    Concern,
    Explainer,
    Figures,
    FittedLog,
    FleetNow,
    HistoryRequest,
    RetracedLife,
)
from policies.explaining.history import MOST_READINGS_RETRACED, PartHistory, PartStatus
from policies.explaining.vibration import LifeLeft, residual_life_chart, spread, vibration_chart
from policies.findings import Listing
from policies.wording import amount, cost_heading, number, rate_in_words

_FORECASTS = 60
_HEALTH: dict[str, tuple[str, Concern | None]] = {
    "unknown": ("No reading yet", "lacks_data"),
    "healthy": ("Healthy", None),
    "at_risk": ("At risk", "keep_watch"),
    "defect": ("Defect growing", "keep_watch"),
}


class ConditionExplainer(Explainer):
    policy: Condition
    rule = "Watched by its vibration"

    def facts(self, status: Figures, zone: tzinfo) -> Iterator[Fact]:
        meter, chance, (health, _) = status["meter"], status["defect_chance"], _HEALTH[status["health"]]
        yield Fact("Health", health, f"chance of a defect {chance_in_words(chance)}" if chance else "")
        if status["level"] is not None:
            yield Fact("Vibration", number(status["level"]))
        if life := status["residual_life"]:
            band = f"likely {amount(life['p05'], meter)} to {amount(life['p95'], meter)}"
            yield Fact("Life left", amount(life["mean"], meter), band)

    def concern(self, status: Figures) -> Concern | None:
        return _HEALTH[status["health"]][1]

    def history_request(self) -> HistoryRequest:
        return HistoryRequest(self.policy.settings.meter, lives=2, every_reading=True)

    def history_charts(self, history: PartHistory) -> Iterator[Chart | str]:
        settings = self.policy.settings
        if history.meter != settings.meter:
            return
        level = settings.onset.level if settings.healthy is None else None
        yield vibration_chart(history, ("Onset level", level) if level else None, _left(history.now))
        if not history.every_reading:
            most = MOST_READINGS_RETRACED
            yield f"This part has over {most:,} readings, so only its latest forecast is drawn."
            return
        # The unbroken run of forecasts up to the present, thinned from that end.
        run = list(takewhile(lambda one: one.assessment.failure_risk is not None, history.present_life[::-1]))
        forecasts = list(filter(None, map(_left, run[:: len(run) // _FORECASTS + 1][::-1])))
        if history.readings and forecasts and forecasts[0].age < forecasts[-1].age:
            guide = "The life that the vibration suggested was left, at each age of the present part."
            yield replace(residual_life_chart("", settings.meter, forecasts), title="Life left", guide=guide)

    def plan_text(self) -> Sequence[str | Listing]:
        """The plan has its cost only in a table, so the conclusion gets it as a sentence."""
        plan, meter = self.policy.plan, self.policy.settings.meter
        if (rate := plan.figures["cost_rate"]) is None:
            return plan.text
        saving = plan.figures["saving"]
        other = "the best fixed age" if plan.figures["saving_against"] == "fixed" else "running to failure"
        verdict = f"{abs(saving):.0%} {'less' if saving >= 0 else 'more'} than {other}"
        if abs(rate - plan.figures["fixed_rate"]) <= 1.96 * plan.figures["standard_error"]:
            verdict = f"a short simulation cannot tell whether that beats {other}, so run a backtest"
        price = rate_in_words(rate, meter, currency=self.policy.settings.currency)
        cost = f"If the model is right, this costs about {price}: {verdict}."
        return plan.text[0], cost, *plan.text[1:]

    def fit_text(self, advice: Sequence[str], found: Sequence[str]) -> tuple[Sequence[str], Sequence[str]]:
        """The plan goes on to restate the fit, and the fit to name its model."""
        return (*advice[:2], *found[:1]), found[1:]

    def plan_charts(self) -> Charts:
        yield _side_by_side(self.policy)

    def fit_charts(self, log: FittedLog) -> Charts:
        read = [life for life in log.data.lives if len(life.readings) > 1]
        ends = {life.asset: life.end for life in [life for life in read if life.failures] or read}
        chosen = spread(sorted(ends, key=ends.__getitem__))
        remark = "The model was fitted to this life too, so a backtest is the fairer test."
        if len(chosen) < len(ends):
            remark += (
                f" Of {len(ends):,} assets, {len(chosen)} are drawn, from the shortest life to the longest."
            )
        yield from self._life_charts(log.retrace(chosen, ()), remark, ())
        yield from self.plan_charts()

    def fleet_charts(self, fleet: FleetNow) -> Charts:
        assets = fleet.statuses
        left = {asset: (one["residual_life"] or {"p50": inf})["p50"] for asset, one in assets.items()}
        shown = nsmallest(
            MOST_ASSETS,
            assets,
            key=lambda one: (one not in fleet.ordered, left[one], -assets[one]["failures"]),
        )
        some = f"Of {len(assets):,} assets, up to {len(shown)} are drawn, the most urgent first."
        urgent = {asset for asset in shown if asset in fleet.ordered or left[asset] < inf}
        yield from self._life_charts(fleet.retrace(shown, urgent), some * (len(shown) < len(assets)), urgent)
        yield from self.plan_charts()

    def _life_charts(self, lives: Iterable[RetracedLife], remark: str, urgent: Container[str]) -> Charts:
        """Each life, then the first frontier that any of them has."""
        settings, meter, frontier = self.policy.settings, self.policy.settings.meter, None
        # A learned model moves the ends of its band until the band holds 90%.
        coverage = 0.9 if settings.healthy else settings.readings.band[1] - settings.readings.band[0]
        for asset, statuses, failed_at, own_remark in lives:
            if not (forecasts := list(filter(None, map(_left, statuses)))):
                continue
            late = " There is no forecast until a defect shows." * (len(forecasts) < len(statuses))
            yield residual_life_chart(
                asset,
                meter,
                forecasts,
                failed_at=failed_at,
                ordered_at=next((one.ordered_at for one in statuses if one.ordered_at is not None), None),
                dues=statuses[-1].due_ages(meter),
                coverage=coverage,
                remark=f"{own_remark}{late} {remark}".strip(),
            )
            remark = ""
            # The choice that is open now, or else the first that there was.
            for status in statuses[-1:] if asset in urgent else statuses:
                choices = [
                    (f"replace in {amount(one['wait'], meter)}", one["cost_rate"], one["availability"])
                    for one in status.assessment.figures["frontier"]
                ]
                about = (
                    f"When to replace the part on {asset}, seen at age {amount(status.moment.age, meter)}. "
                )
                frontier = frontier or frontier_chart(
                    "Waits", choices, meter, settings.availability_floor, about
                )
        yield frontier


def _left(status: PartStatus) -> LifeLeft | None:
    life = status.assessment.figures["residual_life"]
    return LifeLeft(status.moment.age, life["p05"], life["p50"], life["p95"]) if life else None


def _side_by_side(policy: Condition) -> Chart | None:
    figures, meter = policy.plan.figures, policy.settings.meter
    if (rate := figures["cost_rate"]) is None:
        return None
    others = {"Run to failure": figures["run_to_failure_rate"]}
    if figures["fixed_age"] is not None:
        others = {f"Best fixed age, {amount(figures['fixed_age'], meter)}": figures["fixed_rate"], **others}
    scale = rate_scale(meter, rate)
    own, error = rate / scale.size, 1.96 * figures["standard_error"] / scale.size
    rest = [other / scale.size for other in others.values()]
    return Chart(
        title="The policies side by side",
        guide="The long-run cost of each, if the model is right; further left is cheaper. The bar is the "
        "95% interval of the simulation, and does not cover a wrong model.",
        x=Axis(cost_heading(scale.unit, policy.settings.currency), low=0),
        y=Axis("", rows=("Watch the vibration", *others)),
        series=(
            Series("Condition", [own], [0], "chosen", (), [number(own)], [(own - error, own + error)]),
            Series("Others", rest, range(1, len(rest) + 1), "points", list(others), list(map(number, rest))),
        ),
    )
