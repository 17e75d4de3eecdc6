"""What this process has taken in since it started."""

import collections
from collections.abc import Sequence

from prometheus_client import CollectorRegistry, Counter, Histogram

from agent.events.event import Arrival, Rejection
from agent.events.parser import TYPES
from agent.ledger.receipt import Receipt

_BUCKETS = (0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 30)
_UNREADABLE = "unreadable"


class IntakeMetrics:
    def __init__(self, registry: CollectorRegistry) -> None:
        self._events = Counter(
            "haulwatch_events",
            "Events taken in, by type and outcome.",
            ("type", "outcome"),
            registry=registry,
        )
        self.processing = Histogram(
            "haulwatch_processing_seconds",
            "Time from a batch being read to its commit, waiting included.",
            buckets=_BUCKETS,
            registry=registry,
        )
        self.commits = Histogram(
            "haulwatch_commit_seconds",
            "Time to decide and store one transaction.",
            buckets=_BUCKETS,
            registry=registry,
        )
        # A series must start at zero for `increase` to see its first event.
        self._events.labels(_UNREADABLE, "rejected")
        for kind in sorted(TYPES):
            for outcome in ("accepted", "duplicate", "rejected"):
                self._events.labels(kind, outcome)

    def count(self, items: Sequence[Arrival | Rejection], receipt: Receipt) -> None:
        outcomes = dict.fromkeys(receipt.duplicates, "duplicate") | dict.fromkeys(
            receipt.rejected, "rejected"
        )
        counts = collections.Counter(
            (_UNREADABLE if isinstance(item, Rejection) else item[0].type, outcomes.get(position, "accepted"))
            for position, item in enumerate(items)
        )
        for labels, count in counts.items():
            self._events.labels(*labels).inc(count)
