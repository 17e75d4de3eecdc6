"""The fleet's figures, read from the store at each scrape."""

from collections.abc import Iterator

from prometheus_client.core import GaugeMetricFamily, Sample
from prometheus_client.registry import Collector

from agent.ledger.ledger import Ledger
from agent.orders.order import LIVE
from agent.runtime.metrics.troubles import TroubleGauges
from storage.errors import StoreError
from storage.queries import ComponentTotals

_BY_KIND = {
    "parts": ("components", "Components being tracked."),
    "silenced": ("silenced_components", "Components whose order a person has cancelled."),
    "assumed_new": ("assumed_new_components", "Components assumed new at meter zero."),
    "failures": ("observed_failures", "Failures on record, of components that have a model."),
    "expected_failures": ("expected_failures", "Failures that the model expects over the same running."),
}


class FleetCollector(Collector):
    def __init__(self, ledger: Ledger, cap: int, silent_after: float) -> None:
        """At most `cap` components get gauges of their own."""
        self._queries, self._fleet, self._cap = ledger.store.queries, ledger.fleet, cap
        self._troubles = TroubleGauges(ledger.store, cap, silent_after, ledger.clock)

    def collect(self) -> list[GaugeMetricFamily]:
        """If the store does not answer, its figures are absent and not zero."""
        try:
            totals = self._queries.component_totals()
            tracked = sum(total.parts for total in totals)
            gauges = [*self._arrivals(), *self._orders(), *_by_kind(totals), *self._by_asset(tracked)]
            gauges += self._troubles()
        except StoreError:
            gauges = []
        return [_gauge("store_up", "Whether the store answered this scrape.", value=bool(gauges)), *gauges]

    def _arrivals(self) -> Iterator[GaugeMetricFamily]:
        assets, received, newest = self._queries.fleet_totals()
        yield _gauge("assets", "Assets in the store.", value=assets)
        yield _gauge("last_event_timestamp_seconds", "When an event was last stored.", value=received)
        yield _gauge("newest_event_timestamp_seconds", "The newest time in any history.", value=newest)

    def _orders(self) -> Iterator[GaugeMetricFamily]:
        counts = {row[:3]: row[3] for row in self._queries.order_counts(LIVE)}
        live = _gauge("live_orders", "Orders that are open or acknowledged.", "component", "status")
        overdue = _gauge("overdue_orders", "Live orders whose due point has been reached.", "component")
        for name in sorted({part.name for part in self._fleet.components} | {key[0] for key in counts}):
            for status in LIVE:
                live.add_metric([name, status], sum(counts.get((name, status, x), 0) for x in (False, True)))
            overdue.add_metric([name], sum(counts.get((name, status, True), 0) for status in LIVE))
        yield from (live, overdue)

    def _by_asset(self, tracked: int) -> Iterator[GaugeMetricFamily]:
        age = _gauge("component_age", "Age since renewal, in units of the meter.")
        virtual = _gauge("component_virtual_age", "Virtual age, in units of the meter.")
        due = _gauge("component_due_in_seconds", "Time to the due point; negative once past it.")
        risk = _gauge("component_failure_risk_ratio", "Chance of a failure within the lead.")
        rows = self._queries.most_urgent(self._cap)
        for asset, name, used, virtual_age, due_in, failure_risk, *_ in rows:
            parts = self._fleet.equipment(asset).components
            which = {"asset": asset, "component": name}
            metered = which | {"meter": next((part.meter for part in parts if part.name == name), "")}
            # `add_metric` would build the labels anew for each of thousands of series.
            age.samples.append(Sample(age.name, metered, used))
            if virtual_age is not None:
                virtual.samples.append(Sample(virtual.name, metered, virtual_age))
            if due_in is not None:
                due.samples.append(Sample(due.name, which, due_in * 3600))
            if failure_risk is not None:
                risk.samples.append(Sample(risk.name, which, failure_risk))
        yield from (age, virtual, due, risk)
        yield _gauge("asset_gauges_limit", "The most components with gauges of their own.", value=self._cap)
        omitted = max(0, tracked - len(rows))
        yield _gauge("asset_gauges_omitted", "Components left out by that limit.", value=omitted)


def _by_kind(totals: list[ComponentTotals]) -> Iterator[GaugeMetricFamily]:
    for field, (name, meaning) in _BY_KIND.items():
        gauge = _gauge(name, meaning, "component")
        for total in totals:
            if total.expected_failures is not None or not field.endswith("failures"):
                gauge.add_metric([total.name], getattr(total, field))
        yield gauge


def _gauge(name: str, meaning: str, *labels: str, value: float | None = None) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"haulwatch_{name}", meaning, value, labels or None)
