from datetime import UTC

import pytest

from haulwatch.charts.ticks import ruler
from policies.explaining.chart import Axis

ZERO = 473_352.0  # 1 January 2024


@pytest.mark.parametrize("span", [0, 1e-7, 0.4, 30, 900, 2e4, 1e6, 1e15])
def test_any_span_gets_a_few_different_ticks(span):
    for axis in (Axis(""), Axis("", zone=UTC)):
        labels = [label for _, label in ruler(axis, [ZERO, ZERO + span], 6, rounded=False).ticks]
        assert 2 <= len(set(labels)) == len(labels) <= 8
