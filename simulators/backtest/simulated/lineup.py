"""The alternatives that fit a component. They are planned from the fleet file's model, as its policy is."""

from math import ceil, inf
from typing import Any

from msgspec.structs import asdict, replace

from agent.fleet.fleet import Component
from policies.baseline.alarm import Alarm, AlarmSettings
from policies.baseline.fixed import Fixed, FixedSettings
from policies.baseline.policy import BaselineSettings
from policies.baseline.run_to_failure import RunToFailure
from policies.condition.model import DefectModel
from policies.condition.plan import best_fixed_age
from policies.condition.settings import ConditionSettings
from policies.condition.tracker import Condition
from policies.lease.settings import LeaseSettings
from policies.lease.tracker import Lease
from policies.protocol import AnyPolicy, Observation
from policies.registry import POLICIES, policy_type
from policies.repair.model import RepairModel
from policies.repair.rates import CostCurves
from policies.repair.tracker import Dynamic, DynamicSettings, Periodic, PeriodicSettings
from policies.settings import Cost, Limits
from policies.two_scale.settings import TwoScaleModel, TwoScaleSettings
from policies.two_scale.tracker import TwoScale
from policies.wording import amount, number
from simulators.backtest.simulated.contender import Contender, World
from simulators.backtest.simulated.lease import ScheduledLease
from simulators.backtest.simulated.tuning import best_alarm
from simulators.backtest.site import Site

IDEAL = "ideal"
_FAILURE = Observation("failure")
_SENSOR_KEYS = ("model", "onset", "healthy", "readings")
# A part that is never renewed is followed for this many Weibull scales, or so many minimal repairs.
_SCALES, _REPAIRS = 4.0, 30.0


def lineup(component: Component, world: World, site: Site, knows_truth: bool) -> dict[str, Contender]:
    """The component's own policy comes first. With `knows_truth`, the last is the best for the true model."""
    own, real = component.policy.settings, world.truth.settings
    if isinstance(own, LeaseSettings):
        return _leases(replace(own, start=None), real, site, knows_truth)
    trial = component.policy
    belief = own if type(own.model) is type(real.model) else real
    renews = (trial if belief is own else world.truth).renews(_FAILURE)
    basics: dict[str, Any] = {"name": own.name, "meter": own.meter, "lead": own.lead}
    plain = {**basics, "on_failure": "replace" if renews else "repair"}
    if isinstance(own, BaselineSettings) and renews:
        trial = type(trial)(replace(own, on_failure="replace"))
    policies: dict[str, AnyPolicy] = {component.policy_name: trial}
    policies.setdefault("run_to_failure", RunToFailure(BaselineSettings(**plain)))

    def enter(name: str, prefix: str, policy: AnyPolicy) -> None:
        if name not in policies:
            policies[name] = policy
        elif _setting(policy) != _setting(policies[name]):
            policies[f"{prefix}_{name}"] = policy

    if site.schedule:
        enter("fixed", "site", Fixed(FixedSettings(**plain, interval=site.schedule)))
    if site.alarm and isinstance(real.model, DefectModel):
        enter("alarm", "site", Alarm(AlarmSettings(**basics, level=site.alarm)))
    if isinstance(belief.model, DefectModel):
        belief = replace(belief, readings=replace(belief.readings, interval=real.readings.interval))
    cost = Cost(preventive=world.costs.replace, failure=world.costs.failure)
    for name, policy in _planned(own, belief, basics, cost, world, renews).items():
        enter(name, "best", policy)
    if knows_truth:
        best = _planned(own, real, basics, cost, world, renews, only_best=True)
        policies[IDEAL] = best.get(component.policy_name) or next(
            iter(best.values()), policies["run_to_failure"]
        )
    return {name: _contender(policy, real.model) for name, policy in policies.items()}


