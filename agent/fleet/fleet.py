"""A checked fleet file: which components each asset has."""

import re
from collections.abc import Sequence
from datetime import date, datetime
from fnmatch import translate
from hashlib import blake2b
from typing import Any

import msgspec

from agent.events.event import Event
from agent.fleet.cautions import lead_cautions
from agent.orders.order import is_order_of
from policies.costs import costs_of
from policies.errors import quoted, suggestion
from policies.findings import Findings, renamed_apart
from policies.points import SCALE_OF
from policies.protocol import AnyPolicy, Program
from policies.renewals import RenewalRule
from policies.settings import Settings

# `plan --json` has these beside the figures.
_PLAN_KEYS = frozenset(("policy", "meter", "costs", "warnings"))
_encode = msgspec.msgpack.Encoder().encode


class Component:
    """One `[[component]]` table, with its policy ready for use."""

    def __init__(self, policy_name: str, policy: AnyPolicy, cautions: tuple[str, ...] = ()) -> None:
        self._cautions = cautions
        settings: Settings = policy.settings
        self.policy_name, self.policy = policy_name, policy
        self.name, self.meter, self.lead, self.assets = (
            settings.name,
            settings.meter,
            settings.lead,
            settings.assets,
        )
        self.costs = costs_of(settings)
        self.renewal_rule = RenewalRule.of(policy)
        self.program = self.renewal_rule.program
        self.encode_memory = _encode
        self.decode_memory = msgspec.msgpack.Decoder(policy.state_type).decode
        self._pattern = re.compile("|".join(map(translate, settings.assets)) or "(?!)")

    def plan(self) -> Findings:
        """The policy's plan, with warnings about the settings."""
        plan = self.policy.plan
        warnings = (*self._cautions, *lead_cautions(self.policy), *plan.warnings)
        return msgspec.structs.replace(
            plan, figures=renamed_apart(plan.figures, _PLAN_KEYS), warnings=warnings
        )

    def fits(self, asset: str) -> bool:
        return asset in self.assets or self._pattern.match(asset) is not None


def _programs_of(components: Sequence[Component]) -> tuple[Program, ...]:
    return tuple(dict.fromkeys(part.program for part in components if part.program))


def _digested(settings: Settings) -> dict[str, Any]:
    """A key that a release lacked is left out while unused, so that its stores match their fleet files."""
    keys: dict[str, Any] = msgspec.to_builtins(
        msgspec.structs.replace(settings, assets=()), builtin_types=(datetime, date)
    )
    for table, key in ((keys, "currency"), (keys, "evidence"), (keys.get("cost") or {}, "placeholder")):
        if not table.get(key):
            table.pop(key, None)
    return keys


class Equipment:
    """The components of one asset."""

    def __init__(self, components: Sequence[Component]) -> None:
        self.components = tuple(components)
        self._names = {part.name.casefold(): part.name for part in components}
        self.sample_scales = sum({1 << SCALE_OF[part.meter] for part in components if part.policy.observes})
        self.programs = _programs_of(components)
        terms: list[object] = [(part.policy_name, _digested(part.policy.settings)) for part in components]
        # Any member can move a program's interval, also one that this asset lacks.
        terms += [(program.settings, list(map(_digested, program.members))) for program in self.programs]
        self.digest = blake2b(_encode(terms), digest_size=8).hexdigest()
        """Changes with anything that bears on the asset's orders."""

    def has(self, component: str) -> bool:
        return component.casefold() in self._names

    def component(self, name: str) -> Component | None:
        return next((part for part in self.components if part.name.casefold() == name.casefold()), None)

    def target(self, event: Event) -> str:
        """The name of the component that an event is about. Raises LookupError with the mend."""
        if not self.components:
            raise LookupError(
                f"no component of the fleet file fits asset {quoted(event.asset)}; "
                "add it to an assets pattern"
            )
        if event.component is not None:
            if name := self._names.get(event.component.casefold()):
                return name
            mend = suggestion(event.component, self._names.values())
            raise LookupError(
                f"component {quoted(event.component)} is not in the fleet file for this asset; {mend}"
            )
        for part in self.components:
            if is_order_of(event.order, event.asset, part.name):
                return part.name
        readers = [part for part in self.components if event.type in part.policy.observes]
        candidates = readers or self.components
        if len(candidates) == 1:
            return candidates[0].name
        names = ", ".join(part.name for part in candidates)
        raise LookupError(f"this {event.type} event could be about any of {names}; add its component")


class Fleet:
    def __init__(self, components: Sequence[Component]) -> None:
        self.components = tuple(components)
        self.programs = _programs_of(components)
        self._kinds: dict[tuple[bool, ...], Equipment] = {}

    def equipment(self, asset: str) -> Equipment:
        """Where two tables of one name fit an asset, the first wins."""
        fits = tuple([component.fits(asset) for component in self.components])
        if fits not in self._kinds:
            chosen: dict[str, Component] = {}
            for component, fitted in zip(self.components, fits, strict=True):
                if fitted:
                    chosen.setdefault(component.name.casefold(), component)
            self._kinds[fits] = Equipment(list(chosen.values()))
        return self._kinds[fits]

    def labelled(self) -> dict[str, Component]:
        """Components by name, with their asset patterns where a name repeats."""
        names = [component.name for component in self.components]
        return {
            part.name if names.count(part.name) == 1 else f"{part.name} ({', '.join(part.assets)})": part
            for part in self.components
        }
