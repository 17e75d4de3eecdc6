"""Writes a commented fleet file."""

import json
from collections.abc import Mapping
from textwrap import wrap
from typing import Any


def component_table(settings: Mapping[str, Any], comments: Mapping[str, str]) -> str:
    lines = ["[[component]]"]
    for key, value in settings.items():
        if key in comments:
            lines.append(comment(comments[key]))
        lines.append(f"{key} = {_value(value)}")
    return "\n".join(lines) + "\n"


def comment(text: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return "\n".join(f"# {line}" for line in wrap(printable, 96))


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return (
            "{ "
            + ", ".join(f"{key} = {_value(item)}" for key, item in value.items() if item is not None)
            + " }"
        )
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, float):
        return f"{value:.8g}"
    return json.dumps(value, ensure_ascii=False)