def _planned(
    own: Any,
    belief: Any,
    basics: dict[str, Any],
    cost: Cost,
    world: World,
    renews: bool,
    only_best: bool = False,
) -> dict[str, AnyPolicy]:
    """The policies that the model of `belief` supports, at their best limits, the most capable first."""
    model = belief.model
    plain = {**basics, "on_failure": "replace"}
    found: dict[str, AnyPolicy] = {}
    if isinstance(model, DefectModel):
        sensor = {key: getattr(belief, key) for key in _SENSOR_KEYS}
        if isinstance(own, ConditionSettings):
            if only_best and (belief.healthy or belief.onset.level):
                return {"condition": Condition(replace(own, **sensor))}
        elif belief.onset.scale if belief.healthy else belief.onset.level:
            found["condition"] = Condition(ConditionSettings(**basics, **sensor, cost=cost))
            if only_best:
                return found
        level, run = best_alarm(Alarm(AlarmSettings(level=1, **sensor)), world.costs, own.lead)
        found["alarm"] = Alarm(AlarmSettings(**basics, level=level, consecutive=run))
        if age := best_fixed_age(model, belief.onset, cost)[0]:
            found["fixed"] = Fixed(FixedSettings(**plain, interval=age))
    elif isinstance(model, TwoScaleModel):
        aims = asdict(own if isinstance(own, TwoScaleSettings) else replace(belief, cost=cost))
        aims |= {**basics, "model": model, "profiles": belief.profiles or aims["profiles"], "limits": None}
        try:
            best = found["two_scale"] = TwoScale(TwoScaleSettings(**aims))
        except ValueError:
            return {}  # Pinned limits need neither profiles nor stakes, and a plan needs both.
        if limit := best.plan.figures.get(f"{own.meter}_only_limit"):
            found[f"{own.meter}_only"] = TwoScale(replace(best.settings, limits=Limits(**{own.meter: limit})))
    elif renews:
        life = TwoScaleModel(shape=min(max(model.shape, 0.05), 200), scale=model.scale)
        second = "cycles" if own.meter == "hours" else "hours"
        ageing = TwoScale(TwoScaleSettings(**basics, second_meter=second, model=life, cost=cost))  # type: ignore[arg-type]
        if limit := ageing.limits.get(own.meter):
            found["fixed"] = Fixed(FixedSettings(**plain, interval=limit))
    else:
        found["dynamic"] = Dynamic(DynamicSettings(**basics, model=model, cost=cost))
        found["periodic"] = Periodic(PeriodicSettings(**basics, model=model, cost=cost))
    return found


def _leases(own: LeaseSettings, real: LeaseSettings, site: Site, knows_truth: bool) -> dict[str, Contender]:
    entries: dict[str, tuple[Lease, str]] = {
        "lease": (Lease(own), "services as planned"),
        "run_to_failure": (ScheduledLease(own, None), "no services, only the contract's overhauls"),
    }
    if site.schedule:
        entries["fixed"] = (
            ScheduledLease(own, site.schedule),
            f"a service every {amount(site.schedule, own.meter)}",
        )
    if knows_truth:
        entries[IDEAL] = Lease(replace(real, start=None)), "services planned from the true model"
    return {
        name: Contender(component=Component("lease", policy), setting=setting)
        for name, (policy, setting) in entries.items()
    }


def _contender(policy: AnyPolicy, true_model: object) -> Contender:
    name = next(name for name in POLICIES if policy_type(name) is type(policy))
    contender = Contender(component=Component(name, policy), setting=_setting(policy))
    replaces = getattr(policy, "limit", getattr(policy.settings, "action", None) == "replace")
    if replaces or policy.renews(_FAILURE):
        return contender
    assert isinstance(true_model, RepairModel)
    if CostCurves(true_model, Cost(preventive=1, failure=1)).run_to_failure_rate is not None:
        settling = 0 if true_model.shape == 1 else ceil(min(6 / (1.001 - true_model.wear_left), 300))
        return replace(contender, settling=settling)
    scales = min(_SCALES, _REPAIRS ** min(1 / true_model.shape, 1.0))
    horizon = float(f"{scales * true_model.scale:.2g}")
    setting = f"{contender.setting}, over a part's first {amount(horizon, policy.settings.meter)}"
    return replace(contender, horizon=horizon, setting=setting)


def _setting(policy: AnyPolicy) -> str:
    settings = policy.settings
    if isinstance(policy, Periodic) and policy.limit:
        return f"every {amount(policy.limit, settings.meter)}"
    if isinstance(policy, Dynamic) and policy.limit:
        return f"at a virtual age of {amount(policy.limit, settings.meter)}"
    if isinstance(policy, Alarm):
        run = f", {settings.consecutive} readings in a row" * (settings.consecutive > 1)
        return f"at a vibration of {number(settings.level)}{run}"
    if isinstance(policy, Condition):
        return "by the life left at each reading"
    limits = (
        policy.limits
        if isinstance(policy, TwoScale)
        else settings.by_meter()
        if isinstance(policy, Fixed)
        else {}
    )
    stated = " or ".join(amount(limit, meter) for meter, limit in limits.items() if limit < inf)
    job = "a service " * (getattr(settings, "action", None) == "service")
    return f"{job}every {stated}" if stated else "no planned work"
