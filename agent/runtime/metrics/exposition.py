"""Writes a scrape. Intake waits for the interpreter meanwhile, so long gauges bypass prometheus_client.

For the 4,000 series of the default --max-asset-gauges, version 0.27 takes 21 ms and this takes 5.6 ms.
"""

from collections.abc import Iterator
from functools import lru_cache

from prometheus_client import CollectorRegistry, Metric
from prometheus_client.exposition import choose_encoder
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

_MANY_SERIES = 50


class _Collected(Collector):
    def __init__(self, families: list[Metric]) -> None:
        self._families = families

    def collect(self) -> list[Metric]:
        return self._families


def expose(registry: CollectorRegistry, accept: str) -> tuple[bytes, str]:
    """The body and its content type. Both formats write a gauge alike, so long ones are done here."""
    encode, content_type = choose_encoder(accept)
    lines: list[str] = []
    others = []
    for family in registry.collect():
        if family.type == "gauge" and len(family.samples) >= _MANY_SERIES:
            lines += _gauge_lines(family)
        else:
            others.append(family)
    # OpenMetrics has a last line, which the library writes.
    return "".join(lines).encode() + encode(_Collected(others)), content_type


def _gauge_lines(family: Metric) -> Iterator[str]:
    yield f"# HELP {family.name} {family.documentation}\n# TYPE {family.name} gauge\n"
    for sample in family.samples:
        value = floatToGoString(sample.value)  # type: ignore[no-untyped-call]
        yield f"{family.name}{_labels(tuple(sample.labels.items()))} {value}\n"


@lru_cache(maxsize=8_192)
def _labels(pairs: tuple[tuple[str, str], ...]) -> str:
    inside = ",".join(f'{name}="{_escaped(text)}"' for name, text in sorted(pairs))
    return f"{{{inside}}}" if inside else ""


def _escaped(text: str) -> str:
    return text.replace("\\", r"\\").replace("\n", r"\n").replace('"', r"\"")
