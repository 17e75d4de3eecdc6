import pytest
from prometheus_client import CollectorRegistry, Counter, Gauge
from prometheus_client.exposition import choose_encoder

from agent.runtime.metrics.exposition import expose

NAMES = ["T07", 'a "quoted" one', "back\\slash", "two\nlines", "Süd {1},", ""]
VALUES = [0, -1.5, 1e-9, 123456789.25, 1e22, float("inf"), float("-inf"), float("nan"), 7, 0.1]


@pytest.mark.parametrize("accept", ["", "application/openmetrics-text;version=1.0.0"])
def test_a_long_gauge_is_written_as_the_library_writes_it(accept):
    registry = CollectorRegistry()
    gauge = Gauge("age", "An asset's age.", ("component", "asset"), registry=registry)
    for name in NAMES:
        for number, value in enumerate(VALUES):
            gauge.labels(number, name).set(value)
    Counter("events", "Events.", registry=registry).inc()
    encode, content_type = choose_encoder(accept)
    assert expose(registry, accept) == (encode(registry), content_type)
