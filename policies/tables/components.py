"""Reads `[[component]]` tables, and gives each its policy."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from policies.downs import ProgramSettings
from policies.errors import InputError, quoted, suggestion
from policies.protocol import AnyPolicy, Policy, ProgramPolicy
from policies.registry import POLICIES, names_of, policy_type
from policies.settings import Settings
from policies.tables.checking import convert
from policies.tables.programs import joined, program_of, read_programs, refuse_times


def read_policies(
    tables: Sequence[Mapping[str, Any]], program_tables: Sequence[Mapping[str, Any]] = ()
) -> list[AnyPolicy]:
    """One for each table. Its `policy` is a registered name or, from Python, a class."""
    programs = read_programs(program_tables)
    read: list[Settings] = []
    for number, table in enumerate(tables, 1):
        try:
            settings = _settings(table, programs)
            for other in read:
                if (other.name.casefold(), other.assets) == (settings.name.casefold(), settings.assets):
                    raise InputError("an earlier component has the same name and assets; rename one")
        except InputError as error:
            label = quoted(table["name"]) if "name" in table else number
            raise InputError(f"component {label}: {error}") from None
        read.append(settings)
    entries = list(zip(map(_kind, tables), read, (table.get("program") for table in tables), strict=True))
    formed = {
        name: program_of(program, [(kind, settings) for kind, settings, own in entries if own == name])
        for name, program in programs.items()
    }
    return [
        kind(settings, formed[own or ""]) if issubclass(kind, ProgramPolicy) else kind(settings)
        for kind, settings, own in entries
    ]


def _kind(table: Mapping[str, Any]) -> type[AnyPolicy]:
    name = table.get("policy")
    if isinstance(name, type) and issubclass(name, Policy):
        needed = ("settings_type", "state_type")
        if lacking := [key for key in needed if not hasattr(name, key)] + sorted(name.__abstractmethods__):
            raise InputError(f"policy: the class {name.__name__} is incomplete; define {', '.join(lacking)}")
        return name
    if name is None:
        for key in table:
            if get_close_matches(key[:50].lower(), ["policy"], cutoff=0.7):
                raise InputError(f"{quoted(key)}: unknown key; did you mean 'policy'?")
        raise InputError(f"policy is missing; {suggestion('', POLICIES)}")
    if not isinstance(name, str) or name not in POLICIES:
        raise InputError(f"policy: {quoted(name)} is unknown; {suggestion(name, POLICIES)}")
    return policy_type(name)


def _settings(table: Mapping[str, Any], programs: Mapping[str, ProgramSettings]) -> Settings:
    kind = _kind(table)
    if issubclass(kind, ProgramPolicy):
        table = joined(table, programs)
    elif "program" in table:
        raise InputError(
            f"program: only the policies {' and '.join(names_of(ProgramPolicy))} belong to a program, "
            f"not {table['policy']}; drop the key, and its orders will still name the asset's downs"
        )
    settings = convert({key: value for key, value in table.items() if key != "policy"}, kind.settings_type)
    if not settings.assets:
        raise InputError("assets: the list is empty; name some, or leave the key out for all assets")
    for key, text in (("name", settings.name), *(("assets", pattern) for pattern in settings.assets)):
        # Names in events are trimmed and printable, so such a one would never match.
        if not text or text != text.strip() or not text.isprintable():
            raise InputError(
                f"{key}: {quoted(text)} will not do; give a name without outer spaces or control characters"
            )
    refuse_times(table, settings.on_the_meter, settings.meter)
    return settings
