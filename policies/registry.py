"""Every policy that a fleet file can name. They load on demand, to keep start-up short."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, cast

if TYPE_CHECKING:
    from policies.backtesting.backtester import Backtester
    from policies.fitting import Fitter
    from policies.protocol import AnyPolicy
    from policies.settings import Settings

POLICIES = {
    "periodic": "policies.repair.tracker:Periodic",
    "dynamic": "policies.repair.tracker:Dynamic",
    "age": "policies.age.tracker:Age",
    "condition": "policies.condition.tracker:Condition",
    "two_scale": "policies.two_scale.tracker:TwoScale",
    "block": "policies.program.tracker:Block",
    "inspection": "policies.program.tracker:Inspection",
    "lease": "policies.lease.tracker:Lease",
    "fixed": "policies.baseline.fixed:Fixed",
    "alarm": "policies.baseline.alarm:Alarm",
    "run_to_failure": "policies.baseline.run_to_failure:RunToFailure",
}
FITTED = ("dynamic", "periodic", "age", "two_scale", "condition")
"""Those with a fitter, the simplest first. A log gets the first unless a later one takes it."""
USUAL = {"repaired": "dynamic", "replaced": "age", "vibration": "condition"}
"""By kind of log, the policy whose model a backtest fits unless the one on trial brings its own."""


def policy_type(name: str) -> "type[AnyPolicy]":
    found: type[AnyPolicy] = resolve_name(POLICIES[name])
    return found


def names_of(kind: type) -> list[str]:
    """Of the policies of this kind. It loads them all."""
    return [name for name in POLICIES if issubclass(policy_type(name), kind)]


def fitter_of(name: str) -> "Fitter":
    """Of a policy among FITTED."""
    return cast("Fitter", resolve_name(policy_type(name).fitter_path)(name))


def backtester_type(name: str) -> "type[Backtester]":
    """The default one, for a row of a backtest that is no policy's name."""
    from policies.protocol import Policy

    kind = policy_type(name) if name in POLICIES else Policy
    return cast("type[Backtester]", resolve_name(kind.backtester_path))


def rival(name: str, to: "Settings", **keys: Any) -> "AnyPolicy":
    """The policy of this name with these keys, on the same component as `to`."""
    kind = policy_type(name)
    return kind(kind.settings_type(name=to.name, meter=to.meter, lead=to.lead, **keys))
