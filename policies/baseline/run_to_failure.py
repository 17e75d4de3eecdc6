"""The policy `run_to_failure`: no planned work."""

from policies.baseline.policy import Baseline, BaselineSettings
from policies.findings import Findings
from policies.protocol import Assessment, Moment, Observation
from policies.repair.wear import Wear

_ADVICE = "This part is left to run to failure."


class RunToFailure(Baseline[BaselineSettings, Wear]):
    """Never asks for work.

    >>> policy = RunToFailure(BaselineSettings())
    >>> policy.assess(policy.start(Moment(0)), Moment(50_000)).needs
    ()
    """

    settings_type = BaselineSettings
    state_type = Wear
    explainer_path = "policies.baseline.explaining:RunToFailureExplainer"
    backtester_path = "policies.baseline.backtesting:RunToFailureBacktester"

    def start(self, now: Moment) -> Wear:
        return Wear(since=now.age)

    def observe(self, state: Wear, seen: Observation, now: Moment) -> Wear:
        return self._worn(state, seen, now)

    def assess(self, state: Wear, now: Moment) -> Assessment:
        return self._assessment(state, now, advice=_ADVICE)

    def make_plan(self) -> Findings:
        model, cost = self.settings.model, self.settings.cost
        if model is None or cost is None:
            return Findings(figures={"advice": _ADVICE, "cost_rate": None}, text=(_ADVICE,))

        rate = self._failure_only_rate(model, cost)
        beside, price = self._beside_failure(model, cost, rate, None)
        plan = Findings(figures={"advice": _ADVICE, "cost_rate": rate, **beside}, text=(_ADVICE, price))
        return self._with_evidence(plan, model, has_limit=False)
