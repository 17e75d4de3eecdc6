"""Reads the `[[program]]` tables of a fleet file, and finds the one that a component names."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from policies.downs import ProgramSettings
from policies.errors import InputError, quoted, suggestion
from policies.protocol import Program
from policies.settings import Settings
from policies.tables.checking import convert

_ON_THE_METER = ("interval", "first_down", "step", "max_interval")


def read_programs(tables: Sequence[Mapping[str, Any]]) -> dict[str, ProgramSettings]:
    programs: dict[str, ProgramSettings] = {}
    for number, table in enumerate(tables, 1):
        try:
            program = convert(table, ProgramSettings)
            if program.name != program.name.strip() or not program.name.isprintable():
                raise InputError("name: give one without outer spaces or control characters")
            if program.name in programs:
                raise InputError("an earlier program has the same name; rename one")
            refuse_times(table, _ON_THE_METER, program.meter)
        except InputError as error:
            label = quoted(table["name"]) if "name" in table else number
            raise InputError(f"program {label}: {error}") from None
        programs[program.name] = program
    return programs


def joined(table: Mapping[str, Any], programs: Mapping[str, ProgramSettings]) -> dict[str, Any]:
    """The table of a program's component, with the program's meter."""
    name = table.get("program")
    if not programs:
        raise InputError(
            f"policy {quoted(table['policy'])} works in scheduled downs; "
            "add a [[program]] table, and give its name here as `program`"
        )
    if name is None:
        raise InputError(f"program is missing; {suggestion('', programs)}")
    if not isinstance(name, str) or name not in programs:
        raise InputError(f"program: {quoted(name)} is unknown; {suggestion(name, programs)}")
    meter = programs[name].meter
    if table.get("meter", meter) != meter:
        raise InputError(
            f"meter: {quoted(table['meter'])} is not {meter}, the meter of program {quoted(name)}; "
            "set `meter` in the [[program]] table only"
        )
    return {**table, "meter": meter}


def program_of(program: ProgramSettings, members: Sequence[tuple[Any, Settings]]) -> Program:
    """`members` has the policy class and the settings of each component that names the program."""
    try:
        if not members:
            raise ValueError("no component names it; give one its name as `program`, or remove it")
        kind: type[Program] = members[0][0].program_type
        return kind(program, [settings for _, settings in members])
    except ValueError as error:
        raise InputError(f"program {quoted(program.name)}: {error}") from None


def refuse_times(table: Mapping[str, Any], keys: Collection[str], meter: str, place: str = "") -> None:
    """These keys of a checked table are on the meter, where "2 weeks" would pass for 336 km."""
    for key, value in table.items() if meter not in ("hours", "calendar") else ():
        if key in keys and isinstance(value, str) and value.rstrip()[-1:].isalpha():
            raise InputError(
                f"{place}{key}: {quoted(value)} does not fit the meter {meter}; give a bare number"
            )
        inner = [one.removeprefix(f"{key}.") for one in keys if one.startswith(f"{key}.")]
        for at, one in enumerate(value if isinstance(value, list) else [value]) if inner and value else ():
            refuse_times(one, inner, meter, f"{key}[{at}]." if isinstance(value, list) else f"{key}.")
