"""The policy `alarm`: replace a part once its vibration reaches a set level."""

from math import gamma, sqrt
from random import Random
from typing import Annotated, Any

from msgspec import Meta, Struct

from policies.condition.model import DefectModel, Healthy, Onset, Readings
from policies.findings import Findings
from policies.protocol import Assessment, Limit, Moment, Need, Observation, Part, Policy
from policies.settings import Cost, Positive, Settings
from policies.unplanned import against_failure
from policies.wording import RateUnit, amount, number

# The plan simulates as many lives as this many readings allow, within the bounds.
_PRICING_READINGS = 200_000
_FEWEST_LIVES, _MOST_LIVES = 30, 4000


class AlarmSettings(Settings, frozen=True, kw_only=True):
    level: Positive
    consecutive: Annotated[int, Meta(ge=1, le=1000)] = 1
    """How many readings in a row must reach the level."""
    model: DefectModel | None = None
    onset: Onset = Onset()
    healthy: Healthy | None = None
    readings: Readings = Readings()
    cost: Cost | None = None


class AlarmState(Struct, frozen=True):
    last: float | None = None
    run: int = 0
    """Readings in a row that reached the level."""
    tripped: tuple[float, float] | None = None
    """The age and the reading that raised the alarm."""


class Alarm(Policy[AlarmSettings, AlarmState]):
    """The model never moves the level. It only prices the policy, and gives simulated parts.

    >>> policy = Alarm(AlarmSettings(level=7))
    >>> state = policy.observe(policy.start(Moment(0)), Observation("vibration", rms=7.4), Moment(208))
    >>> policy.assess(state, Moment(220)).needs[0].limits[0].age
    208
    """

    settings_type = AlarmSettings
    state_type = AlarmState
    explainer_path = "policies.baseline.explaining:AlarmExplainer"
    backtester_path = "policies.baseline.backtesting:AlarmBacktester"
    observes = frozenset({"vibration"})

    def start(self, now: Moment) -> AlarmState:
        return AlarmState()

    def restate(self, state: AlarmState, before: Moment, now: Moment) -> AlarmState | None:
        if state.tripped is None:
            return None
        age, reading = state.tripped
        return AlarmState(state.last, state.run, (age + now.age - before.age, reading))

    def renews(self, seen: Observation) -> bool:
        return seen.kind in ("replace", "failure")

    def observe(self, state: AlarmState, seen: Observation, now: Moment) -> AlarmState:
        settings = self.settings
        if seen.kind == "failure":
            return AlarmState()
        # A machine at rest says nothing of the part, so it neither adds to a run nor breaks it.
        if not seen.rms or seen.rms < (settings.readings.stopped_below or 0.0):
            return state
        run = min(state.run + 1, settings.consecutive) if seen.rms >= settings.level else 0
        tripped = state.tripped or ((now.age, seen.rms) if run == settings.consecutive else None)
        return AlarmState(seen.rms, run, tripped)

    def assess(self, state: AlarmState, now: Moment) -> Assessment:
        settings = self.settings
        figures = {"rms": state.last, "level": settings.level}
        if state.tripped is None:
            return Assessment(figures=figures, advice=f"Work falls due when {self._rule()}.")
        age, reading = state.tripped
        run = f" in {settings.consecutive} readings in a row" if settings.consecutive > 1 else ""
        reason = (
            f"Vibration reached its alarm level of {settings.level:g}{run}, "
            f"with {reading:.4g} at an age of {amount(max(0.0, age), settings.meter)}."
        )
        return Assessment(needs=(Need("replace", (Limit(settings.meter, age, reason),)),), figures=figures)

    def new_part(self, random: Random) -> Part | None:
        from policies.condition.part import DegradingPart

        given = self.settings
        if given.model is None:
            return None
        return DegradingPart(given.model, given.onset, given.healthy, given.readings, None, random)

    def make_plan(self) -> Findings:
        settings, model, cost = self.settings, self.settings.model, self.settings.cost
        figures: dict[str, Any] = {"level": settings.level, "consecutive": settings.consecutive}
        figures |= {"cost_rate": None, "saving": None, "saving_against": None}
        rule, unit = f"Replace when {self._rule()}.", RateUnit.of(settings)
        if model is None or cost is None:
            return Findings(figures=figures, text=(rule,))

        mean_life = (settings.onset.scale or 2 * model.prior_scale) * gamma(1 + 1 / settings.onset.shape)
        mean_life += model.prior_scale * gamma(1 + 1 / model.prior_shape)
        random = Random(0)
        parts = filter(None, iter(lambda: self.new_part(random), None))
        interval = next(parts).reading_interval or mean_life
        count = int(min(_PRICING_READINGS * interval / mean_life, _MOST_LIVES))
        if count < _FEWEST_LIVES:
            warning = "A life holds too many readings to simulate; for a cost, lengthen readings.interval."
            beside, comparison = against_failure(None, cost.failure / mean_life, unit)
            return Findings(figures=figures | beside, text=(rule, comparison), warnings=(warning,))
        lives = [self._life(next(parts), interval) for _ in range(count)]
        costs = [(cost.failure if failed else cost.preventive, length) for length, failed in lives]
        total = sum(length for length, _ in lives)
        rate, unplanned = sum(paid for paid, _ in costs) / total, cost.failure / mean_life
        error = sqrt(sum((paid - rate * length) ** 2 for paid, length in costs)) / total
        share = sum(failed for _, failed in lives) / count
        figures |= {"cost_rate": rate, "cost_rate_error": error, "failure_share": share}
        figures |= {"saving": 1 - rate / unplanned, "saving_against": "run_to_failure"}
        price = (
            f"Over {count:,} simulated lives this costs {unit.words(rate)}, give or take "
            f"{error / rate:.1%}, and {number(100 * share)}% of parts fail first."
        )
        beside, comparison = against_failure(rate, unplanned, unit)
        return Findings(figures=figures | beside, text=(rule, price, comparison))

    def _rule(self) -> str:
        count = self.settings.consecutive
        subject = f"{count} vibration readings in a row reach" if count > 1 else "vibration reaches"
        return f"{subject} {self.settings.level:g}"

    def _life(self, part: Part, interval: float) -> tuple[float, bool]:
        """Its length, and whether it ended in a failure. The work comes one lead after the alarm."""
        state, age, fails_at = AlarmState(), interval, part.next_failure()
        while age < fails_at:
            state = self.observe(state, Observation("vibration", rms=part.vibration(age)), Moment(age))
            if state.tripped and age + self.settings.lead < fails_at:
                return age + self.settings.lead, False
            age += interval
        return fails_at, True
