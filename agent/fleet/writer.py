"""Writes a commented fleet file."""

import json
import re
from collections.abc import Mapping
from textwrap import wrap
from typing import Any

_SENTENCE = 60  # A list with an item longer than this gets a line for each.


def component_table(settings: Mapping[str, Any], comments: Mapping[str, str]) -> str:
    """Numbers keep eight digits, and a key whose value is None is left out."""
    lines = ["[[component]]"]
    for key, value in settings.items():
        if value is None:
            continue
        if key in comments:
            lines.append(comment(comments[key]))
        lines.append(f"{_key(key)} = {_value(value)}")
    return "\n".join(lines) + "\n"


def comment(text: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return "\n".join(f"# {line}" for line in wrap(printable, 96, break_on_hyphens=False))


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return (
            "{ "
            + ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items() if item is not None)
            + " }"
        )
    if isinstance(value, list | tuple):
        items = list(map(_value, value))
        if any(len(item) > _SENTENCE for item in items):
            return "[\n" + "".join(f"  {item},\n" for item in items) + "]"
        return "[" + ", ".join(items) + "]"
    if isinstance(value, float):
        return f"{value:.8g}"
    # JSON's escapes are TOML's too, but JSON leaves DEL bare.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
