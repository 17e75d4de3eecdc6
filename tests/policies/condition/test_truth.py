from math import exp

import pytest
from scipy.integrate import quad
from scipy.stats import weibull_min

from policies.baseline.alarm import Alarm, AlarmSettings
from policies.condition.model import DefectModel, Onset
from policies.condition.truth import DefectTruth


@pytest.mark.parametrize(("shape", "scale"), [(2, 90), (0.7, 20), (0.7, 900), (8, 5000)])
def test_the_hazard_without_a_sensor_is_that_of_onset_plus_delay(shape, scale):
    model = DefectModel(prior_shape=shape, prior_scale=scale, reading_shape=4, floor=8, rise=27, decay=0.05)
    onset, delay = weibull_min(3, scale=300), weibull_min(shape, scale=scale)
    truth = DefectTruth(Alarm(AlarmSettings(level=1, model=model, onset=Onset(shape=3, scale=300))))
    for age in (100, 300 + scale, 400 + 1.2 * scale):
        failed = quad(lambda at, age=age: onset.pdf(at) * delay.cdf(age - at), 0, min(age, 1200))[0]
        found = truth.blind_hazard(age)
        assert 1 - exp(-found) == pytest.approx(failed, abs=3e-4)
