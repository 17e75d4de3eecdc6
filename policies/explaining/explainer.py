"""What the page and the report ask of a policy. Every answer has a default, so override only what helps."""

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from datetime import tzinfo
from typing import Any, Literal, NamedTuple

from policies.explaining.ages import Fact, age_chart, age_fact
from policies.explaining.chart import Chart
from policies.explaining.history import PartHistory, PartStatus
from policies.findings import Listing
from policies.fitting import LifeData
from policies.protocol import AnyPolicy
from policies.settings import Meter

MOST_ASSETS = 4
"""That are drawn one by one."""

Charts = Iterable[Chart | None]
"""None stands for a chart that the settings cannot support. Yield them: a report may not need them all."""
Figures = Mapping[str, Any]
"""As `--json` prints them. A component's status holds those of its policy's assessment."""
Concern = Literal["keep_watch", "lacks_data"]


class HistoryRequest(NamedTuple):
    """What a policy's charts need of a part's past."""

    meter: Meter
    """To go along. If it was never read, another is taken."""
    lives: int | None = 3
    """How many of the latest to show, or None for all."""
    every_reading: bool = False
    """A status at each vibration reading of the present life, and not at even steps."""
    exact_at: float | None = None
    """A time, in hours since 1970, around which the policy must see the events on both sides."""
    needs: str = ""
    """What the asset must send before anything can be drawn, if that is more than the meter."""


class RetracedLife(NamedTuple):
    """One run of vibration readings, up to a failure, a replacement or the present."""

    asset: str
    statuses: Sequence[PartStatus]
    failed_at: float | None
    remark: str


Retracer = Callable[[Sequence[str], Container[str]], Iterable[RetracedLife]]
"""Gives a life of each of these assets: of those in the container the latest, else the most telling."""


class FittedLog(NamedTuple):
    figures: Figures
    data: LifeData
    retrace: Retracer


class FleetNow(NamedTuple):
    """One component on each asset that has it. What is slow to find is asked for by asset."""

    statuses: Mapping[str, Figures]
    ordered: Container[str]
    """The assets on which it has a live order."""
    parts: Callable[[Sequence[str]], Mapping[str, PartStatus]]
    retrace: Retracer


class Explainer:
    rule = ""
    """The policy in a few words. Without them, its name is shown."""
    shows_age = True

    def __init__(self, policy: AnyPolicy) -> None:
        self.policy = policy

    def age_facts(self, now: PartStatus) -> Iterable[Fact]:
        """The part's age, against any limits."""
        return [age_fact(now.moment.age, self.policy.settings.meter)]

    def facts(self, status: Figures, zone: tzinfo) -> Iterable[Fact]:
        """From the status alone, which may have been made under other settings."""
        return ()

    def concern(self, status: Figures) -> Concern | None:
        """Why a part with no order still needs a look. From the status alone, too."""
        return None

    def history_request(self) -> HistoryRequest:
        return HistoryRequest(self.policy.settings.meter)

    def history_charts(self, history: PartHistory) -> Iterable[Chart | str | None]:
        """Charts of one part, and notes on what is left out."""
        return [age_chart(history, self.policy)]

    def plan_text(self) -> Sequence[str | Listing]:
        """For a report, whose conclusion is the sentences before the first table."""
        return self.policy.plan.text

    def fit_text(self, advice: Sequence[str], found: Sequence[str]) -> tuple[Sequence[str], Sequence[str]]:
        """From the conclusions of the plan and the fit: that of the report, and what goes with its tables."""
        return (*advice, *found), ()

    def plan_charts(self) -> Charts:
        return ()

    def goodness_charts(self, log: FittedLog) -> Charts:
        """How well the model matches the log that it was fitted to."""
        return ()

    def fit_charts(self, log: FittedLog) -> Charts:
        """The plan, beside the lives in the log."""
        return self.plan_charts()

    def fleet_charts(self, fleet: FleetNow) -> Charts:
        """The plan, beside the parts that are in service."""
        return self.plan_charts()
