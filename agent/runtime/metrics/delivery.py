"""How delivery is going: the store's backlogs, and this process's attempts."""

from collections.abc import Callable
from contextlib import suppress

from prometheus_client import CollectorRegistry, Counter
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from storage.errors import StoreError
from storage.outbox import Outbox

_OUTCOMES = ("delivered", "refused", "unavailable")


class DeliveryMetrics(Collector):
    def __init__(self, registry: CollectorRegistry, outbox: Outbox, clock: Callable[[], float]) -> None:
        self._outbox, self._clock = outbox, clock
        self._attempts = Counter(
            "haulwatch_delivery_attempts",
            "Attempts to deliver an order change, by outcome.",
            ("destination", "outcome"),
            registry=registry,
        )
        registry.register(self)

    def counters(self, destination: str) -> dict[str, Counter]:
        """By outcome, each starting at zero."""
        return {outcome: self._attempts.labels(destination, outcome) for outcome in _OUTCOMES}

    def collect(self) -> list[GaugeMetricFamily]:
        """Covers every destination of the store, so one that has lost its publisher shows too."""
        pending = GaugeMetricFamily(
            "haulwatch_delivery_pending", "Order changes not yet delivered.", labels=["destination"]
        )
        age = GaugeMetricFamily(
            "haulwatch_delivery_oldest_age_seconds", "How long the oldest has waited.", labels=["destination"]
        )
        with suppress(StoreError):
            for name, _, count, oldest in self._outbox.backlogs():
                pending.add_metric([name], count)
                age.add_metric([name], 0 if oldest is None else max(0, self._clock() - oldest))
        return [pending, age]
