"""Policies and plans from the keys of a fleet file."""

from collections.abc import Iterable, Mapping
from typing import Any

from policies.errors import InputError, quoted
from policies.findings import Findings
from policies.interface.plain import plain
from policies.protocol import AnyPolicy, ProgramPolicy
from policies.registry import POLICIES, names_of, policy_type
from policies.tables.components import read_policies


def make_policy(policy: str | type[AnyPolicy], **settings: Any) -> AnyPolicy:
    """A policy, by its name in a fleet file or its class, with the keys of a `[[component]]` table.

    For `block` and `inspection`, `program` is a dict with the keys of a `[[program]]` table.
    Raises InputError for a key or value that a fleet file could not hold.

    >>> model = {"repair": "minimal", "shape": 2, "scale": 1000}
    >>> policy = make_policy("periodic", model=model, cost={"preventive": 1, "failure": 4})
    >>> round(policy.plan.figures["interval"])
    500
    """
    table, programs = {**plain(settings), "policy": policy}, []
    if _has_program(policy):
        if not isinstance(table.get("program"), dict):
            raise InputError(
                f"program: {policy} works in scheduled downs; give a dict such as {{'interval': 500}}"
            )
        programs = [{"name": "main", **table["program"]}]
        table["program"] = programs[0]["name"]
    try:
        return read_policies([table], programs)[0]
    except InputError as error:
        raise InputError(str(error).removeprefix("component 1: ")) from None


def plan_program(components: Iterable[Mapping[str, Any]], **settings: Any) -> Findings:
    """The best interval between downs that several components share, and each one's count of downs.

    A component is a dict of keys for `block` or `inspection`, with its `name` and `policy`. `settings`
    are the keys of a `[[program]]` table.

    >>> cost = {"preventive": 1, "failure": 1, "repair": 4}
    >>> brakes = {"name": "brakes", "policy": "block", "model": {"shape": 2, "scale": 1000}, "cost": cost}
    >>> plan = plan_program([brakes], down_cost=1, interval=100)
    >>> plan.figures["components"]["brakes"]["every"] > 1
    True
    """
    program = {"name": "main", **plain(settings)}
    if isinstance(components, str | Mapping) or not isinstance(components, Iterable):
        raise InputError(f"components: {quoted(components)} will not do; give a list of dicts")
    tables = plain(list(components))
    if not tables:
        raise InputError("components: the list is empty; give a dict for each component")
    for number, table in enumerate(tables, 1):
        if not isinstance(table, dict) or not _has_program(table.get("policy")):
            raise InputError(
                f"component {number}: {quoted(table)} will not do; "
                f"give a dict whose policy is {' or '.join(names_of(ProgramPolicy))}"
            )
    policies = read_policies([{"program": program["name"], **table} for table in tables], [program])
    members = {policy.settings.name: policy for policy in policies if isinstance(policy, ProgramPolicy)}
    if len(members) < len(policies):
        raise InputError("components: two have the same name; rename one")
    whole = next(iter(members.values())).program.plan
    return Findings(
        figures={**whole.figures, "components": {name: one.plan.figures for name, one in members.items()}},
        text=whole.text,
        warnings=(
            *whole.warnings,
            *(f"{name}: {warning}" for name, one in members.items() for warning in one.plan.warnings),
        ),
    )


def _has_program(policy: object) -> bool:
    return isinstance(policy, str) and policy in POLICIES and issubclass(policy_type(policy), ProgramPolicy)
