"""A defect that an inspection finds calls for a new part, also under a policy that reads no inspections."""

from policies.protocol import AnyPolicy, Limit, Need, Observation
from policies.wording import amount


def is_unheeded(seen: Observation, policy: AnyPolicy) -> bool:
    """Whether this is a defect that the policy itself would pass over."""
    return seen.defect and "inspection" not in policy.observes


def with_defect(needs: tuple[Need, ...], policy: AnyPolicy, age: float) -> tuple[Need, ...]:
    """The policy's needs, with the replacement due since the defect was found at this age."""
    meter = policy.settings.meter
    found = amount(max(0.0, age), meter)
    reason = f"An inspection found a defect at age {found}, so the part is due for replacement."
    return (Need("replace", (Limit(meter, age, reason),)), *(one for one in needs if one.action != "replace"))
