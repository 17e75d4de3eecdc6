"""What a backtest asks of a policy.

By default, one with `new_part` and a `cost` is simulated against running to failure and the site's
practice, and no log can try it.
"""

from collections.abc import Mapping
from functools import cached_property
from random import Random
from typing import Any, ClassVar, Literal

from policies.backtesting import ALARM, IDEAL, SCHEDULE, UNPLANNED
from policies.backtesting.failures import FailureLog, Learner, OverhaulRule
from policies.backtesting.truth import Truth
from policies.backtesting.vibration import AlarmRule, VibrationFold
from policies.backtesting.world import CannotSimulate, Charges, Contender, Practice, Usage, World, meters_of
from policies.fitting import FitRequest
from policies.protocol import FAILURE, AnyPolicy, Policy
from policies.registry import USUAL, backtester_type, rival
from policies.settings import Cost, Meter, Settings
from policies.wording import amount

_DUTIES = 8
_SHORTEST_LIFE = 0.5  # in meter units, which simulated meters show to three decimals


class Backtester:
    truth_type: ClassVar[type[Truth]] = Truth
    evidence: ClassVar[Literal["failures", "vibration"] | None] = None
    """The kind of log that can try it."""
    failure_ends_life: ClassVar[bool | None] = None
    """What its limits assume. None leaves it to the log."""
    titles: ClassVar[Mapping[str, str]] = {}
    """For its rows `NAME`, `best_NAME` and `site_NAME`, where "the NAME policy" will not do."""
    follows_model: ClassVar[bool] = True
    """Whether a wrong model moves its limits."""
    event_work: ClassVar[float] = 1.0
    """How much of a simulation's budget one event takes."""

    services: bool = False
    """Whether it may order a service, which no log can try."""
    rule: OverhaulRule | None = None
    """Its pinned limits, which a failure log tries as they stand."""
    alarm: AlarmRule | None = None
    """Likewise for a vibration log. The policy must do just what this rule does."""
    quiet_level: float = 0.0
    """A reading under this tells it only that the part is still sound."""
    other_meters: frozenset[Meter] = frozenset()
    """Those that a log must have, besides the meters of its limits."""

    def __init__(self, policy: AnyPolicy) -> None:
        self.policy, self.settings = policy, policy.settings
        self.per: Meter = self.settings.meter
        """Its simulated rates are per unit of this."""
        self.simulates = type(policy).new_part is not Policy.new_part
        """Whether its class can draw parts, given a model."""
        # Any table with the keys `preventive` and `failure` will do for these two.
        tables: list[Any] = [getattr(self.settings, key, None) for key in ("cost", "downtime")]
        self.cost, hours = (one if {"preventive", "failure"} <= set(dir(one)) else None for one in tables)
        self.durations = Charges.of(hours.preventive, hours.failure) if hours else None

    @cached_property
    def truth(self) -> Truth | None:
        """Its own model, if it has one."""
        return None if self.policy.new_part(Random(0)) is None else self.truth_type(self.policy)

    def setting(self) -> str:
        """In a planner's words: `every 9,158 h`."""
        return "as in the fleet file"

    def overhauls(self) -> bool:
        """Whether it ever orders a new part."""
        return True

    def suits(self, truth: Truth) -> bool:
        """Whether it can be tried on parts that follow another fleet file's model."""
        return type(truth) is self.truth_type if truth.general else type(truth.policy) is type(self.policy)

    def prices(self, true: "Backtester", warnings: list[str]) -> Charges:
        if (cost := self.cost or true.cost) is None:
            raise CannotSimulate("it has no `cost`; add one to the fleet file")
        return Charges.of(cost.preventive, cost.failure)

    def world(self, truth: Truth, practice: Practice, warnings: list[str]) -> World:
        """Parts and usage are the truth's, and so are any prices or durations that this policy lacks."""
        if truth.life() < _SHORTEST_LIFE:
            shortest = amount(_SHORTEST_LIFE, self.settings.meter)
            raise CannotSimulate(f"its parts last under {shortest}; check the model's scale")
        true, truth = truth.policy.backtester, truth.simplified(warnings)
        costs = self.prices(true, warnings)
        paces, meters = truth.paces(self.settings, set(meters_of(self.policy)))
        duties = _DUTIES if len(meters) > 1 else 1
        if duties > 1:
            warnings.append(
                f"The result depends on how {' and '.join(sorted(meters))} run against each other, "
                "for which typical haul trucks are assumed."
            )
        total = sum(paces.values()) * duties
        profiles = tuple(
            Usage(f"duty {duty}", pace, count / total)
            for pace, count in paces.items()
            for duty in range(duties)
            if count
        )
        durations = self.durations or true.durations
        return World(truth=truth, per=self.per, costs=costs, durations=durations, profiles=profiles)

    def lineup(self, name: str, world: World, practice: Practice, knows_truth: bool) -> dict[str, Contender]:
        """This policy under its `name`, then its rivals. With `knows_truth`, the last is the ideal one."""
        own, truth = self.settings, world.truth
        belief = truth.as_believed(self.truth)
        renews = belief.policy.renews(FAILURE)
        on_failure = "replace" if renews else "repair"
        policies = {name: self.adapted(renews)}
        policies.setdefault(UNPLANNED, rival(UNPLANNED, own, on_failure=on_failure))

        def enter(prefix: str, key: str, policy: AnyPolicy) -> None:
            if policies.setdefault(key, policy).backtester.setting() != policy.backtester.setting():
                policies[f"{prefix}_{key}"] = policy

        if practice.schedule:
            enter("site", SCHEDULE, rival(SCHEDULE, own, on_failure=on_failure, interval=practice.schedule))
        if practice.alarm and truth.reading_interval:
            enter("site", ALARM, rival(ALARM, own, level=practice.alarm))
        cost = Cost(preventive=world.costs.replace, failure=world.costs.failure)
        for key, policy in belief.rivals(own, cost, renews).items():
            enter("best", key, policy)
        if knows_truth and truth.general:
            policies[IDEAL] = truth.ideal(name, own, cost, renews) or policies[UNPLANNED]
        return {key: policy.backtester.contender(truth) for key, policy in policies.items()}

    def adapted(self, renews: bool) -> AnyPolicy:
        """The policy as it is tried, given whether a failure renews the part."""
        return self.policy

    def contender(self, truth: Truth) -> Contender:
        if self.overhauls() or self.policy.renews(FAILURE):
            return Contender(self.policy, self.setting())
        if (settling := truth.settling()) is not None:
            return Contender(self.policy, self.setting(), settling=settling)
        horizon = float(f"{truth.horizon():.2g}")
        setting = f"{self.setting()}, over a part's first {amount(horizon, self.settings.meter)}"
        return Contender(self.policy, setting, horizon)

    @classmethod
    def learner(cls, log: FailureLog) -> Learner:
        """Fits the folds of a failure log. A policy with a pinned `rule` can keep the usual one."""
        return backtester_type(USUAL["replaced" if log.replaced else "repaired"]).learner(log)

    @classmethod
    def fit_fold(cls, request: FitRequest, own: Settings | None, draws: int, random: Random) -> VibrationFold:
        """Likewise for one fold of a vibration log, with `draws` endings for a life that did not fail."""
        return backtester_type(USUAL["vibration"]).fit_fold(request, own, draws, random)
