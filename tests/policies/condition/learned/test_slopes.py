import numpy as np
import pytest

from policies.condition.learned.likelihood import _Grid
from policies.condition.learned.runs import Run

NEAR_THE_TRUTH = [0.5, 3.5, 0.8, 5.3, 0.3, 1.5, -3.0, 1.2, 2.0, 0.0, 1.5, 0.6, -0.9, 0.1, 0.3]


def runs(random):
    """Failed and running parts, from new and from a late start."""
    for failed, entry in [(True, 0), (True, 90), (False, 0), (False, 300), (True, 0)]:
        end = entry + random.uniform(80, 250)
        ages = np.arange(entry + 5, end, 7.0)
        logs = np.log(1 + 5 * failed * np.exp(-0.05 * (end - ages))) + random.normal(0, 0.25, len(ages))
        yield Run(ages, logs, entry, end, failed)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("run_in", [0, 40])
def test_the_gradient_of_the_likelihood_matches_central_differences(seed, run_in):
    random = np.random.default_rng(seed)
    table = _Grid(list(runs(random)), 0, 30)
    values = NEAR_THE_TRUTH * random.uniform(0.7, 1.3, len(NEAR_THE_TRUTH))
    expected = [
        (table.loss(values + nudge, run_in)[0] - table.loss(values - nudge, run_in)[0]) / 2e-5
        for nudge in 1e-5 * np.eye(len(values))
    ]
    assert table.loss(values, run_in)[1] == pytest.approx(expected, rel=1e-4, abs=1e-5)
