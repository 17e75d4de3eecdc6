"""Every policy that a fleet file can name. They load on demand, to keep start-up short."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from policies.fitting import Fitter
    from policies.protocol import AnyPolicy

POLICIES = {
    "periodic": "policies.repair.tracker:Periodic",
    "dynamic": "policies.repair.tracker:Dynamic",
    "condition": "policies.condition.tracker:Condition",
    "two_scale": "policies.two_scale.tracker:TwoScale",
    "block": "policies.program.tracker:Block",
    "inspection": "policies.program.tracker:Inspection",
    "lease": "policies.lease.tracker:Lease",
    "fixed": "policies.baseline.fixed:Fixed",
    "alarm": "policies.baseline.alarm:Alarm",
    "run_to_failure": "policies.baseline.run_to_failure:RunToFailure",
}
FITTED = ("dynamic", "periodic", "two_scale", "condition")
"""Those with a fitter, the simplest first. A log gets the first unless a later one takes it."""
UNPLANNED = "run_to_failure"
"""For a component that supports no model."""


def policy_type(name: str) -> "type[AnyPolicy]":
    found: type[AnyPolicy] = resolve_name(POLICIES[name])
    return found


def names_of(kind: type) -> list[str]:
    """Of the policies of this kind. It loads them all."""
    return [name for name in POLICIES if issubclass(policy_type(name), kind)]


def fitter_of(name: str) -> "Fitter":
    kind = policy_type(name).fitter()
    assert kind is not None, f"{name} is among FITTED, so it must define `fitter`"
    return kind(name)
