"""How far a worker is behind its partitions."""

from collections.abc import Iterator

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector


class LagCollector(Collector):
    def __init__(self) -> None:
        self.lag: dict[int, int] = {}
        """Replaced whole, since scrapes read it from another thread."""

    def collect(self) -> Iterator[GaugeMetricFamily]:
        lag = self.lag
        family = GaugeMetricFamily(
            "haulwatch_consumer_lag",
            "Messages not yet stored and acknowledged, in each of this worker's partitions.",
            labels=("partition",),
        )
        for partition, messages in sorted(lag.items()):
            family.add_metric((str(partition),), messages)
        yield family
        yield GaugeMetricFamily(
            "haulwatch_assigned_partitions", "Partitions that this worker reads.", len(lag)
        )
