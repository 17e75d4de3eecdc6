"""Reads a fleet file."""

import tomllib
from pathlib import Path

from agent.fleet.cautions import unit_cautions
from agent.fleet.fleet import Component, Fleet
from policies.errors import InputError, quoted, suggestion
from policies.tables.components import read_policies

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
        policies = read_policies(document["component"], document.get("program", []))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    paired = zip(document["component"], policies, strict=True)
    return Fleet([Component(table["policy"], policy, unit_cautions(table)) for table, policy in paired])
