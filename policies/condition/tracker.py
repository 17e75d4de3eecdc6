"""The policy `condition`: replace or service a part by the residual life that its vibration shows."""

from functools import cached_property, lru_cache, partial
from random import Random
from typing import Any, ClassVar, Generic, TypeVar

from msgspec import Struct
from msgspec.structs import replace

from policies.condition.decision import Outlook
from policies.condition.figures import LazyFigures, Options, decision_figures
from policies.condition.filtering import Filter
from policies.condition.part import DegradingPart
from policies.condition.plain import PlainFilter, PlainState
from policies.condition.servicing import age_factors, drawn_factors, serviced_life
from policies.condition.settings import ConditionSettings
from policies.condition.verdict import Verdict, advice, needs
from policies.findings import Findings
from policies.protocol import Assessment, Moment, Observation, Part, Policy

_BeliefT = TypeVar("_BeliefT")

_GAPS_KEPT = 9
_MISSED_READINGS = 5
# A defect is taken up at the first chance and taken back under the second, and then only once the
# best wait is this many times what would open an order. The margins keep orders from flapping.
_DEFECT, _TAKEN_BACK, _CLEAR = 0.5, 0.1, 2.0


class ConditionState(Struct, Generic[_BeliefT], frozen=True, array_like=True):
    belief: _BeliefT
    """The filter's state."""
    read_at: float | None = None
    level: float | None = None
    gaps: tuple[float, ...] = ()
    """The latest waits between readings."""
    services: int = 0
    defect_services: int = 0
    verdict: Verdict | None = None
    """As of the last observation."""
    shift: float = 0.0
    """What a correction has added to the part's age. The filter goes on with the ages that it had."""


