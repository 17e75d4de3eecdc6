"""Reads a fleet file."""

import tomllib
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from agent.errors import InputError, quoted, suggestion
from agent.fleet.cautions import unit_cautions
from agent.fleet.fleet import Component, Fleet
from agent.fleet.programs import joined, program_of, read_programs, refuse_times
from agent.fleet.tables import convert
from policies.program.settings import ProgramSettings
from policies.program.tracker import Scheduled
from policies.registry import POLICIES, policy_type
from policies.settings import Settings

MAX_BYTES = 10_000_000
_TABLES = ("component", "program")


def load_fleet(path: Path) -> Fleet:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}; `haulwatch fit LOG --out FLEET` writes a fleet file"
        ) from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path}: over the limit of {MAX_BYTES:,} bytes; check that this is the fleet file")
    try:
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}:{line}: not UTF-8; save the file as UTF-8") from None
    return read_fleet(text, str(path))


def read_fleet(text: str, name: str = "fleet file") -> Fleet:
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: not valid TOML: {error}; mend that line") from None
    for key, tables in document.items():
        if key not in _TABLES:
            raise InputError(f"{name}: unknown key {quoted(key)}; {suggestion(key, _TABLES)}")
        if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
            raise InputError(f"{name}: start each {key} with [[{key}]], in double brackets")
    if not document.get("component"):
        raise InputError(f"{name}: no components; add a [[component]] table")
    try:
        return Fleet(_components(document["component"], read_programs(document.get("program", []))))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _components(tables: list[dict[str, Any]], programs: dict[str, ProgramSettings]) -> list[Component]:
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
    formed = {name: program_of(program, read) for name, program in programs.items()}
    components = []
    for table, settings in zip(tables, read, strict=True):
        kind = policy_type(table["policy"])
        policy = kind(settings, formed[table["program"]]) if issubclass(kind, Scheduled) else kind(settings)
        components.append(Component(table["policy"], policy, unit_cautions(table)))
    return components


def _settings(table: dict[str, Any], programs: dict[str, ProgramSettings]) -> Settings:
    name = table.get("policy")
    if name is None:
        for key in table:
            if get_close_matches(key[:50].lower(), ["policy"], cutoff=0.7):
                raise InputError(f"{quoted(key)}: unknown key; did you mean 'policy'?")
        raise InputError(f"policy is missing; {suggestion('', POLICIES)}")
    if not isinstance(name, str) or name not in POLICIES:
        raise InputError(f"policy: {quoted(name)} is unknown; {suggestion(name, POLICIES)}")
    kind = policy_type(name)
    if issubclass(kind, Scheduled):
        table = joined(table, programs)
    elif "program" in table:
        raise InputError(
            f"program: only the policies block and inspection belong to a program, not {name}; "
            "drop the key, and its orders will still name the asset's downs"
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
    _refuse_times(table, settings.meter)
    return settings


def _refuse_times(table: dict[str, Any], meter: str) -> None:
    values = {key: table.get(key) for key in ("lead", "interval", "threshold")}
    if isinstance(phases := table.get("phase"), list):
        # A lease's scale is calendar time, whatever its meter.
        values |= {f"phase[{at}].usage_limit": phase.get("usage_limit") for at, phase in enumerate(phases)}
    elif isinstance(table.get("model"), dict):
        values["model.defect_mean"] = table["model"].get("defect_mean")
        values["model.scale"] = table["model"].get("scale")
    refuse_times(values, meter)
