"""Reads a fleet file."""

import tomllib
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from agent.errors import InputError, quoted, suggestion
from agent.fleet.cautions import unit_cautions
from agent.fleet.fleet import Component, Fleet
from agent.fleet.tables import convert
from policies.registry import POLICIES, policy_type

MAX_BYTES = 10_000_000
_TABLES = ("component",)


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
    components: list[Component] = []
    for number, table in enumerate(document["component"], 1):
        try:
            component = _component(table)
            for other in components:
                if (other.name.casefold(), other.assets) == (component.name.casefold(), component.assets):
                    raise InputError("an earlier component has the same name and assets; rename one")
        except InputError as error:
            label = quoted(table["name"]) if "name" in table else number
            raise InputError(f"{name}: component {label}: {error}") from None
        components.append(component)
    return Fleet(components)


def _component(table: dict[str, Any]) -> Component:
    name = table.get("policy")
    if name is None:
        for key in table:
            if get_close_matches(key[:50].lower(), ["policy"], cutoff=0.7):
                raise InputError(f"{quoted(key)}: unknown key; did you mean 'policy'?")
        raise InputError(f"policy is missing; {suggestion('', POLICIES)}")
    if not isinstance(name, str) or name not in POLICIES:
        raise InputError(f"policy: {quoted(name)} is unknown; {suggestion(name, POLICIES)}")
    kind = policy_type(name)
    settings = convert({key: value for key, value in table.items() if key != "policy"}, kind.settings_type)
    if not settings.assets:
        raise InputError("assets: the list is empty; name some, or leave the key out for all assets")
    for key, text in (("name", settings.name), *(("assets", pattern) for pattern in settings.assets)):
        # Names in events are trimmed and printable, so such a one would never match.
        if not text or text != text.strip() or not text.isprintable():
            raise InputError(
                f"{key}: {quoted(text)} will not do; give a name without outer spaces or control characters"
            )
    if settings.meter not in ("hours", "calendar"):
        _refuse_times(table, settings.meter)
    return Component(name, kind(settings), unit_cautions(table))


def _refuse_times(table: dict[str, Any], meter: str) -> None:
    """These keys are on the component's own meter, where "2 weeks" would pass for 336 km."""
    values = {key: table.get(key) for key in ("lead", "interval", "threshold")}
    if isinstance(table.get("model"), dict):
        values["model.scale"] = table["model"].get("scale")
    for key, value in values.items():
        if isinstance(value, str) and value.rstrip()[-1:].isalpha():
            raise InputError(f"{key}: {quoted(value)} does not fit the meter {meter}; give a bare number")
