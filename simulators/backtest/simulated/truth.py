"""Which model the simulated parts follow: the true fleet file's where it suits, or else their own."""

from agent.fleet.fleet import Component, Fleet
from policies.baseline.policy import BaselineSettings
from policies.condition.model import DefectModel
from policies.protocol import AnyPolicy
from policies.repair.model import RepairModel
from policies.two_scale.settings import TwoScaleModel
from simulators.backtest.simulated.contender import CannotSimulate


def true_table(part: Component, truth: Fleet | None) -> Component | None:
    tables = truth.components if truth else ()
    named = [
        one for one in tables if one.name.casefold() == part.name.casefold() and one.policy.settings.model
    ]
    return min(named, key=lambda one: one.assets != part.assets, default=None)


def truth_of(part: Component, table: Component | None) -> AnyPolicy:
    own = part.policy.settings
    if table is None:
        if own.model is None:
            raise CannotSimulate("it has no `model` of how parts fail; add one, or give one with --truth")
        return part.policy
    model = table.policy.settings.model
    if table.meter != part.meter:
        raise CannotSimulate(
            f"its meter is {part.meter} and the true model's is {table.meter}; make them alike"
        )
    if isinstance(own, BaselineSettings):
        fits = isinstance(model, RepairModel | DefectModel | TwoScaleModel)
    elif part.policy_name == "alarm":
        fits = isinstance(model, DefectModel)
    elif part.program:
        fits = table.policy_name == part.policy_name
    else:
        fits = type(model) is type(own.model)
    if getattr(own, "second_meter", None) and fits:
        fits = own.second_meter == table.policy.settings.second_meter
    if not fits:
        raise CannotSimulate(
            f"the true {table.policy_name} model does not suit the policy {part.policy_name}; "
            "give it the same kind of model, on the same meters"
        )
    return table.policy
