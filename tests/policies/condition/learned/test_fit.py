import numpy as np
import pytest
from msgspec.structs import replace
from pytest import approx

from policies.condition.learned.fit import fit_condition
from policies.fitting import CannotFit, FitRequest
from policies.settings import Cost


def fit(lives):
    return fit_condition(FitRequest(lives=tuple(lives), cost=Cost(preventive=1, failure=5)))


@pytest.mark.parametrize(
    "conditions",
    [{}, {"stop": 400}, {"every": 2, "correlation": 0.8}],
    ids=["run to failure", "half of the lives censored", "correlated readings"],
)
def test_the_true_parameters_are_recovered(simulated, truth, conditions):
    found = fit(simulated(120, **conditions)).settings
    assert {key: found["model"][key] for key in truth} == approx(truth, rel=0.2)
    assert found["onset"] == approx({"shape": 2, "scale": 300}, rel=0.2)
    assert found["healthy"]["level"] == approx(4.5, rel=0.03)
    assert (found["readings"]["correlation_time"] > 0) == ("correlation" in conditions)


def test_spikes_and_run_in_are_not_taken_for_defects(simulated, truth):
    found = fit(simulated(50, every=3, spikes=0.02, run_in=1)).settings
    assert found["model"]["prior_scale"] == approx(truth["prior_scale"], rel=0.2)
    assert found["onset"]["scale"] == approx(300, rel=0.15)
    assert found["readings"]["median_of"] == 3
    assert found["healthy"]["run_in_share"] > found["healthy"]["raised_share"] + 0.3


@pytest.mark.parametrize(("time", "unit"), [(1 / 3600, 1e-6), (168, 1e4)])
def test_other_units_only_rescale_the_model(simulated, time, unit):
    plain, scaled = (
        fit(simulated(20, **units)).settings["model"] for units in ({}, {"time": time, "unit": unit})
    )
    sizes = {"prior_shape": 1, "prior_scale": time, "floor": unit, "rise": unit, "decay": 1 / time}
    assert {key: scaled[key] / size for key, size in sizes.items()} == approx(
        {key: plain[key] for key in sizes}, rel=0.05
    )


def test_two_failures_give_a_model_with_a_warning(simulated):
    found = fit(simulated(2))
    assert 30 < found.settings["model"]["prior_scale"] < 270
    assert any("few failures" in warning for warning in found.findings.warnings)


@pytest.mark.parametrize("level", [0.05, 0.8])
def test_readings_of_a_stopped_machine_do_not_move_the_fit(simulated, level):
    lives = simulated(10)
    idle = [
        replace(
            life,
            reading_ages=np.append(life.reading_ages, life.reading_ages[::3] - 1),
            readings=np.append(life.readings, np.resize([0, level], len(life.readings[::3]))),
        )
        for life in lives
    ]
    found = fit(idle).settings
    assert found["model"] == fit(lives).settings["model"]
    assert level < found["readings"]["stopped_below"] < 2


@pytest.mark.parametrize(
    ("entry", "older_by"), [(150, 0), (0, 30_000)], ids=["in mid-life", "on an old truck"]
)
def test_sensors_fitted_late_give_the_same_model(simulated, truth, entry, older_by):
    late = [
        replace(
            life,
            entry=entry + older_by,
            end=life.end + older_by,
            reading_ages=life.reading_ages[life.reading_ages > entry] + older_by,
            readings=life.readings[life.reading_ages > entry],
        )
        for life in simulated(60)
    ]
    found = fit(late)
    assert found.settings["onset"]["scale"] == approx(300, rel=0.2)
    assert found.settings["model"]["prior_scale"] == approx(truth["prior_scale"], rel=0.2)
    assert any("start events" in warning for warning in found.findings.warnings) == bool(older_by)


def test_sensors_with_different_baselines_get_a_warning(simulated):
    found = fit(simulated(6) + simulated(6, seed=1, unit=4))
    assert any("very differently" in warning for warning in found.findings.warnings)


def test_lives_that_never_failed_are_refused_with_the_mend(simulated):
    with pytest.raises(CannotFit, match="--run-to-failure"):
        fit(replace(life, failures=()) for life in simulated(5))


@pytest.mark.parametrize("noise", [0, 0.1])
def test_readings_that_give_no_warning_are_refused(simulated, noise):
    random = np.random.default_rng(0)
    flat = [replace(life, readings=random.lognormal(1, noise, len(life.readings))) for life in simulated(20)]
    with pytest.raises(CannotFit, match="does not rise"):
        fit(flat)