class Condition(Policy[ConditionSettings, ConditionState[Any]]):
    settings_type = ConditionSettings
    state_type: ClassVar[type[Struct]] = ConditionState[PlainState]
    observes = frozenset({"vibration"})
    explainer_path = "policies.condition.explaining:ConditionExplainer"
    fitter_path = "policies.condition.fit:ConditionFitter"
    backtester_path = "policies.condition.backtesting:ConditionBacktester"

    def __init__(self, settings: ConditionSettings) -> None:
        super().__init__(settings)
        model, onset, readings = settings.model, settings.onset, settings.readings
        self._filter: Filter[Any]
        if settings.healthy is None:
            self._filter = PlainFilter(model, onset.level or 0.0, readings.interval)
        else:
            from policies.condition.learned.filter import LearnedFilter, LearnedState

            self._filter = LearnedFilter(model, onset, settings.healthy, readings)
            self.state_type = ConditionState[LearnedState]  # type: ignore[misc]
        # The verdict on a reading and the figures shown after it weigh the same options.
        self._weighed = lru_cache(1)(self._weigh)

    def start(self, now: Moment) -> ConditionState[Any]:
        return ConditionState(self._filter.start(now.age))

    def restate(self, state: ConditionState[Any], before: Moment, now: Moment) -> ConditionState[Any] | None:
        """A healthy part starts afresh, since its age is most of what is known of it."""
        gain, verdict = now.age - before.age, state.verdict
        if verdict is None or not verdict.alert or state.read_at is None:
            return None
        verdict = replace(verdict, age=verdict.age + gain)
        return replace(state, read_at=state.read_at + gain, verdict=verdict, shift=state.shift + gain)

    def renews(self, seen: Observation) -> bool:
        return seen.kind in ("replace", "failure")

    def observe(self, state: ConditionState[Any], seen: Observation, now: Moment) -> ConditionState[Any]:
        if seen.kind == "vibration" and seen.rms is not None:
            changed = self._read(state, now.age, seen.rms)
        elif seen.kind == "service":
            changed = self._serviced(state, now.age)
        elif seen.kind == "failure" or (seen.kind == "start" and state.read_at is None):
            # A repair mends the defect, so the readings before it no longer speak for the part.
            changed = ConditionState(self._filter.start(now.age), gaps=state.gaps, services=state.services)
        else:
            return state
        return state if changed is state else replace(changed, verdict=self._judge(changed, now.age))

    def assess(self, state: ConditionState[Any], now: Moment) -> Assessment:
        verdict = state.verdict
        if verdict is None or verdict.age != now.age:
            verdict = self._judge(state, now.age)
        found = needs(self.settings, verdict, state.level) if verdict else ()
        return Assessment(
            needs=found,
            figures=LazyFigures(lambda: self._figures(state, now.age, verdict)),
            advice=None if found else advice(self.settings, verdict, state.level),
            failure_risk=verdict.risk if verdict else None,
            steady=verdict is None,
        )

    def extra_cost(self, state: ConditionState[Any], now: Moment, age: float) -> float | None:
        verdict = state.verdict
        if verdict is None or verdict.age != now.age:
            verdict = self._judge(state, now.age)
        if verdict is None or verdict.wait is None or verdict.serviced_life is not None:
            return None
        options = self._options(state, now.age)
        if options is None:
            return None
        return float(options.outlook.early_cost(max(0.0, age - now.age), verdict.wait))

    def make_plan(self) -> Findings:
        from policies.condition.plan import plan

        return plan(self)

    def new_part(self, random: Random) -> Part:
        settings = self.settings
        factors = partial(drawn_factors, settings.service) if settings.service else None
        return DegradingPart(
            settings.model, settings.onset, settings.healthy, settings.readings, factors, random
        )

    def _read(self, state: ConditionState[Any], age: float, rms: float) -> ConditionState[Any]:
        # A machine at rest, known by its level or by its standing meter, is no evidence of health.
        if rms <= 0 or rms < self.settings.stopped_below:
            return state
        gaps = state.gaps
        if state.read_at is not None:
            if age > state.read_at:
                gaps = (*gaps[1 - _GAPS_KEPT :], age - state.read_at)
            elif rms <= (state.level or 0.0):
                return state
        # Of readings at one age only the highest counts, or two healthy ones would say more than the lower.
        read = self._filter.reread if age == state.read_at else self._filter.read
        belief = read(state.belief, age - state.shift, rms)
        count = state.defect_services
        if count and self._filter.onset(belief) is None:
            count = 0
        return ConditionState(belief, age, rms, gaps, state.services, count, state.verdict, state.shift)

    def _serviced(self, state: ConditionState[Any], age: float) -> ConditionState[Any]:
        service = self.settings.service
        if service is None or self._filter.onset(state.belief) is None:
            return state
        return replace(
            state,
            belief=self._filter.serviced(
                state.belief, age - state.shift, service.mean_age_factor, service.reading_factor
            ),
            services=state.services + 1,
            defect_services=state.defect_services + 1,
            verdict=state.verdict and replace(state.verdict, wait=None, serviced_life=None),
        )

    def _interval(self, state: ConditionState[Any]) -> float:
        """The upper quartile of the recent waits: one outage does not stretch it."""
        gaps, stated = state.gaps, self.settings.readings.interval
        if not gaps or (stated and len(gaps) < 3):
            return stated or 0.0
        return sorted(gaps)[3 * (len(gaps) - 1) // 4]

    def _notice(self, state: ConditionState[Any], age: float) -> float:
        """The wait to the next reading. One that is late is expected to take as long again."""
        interval = self._interval(state)
        return interval if state.read_at is None else min(interval, abs(state.read_at + interval - age))

    @cached_property
    def _age_factors(self) -> list[tuple[float, float]]:
        return age_factors(self.settings.service) if self.settings.service else []

    def _options(self, state: ConditionState[Any], age: float) -> Options | None:
        return self._weighed(state.belief, age, state.shift, state.services, state.defect_services)

    def _weigh(
        self, belief: Any, age: float, shift: float, services: int, defect_services: int
    ) -> Options | None:
        settings, service = self.settings, self.settings.service
        life = self._filter.life(belief, age - shift)
        if life is None:
            return None
        chance = float(life.defect_chance)
        outlook = Outlook(settings, life, age, services)
        options = Options(chance, outlook, outlook.best(0.0 if chance >= _DEFECT else settings.lead))
        if service is None or defect_services >= service.per_defect or self._filter.onset(belief) is None:
            return options
        life = serviced_life(self._filter, belief, age - shift, self._age_factors, service.reading_factor)
        if life is None:
            return options
        after = Outlook(settings, life, age, services + 1)
        return options._replace(serviced=after.best(), serviced_life=after.mean_life)

    def _judge(self, state: ConditionState[Any], age: float) -> Verdict | None:
        options = self._options(state, age)
        if options is None:
            return None
        chance, outlook, choice, serviced, life_after = options
        lead, notice = self.settings.lead, self._notice(state, age)
        if state.verdict is not None and state.verdict.alert:
            least_chance, horizon = _TAKEN_BACK, _CLEAR * (lead + self._interval(state))
        else:
            least_chance, horizon = _DEFECT, lead + notice
        alert = chance >= least_chance or (choice.wait is not None and choice.wait <= horizon)
        if alert and serviced is not None and serviced.beats(choice):
            choice = serviced
        else:
            life_after = None
        short = None if choice.floor_met else choice.availability
        risk = outlook.risk(lead)
        wait, last, held = choice.wait, state.verdict, False
        if alert and last and last.alert and last.wait is not None:
            standing = last.age + last.wait - age
            if wait is None:
                # A worse outlook raises this part's cost rate, until running on may seem no dearer.
                wait, held = standing, True
            elif chance < _DEFECT:
                # Each healthy reading would put the best wait off again, so that the order never fell due.
                wait = min(wait, standing)
        unread = 0.0 if state.read_at is None else age - state.read_at
        silent = unread if 0 < _MISSED_READINGS * self._interval(state) < unread else None
        return Verdict(
            age, alert, chance, wait, notice, outlook.mean_life, risk, short, life_after, silent, held
        )

    def _figures(self, state: ConditionState[Any], age: float, verdict: Verdict | None) -> dict[str, Any]:
        alert = verdict is not None and verdict.alert
        service = verdict is not None and verdict.serviced_life is not None
        onset = self._filter.onset(state.belief)
        health = "unknown" if state.level is None else "healthy"
        if verdict is not None and alert:
            health = "defect" if verdict.defect_chance >= _DEFECT else "at_risk"
        return {
            "health": health,
            "level": state.level,
            "onset_age": None if onset is None else max(0.0, float(onset) + state.shift),
            "reading_interval": self._interval(state) or None,
            "services": state.services,
            **decision_figures(self.settings, self._options(state, age), alert, service),
        }
