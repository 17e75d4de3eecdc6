"""What the page shows of the policies `fixed`, `alarm` and `run_to_failure`."""

from collections.abc import Iterable, Iterator
from datetime import tzinfo

from policies.explaining.ages import Fact, limit_facts, shares_chart
from policies.explaining.chart import Chart
from policies.explaining.explainer import Charts, Concern, Explainer, Figures, HistoryRequest
from policies.explaining.history import PartHistory, PartStatus
from policies.explaining.vibration import vibration_chart
from policies.wording import number


class FixedExplainer(Explainer):
    rule = "On a fixed schedule"

    def age_facts(self, now: PartStatus) -> Iterable[Fact]:
        settings = self.policy.settings
        since = "service" if settings.action == "service" else ""
        return limit_facts(now, settings.meter, settings.by_meter(), since)

    def history_charts(self, history: PartHistory) -> Charts:
        yield shares_chart(history, self.policy.settings.by_meter())


class AlarmExplainer(Explainer):
    rule = "Replaced on a vibration alarm"

    def facts(self, status: Figures, zone: tzinfo) -> Iterator[Fact]:
        if (rms := status["rms"]) is not None:
            yield Fact("Vibration", number(rms), f"alarm at {status['level']:g}", rms / status["level"])

    def concern(self, status: Figures) -> Concern | None:
        return "lacks_data" if status["rms"] is None else None

    def history_request(self) -> HistoryRequest:
        return HistoryRequest(self.policy.settings.meter, lives=2)

    def history_charts(self, history: PartHistory) -> Iterator[Chart | str]:
        yield vibration_chart(history, ("Alarm level", self.policy.settings.level))


class RunToFailureExplainer(Explainer):
    rule = "Run to failure"
