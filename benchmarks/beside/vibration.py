"""progpy's particle filter and Monte Carlo prediction, on the leanest model of the same bearing."""

from math import pi, sqrt

import numpy as np
from progpy import PrognosticsModel
from progpy.predictors import MonteCarlo
from progpy.state_estimators import ParticleFilter
from progpy.uncertain_data import UnweightedSamples

_PARTICLES = 100  # progpy's default


class Bearing(PrognosticsModel):
    """Its one state is the time left. It reads as the logarithm of the vibration, with normal noise."""

    inputs, states, outputs, events = [], ["left"], ["level"], ["failure"]
    is_vectorized = True

    def next_state(self, x, u, dt):
        return self.StateContainer({"left": x["left"] - dt})

    def output(self, x):
        scale = self["floor"] + self["rise"] * np.exp(-self["decay"] * np.maximum(x["left"], 0))
        return self.OutputContainer({"level": np.log(scale) - np.euler_gamma / self["reading_shape"]})

    def threshold_met(self, x):
        return {"failure": x["left"] <= 0}

    def event_state(self, x):
        return {"failure": max(x["left"], 0) / self["prior_scale"]}


def follow(model: dict[str, float], interval: float, runs: list[list[float]]) -> list[float]:
    """The mean residual life after each reading. A run holds one part's readings from its onset on."""
    np.random.seed(1)  # noqa: NPY002
    bearing = Bearing(**model, process_noise=0.5, x0={"left": model["prior_scale"]})
    return [life for readings in runs for life in _residual_lives(bearing, interval, readings)]


def _residual_lives(bearing: Bearing, interval: float, readings: list[float]) -> list[float]:
    shares = (np.arange(_PARTICLES) + 0.5) / _PARTICLES
    delays = bearing["prior_scale"] * (-np.log(shares)) ** (1 / bearing["prior_shape"])
    filter = ParticleFilter(
        bearing,
        UnweightedSamples([{"left": delay} for delay in delays]),
        t0=0,
        dt=interval,
        measurement_noise={"level": pi / sqrt(6) / bearing["reading_shape"]},
    )
    predictor, lives = MonteCarlo(bearing), []
    for count, rms in enumerate(readings, 1):
        filter.estimate(count * interval, {}, {"level": np.log(rms)})
        lives.append(predictor.predict(filter.x, dt=interval).time_of_event.mean["failure"])
    return lives
