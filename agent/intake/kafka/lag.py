"""How far the workers are behind the topic."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

# A stuck worker, or a transaction's marker at the end of a partition, must not stop the calendar for good.
_PATIENCE_SECONDS = 300


class PartitionOffsets(NamedTuple):
    acknowledged: int
    end: int
    ours: bool


class LagCollector(Collector):
    def __init__(self) -> None:
        self.positions: Mapping[int, PartitionOffsets] = {}
        """By partition. Replaced whole, since scrapes read it from another thread."""

    def collect(self) -> Iterator[GaugeMetricFamily]:
        ours = {partition: position for partition, position in self.positions.items() if position.ours}
        family = GaugeMetricFamily(
            "haulwatch_consumer_lag",
            "Messages not yet stored and acknowledged, in each of this worker's partitions.",
            labels=("partition",),
        )
        for partition, position in sorted(ours.items()):
            family.add_metric((str(partition),), max(0, position.end - position.acknowledged))
        yield family
        yield GaugeMetricFamily(
            "haulwatch_assigned_partitions", "Partitions that this worker reads.", len(ours)
        )


class Watermark:
    """Calendar limits wait for the backlog, which may hold the very maintenance that they would order."""

    def __init__(self) -> None:
        self.time: float | None = None
        """The whole group has stored what was in the topic at this moment."""
        self._goal: tuple[float, Mapping[int, PartitionOffsets]] | None = None

    def observe(self, now: float, positions: Mapping[int, PartitionOffsets]) -> None:
        then, goal = self._goal = self._goal or (now, positions)
        behind = any(one.acknowledged < goal.get(partition, one).end for partition, one in positions.items())
        if not behind or now - then >= _PATIENCE_SECONDS:
            self.time, self._goal = then, None
