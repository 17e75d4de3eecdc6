"""What a backtest on a log is asked, whatever its evidence."""

from agent.fleet.fleet import Component
from agent.learning.fitted import FitOptions
from policies.backtesting.world import Practice
from policies.costs import costs_of
from policies.fitting import LifeData
from policies.settings import Cost, Settings


class LogRequest:
    """A fleet file's `component`, if there is one, goes before the `terms`."""

    def __init__(
        self,
        record: LifeData,
        terms: FitOptions,
        component: Component | None,
        practice: Practice,
        unit: str,
        seed: int,
    ) -> None:
        self.record, self.terms, self.practice, self.unit, self.seed = record, terms, practice, unit, seed
        self.backtester = own = component.policy.backtester if component else None
        self.policy = component.policy_name if component else terms.policy
        """None leaves the choice to the log."""
        self.settings: Settings | None = own.settings if own else None
        self.lead = component.lead if component else terms.lead
        self.cost: Cost = (own and own.cost) or terms.cost
        self.costs = costs_of(self.settings or Settings(currency=terms.currency), self.cost)
        stated = (own.durations.replace, own.durations.failure) if own and own.durations else None
        self.downtime = (practice.downtime or stated) if record.meter in ("hours", "calendar") else None
        """The hours of a planned job and of a failure, where the meter counts hours too."""
