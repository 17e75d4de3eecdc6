"""From a component and its truth to what a simulation needs: prices, durations and the trucks' usage."""

from math import gamma, log1p
from typing import Any

from msgspec.structs import replace

from agent.fleet.fleet import Component
from policies.condition.model import DefectModel
from policies.lease.settings import LeaseSettings
from policies.program.settings import BlockCost
from policies.protocol import AnyPolicy, Pace
from policies.two_scale.part import ratio_at
from policies.two_scale.settings import TwoScaleSettings
from policies.wording import amount
from simulators.backtest.simulated.contender import CannotSimulate, Charges, Profile, World
from simulators.backtest.simulated.lease import lease_world
from simulators.backtest.site import Site
from simulators.duty import Usage
from simulators.truck import meters_of

_PROFILES, _DUTIES = 24, 8
_READINGS_PER_LIFE, _READINGS_PER_DEFECT = 150, 60
_SHORTEST_LIFE = 0.5  # in meter units, which simulated meters show to three decimals


def world_of(component: Component, truth: AnyPolicy, site: Site, warnings: list[str]) -> World:
    own, real = component.policy.settings, truth.settings
    if isinstance(own, LeaseSettings):
        world = lease_world(own, real)
        if own.meter == "hours" and max(group.rate for group in real.groups()) > 1:
            raise CannotSimulate("its usage_rate is over 24 hours a day; give hours per calendar hour")
        if world.durations and not site.downtime:
            warnings.append("Availability counts failures only; --downtime gives services a duration too.")
    else:
        if life_scale(real) < _SHORTEST_LIFE:
            raise CannotSimulate(
                f"its parts last under {amount(_SHORTEST_LIFE, own.meter)}; check the model's scale"
            )
        durations = _durations(own) or _durations(real)
        per = getattr(own, "per", None) or own.meter
        truth = _thinned(truth, warnings)
        world = World(
            truth=truth,
            per=per,
            costs=_costs(own, real, durations, warnings),
            durations=durations,
            stops_meter=component.program is None and per != "calendar",
            profiles=_profiles(component, real, warnings),
            short_warning=_short_warning(truth.settings, own.lead),
        )
    if site.downtime:
        job, failure = site.downtime
        # A program's jobs are done within its downs, which have their own duration.
        stated = Charges(failure) if component.program else Charges(failure, job, job, job)
        world = replace(world, durations=stated)
    if world.durations and world.per not in ("hours", "calendar"):
        warnings.append(f"Availability is a share of time, so there is none for rates per {world.per}.")
        world = replace(world, durations=None)
    return world


def life_scale(settings: Any) -> float:
    model = settings.model
    if isinstance(model, DefectModel):
        return float((settings.onset.scale or 2 * model.prior_scale) + model.prior_scale)
    return float(model.scale + getattr(model, "defect_mean", 0.0))


def _short_warning(real: Any, lead: float) -> float | None:
    """The lead and a few readings, but no fewer than 5% of defects and no more than 20%."""
    model = real.model
    if not isinstance(model, DefectModel):
        return None
    least, most = (model.prior_scale * (-log1p(-share)) ** (1 / model.prior_shape) for share in (0.05, 0.2))
    return float(min(max(lead + 4 * real.readings.interval, least), most))


def _costs(own: Any, real: Any, durations: Charges | None, warnings: list[str]) -> Charges:
    cost = own.cost or real.cost
    if isinstance(cost, BlockCost):
        return Charges(cost.repair, cost.preventive, cost.failure, inspect=getattr(cost, "inspection", 0.0))
    if cost is not None:
        service = getattr(own, "service", None)
        job = cost.preventive
        return Charges(cost.failure, job, job, job if service is None else service.cost)
    if isinstance(own, TwoScaleSettings) and durations:
        warnings.append("The fleet file gives no cost, so the cost here is hours of downtime.")
        return durations
    raise CannotSimulate("it has no `cost`; add one to the fleet file")


def _durations(settings: Any) -> Charges | None:
    if hours := getattr(settings, "repair_time", None):
        return Charges(failure=hours)
    if (stated := getattr(settings, "downtime", None)) is None:
        return None
    service, job = getattr(settings, "service", None), stated.preventive
    return Charges(stated.failure, job, job, job if service is None else service.downtime)


def _profiles(component: Component, real: Any, warnings: list[str]) -> tuple[Profile, ...]:
    meters = set(meters_of(component))
    paces: dict[tuple[Pace, ...], float] = {(): 1.0}
    if isinstance(real, TwoScaleSettings):
        own = component.policy.settings
        spread = real.profiles or getattr(own, "profiles", None)
        meters |= set(real.meters if real.needs_profiles else ())
        if spread is not None:
            meters -= {real.second_meter}
            counts = list(zip(spread.listed, spread.assets or [1.0] * len(spread.listed), strict=True))
            if not 0 < len(counts) <= _PROFILES:
                counts = [(ratio_at(spread, (at + 0.5) / _PROFILES), 1.0) for at in range(_PROFILES)]
            paces = {}
            for ratio, count in counts:
                key = (Pace(real.second_meter, real.meter, ratio),)
                paces[key] = paces.get(key, 0.0) + count
    duties = _DUTIES if len(meters) > 1 else 1
    if duties > 1:
        warnings.append(
            f"The result depends on how {' and '.join(sorted(meters))} run against each other, "
            "for which typical haul trucks are assumed."
        )
    total = sum(paces.values()) * duties
    return tuple(
        Profile(Usage(f"duty {duty}", pace), count / total)
        for pace, count in paces.items()
        for duty in range(duties)
        if count
    )


def _thinned(truth: AnyPolicy, warnings: list[str]) -> AnyPolicy:
    """A sensor that reads every few seconds would leave time for only a handful of lives."""
    real = truth.settings
    if not isinstance(real.model, DefectModel):
        return truth
    delay = real.model.prior_scale * gamma(1 + 1 / real.model.prior_shape)
    usual = real.readings.interval or real.model.prior_scale / 7
    least = delay / _READINGS_PER_DEFECT
    if real.healthy or real.onset.level is None:
        least = max(least, min(life_scale(real) / _READINGS_PER_LIFE, delay / 10))
    step = usual if usual > least / 2 else least
    apart = amount(step, real.meter)
    if real.onset.scale is None:
        warnings.append(
            f"Defects are taken to start at about {amount(2 * real.model.prior_scale, real.meter)}; "
            "give `onset.scale`."
        )
    if real.readings.interval is None:
        warnings.append(f"Readings are assumed to come every {apart}; give `readings.interval`.")
    elif step > usual:
        warnings.append(f"To be quick, the simulation takes a reading only every {apart}.")
    return type(truth)(replace(real, readings=replace(real.readings, interval=step)))
