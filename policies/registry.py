"""Every policy that a fleet file can name. They load on demand, to keep start-up short."""

from pkgutil import resolve_name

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


def policy_type(name: str) -> type[AnyPolicy]:
    found: type[AnyPolicy] = resolve_name(POLICIES[name])
    return found


def names_of(kind: type) -> list[str]:
    """Of the policies of this kind. It loads them all."""
    return [name for name in POLICIES if issubclass(policy_type(name), kind)]
