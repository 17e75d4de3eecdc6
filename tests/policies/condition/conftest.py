import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import ndtr

from policies.fitting import Life

# Lipi's parameters, with a defect that starts at a Weibull(2, 300) age and healthy readings around 4.5.
TRUTH = {
    "prior_shape": 1.8729,
    "prior_scale": 90.909,
    "reading_shape": 4.5593,
    "floor": 7.0688,
    "rise": 27.089,
    "decay": 0.0528,
}


def _lives(
    count, seed=0, every=12.0, stop=np.inf, correlation=0.0, spikes=0.0, run_in=0.0, time=1.0, unit=1.0
):
    random, lives = np.random.default_rng(seed), []
    for number in range(count):
        onset = 300 * random.weibull(2)
        failure = onset + TRUTH["prior_scale"] * random.weibull(TRUTH["prior_shape"])
        end = min(failure, stop)
        ages = np.arange(every, end, every)
        noise = random.normal(size=len(ages) + 50) * np.sqrt(1 - correlation**2)
        hazards = -np.log(ndtr(-lfilter([1], [1, -correlation], noise)[50:]))
        scale = TRUTH["floor"] + TRUTH["rise"] * np.exp(-TRUTH["decay"] * (failure - ages))
        healthy = 4.5 * hazards ** (1 / 6) * (1 + run_in * np.exp(-ages / 30))
        values = np.where(ages < onset, healthy, scale * hazards ** (1 / TRUTH["reading_shape"]))
        values *= np.where(random.random(len(ages)) < spikes, 4, 1)
        lives.append(
            Life(
                asset=f"B{number}",
                failures=(end * time,) if failure <= stop else (),
                end=end * time,
                reading_ages=ages * time,
                readings=values * unit,
            )
        )
    return tuple(lives)


@pytest.fixture(scope="session")
def truth():
    return TRUTH


@pytest.fixture(scope="session")
def simulated():
    """Lives drawn here, apart from the product's own simulator."""
    return _lives
