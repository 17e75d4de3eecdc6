"""The gauges that the alerts on assets read. What the cap leaves out is folded into one series, not lost."""

from collections import defaultdict
from collections.abc import Callable, Iterator

from prometheus_client.core import GaugeMetricFamily

from agent.orders.order import LIVE
from storage.store import Store
from storage.troubles import Trouble, Troubles

_LEAST_RISK = 0.05


class TroubleGauges:
    def __init__(self, store: Store, cap: int, silent_after: float, clock: Callable[[], float]) -> None:
        """`silent_after` is in hours."""
        self._queries, self._troubles = store.queries, Troubles(store.database)
        self._cap, self._silence, self._clock = cap, silent_after * 3600, clock

    def __call__(self) -> Iterator[GaugeMetricFamily]:
        now, troubles = self._clock(), self._troubles
        silent = self._queries.silent_count(now - self._silence)
        yield GaugeMetricFamily("haulwatch_silent_assets", "Assets from which nothing has come.", silent)
        yield GaugeMetricFamily(
            "haulwatch_silent_after_seconds", "The wait after which an asset is silent.", self._silence
        )
        yield self._gauge("overdue_orders", "Overdue orders.", troubles.overdue(LIVE, now), sum)
        risks = troubles.risks(_LEAST_RISK, now)
        yield self._gauge("failure_risk_ratio", "Chance of a failure within the lead.", risks, max)
        silences = troubles.silences(self._silence, now)
        yield self._gauge("silence_seconds", "Time since a silent asset was heard.", silences, max)

    def _gauge(
        self, name: str, meaning: str, troubles: list[Trouble], fold: Callable[[list[float]], float]
    ) -> GaugeMetricFamily:
        gauge = GaugeMetricFamily(
            f"haulwatch_alert_{name}", f"{meaning} A series without an asset stands for those past the cap."
        )
        series: dict[tuple[str | None, str | None], list[float]] = defaultdict(list)
        for rank, (asset, component, value) in enumerate(troubles):
            series[asset if rank < self._cap else None, component].append(value)
        for key, values in series.items():
            labels = {label: text for label, text in zip(("asset", "component"), key, strict=True) if text}
            gauge.add_sample(gauge.name, labels, fold(values))
        return gauge
