"""Checks a TOML table against a settings type, with errors that a planner can act on."""

import math
import re
from collections.abc import Mapping
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from policies.errors import InputError, quoted, suggestion
from policies.tables.durations import read_duration

T = TypeVar("T")

_PLAIN_WORDS = {
    " | null": "",
    "`float`": "a number",
    "`int`": "a whole number",
    "`str`": "text",
    "`bool`": "true or false",
    "`object`": "a table",
    "`array`": "a list",
    "Object missing required field": "add the missing key",
    " | ": " or ",
}


def convert(table: Mapping[str, Any], kind: type[T]) -> T:
    """Raises InputError with the path of the faulty key."""
    prepared = _prepared(table, inspect.type_info(kind), "")
    try:
        return msgspec.convert(prepared, kind)
    except msgspec.ValidationError as error:
        message, _, path = str(error).partition(" - at `$")
        path = path.strip(".`")
        for term, plain in _PLAIN_WORDS.items():
            message = message.replace(term, plain)
        message = message[0].lower() + message[1:]
        if message.startswith("expected"):
            message = f"{quoted(_value_at(table, path))} will not do; {message.partition(', got')[0]}"
        raise InputError(f"{path}: {message}" if path else message) from None


def _prepared(value: Any, kind: inspect.Type, path: str) -> Any:
    """The value with durations in hours. Refuses unknown keys and words, and numbers that are none."""
    options, duration = _options(kind)
    words = [word for option in options if isinstance(option, inspect.LiteralType) for word in option.values]
    if isinstance(value, float) and not math.isfinite(value):
        if value == math.inf and "inf" in words:
            return "inf"
        raise InputError(f"{path}: {value} will not do; give a finite number")
    if isinstance(value, str) and value not in words:
        if duration:
            try:
                return read_duration(value)
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
        if words and not any(isinstance(option, inspect.StrType) for option in options):
            raise InputError(f"{path}: {quoted(value)} is unknown; {suggestion(value, map(str, words))}")
    for option in options:
        if isinstance(value, dict) and isinstance(option, inspect.StructType):
            fields = {field.encode_name: field.type for field in option.fields}
            for key in (key for key in value if key not in fields):
                raise InputError(f"{_joined(path, key)}: unknown key; {suggestion(key, fields)}")
            return {key: _prepared(item, fields[key], _joined(path, key)) for key, item in value.items()}
        if isinstance(value, dict) and isinstance(option, inspect.DictType):
            return {
                _prepared(key, option.key_type, path): _prepared(item, option.value_type, _joined(path, key))
                for key, item in value.items()
            }
        if isinstance(option, inspect.CollectionType):
            if isinstance(value, list):
                return [
                    _prepared(item, option.item_type, f"{path}[{index}]") for index, item in enumerate(value)
                ]
            if isinstance(value, str) and value not in words:
                return [value]
    return value


def _options(kind: inspect.Type) -> tuple[list[inspect.Type], bool]:
    """The types that a value may have, and whether one of them is a duration."""
    if isinstance(kind, inspect.Metadata):
        options, duration = _options(kind.type)
        return options, duration or bool((kind.extra or {}).get("duration"))
    if isinstance(kind, inspect.UnionType):
        parts = [_options(member) for member in kind.types]
        return [option for options, _ in parts for option in options], any(duration for _, duration in parts)
    return [kind], False


def _joined(path: str, key: str) -> str:
    key = key if key.isprintable() and 0 < len(key) <= 60 else quoted(key)
    return f"{path}.{key}" if path else key


def _value_at(table: Any, path: str) -> Any:
    for key in re.findall(r"[^.\[\]]+", path):
        if isinstance(table, dict) and key in table:
            table = table[key]
        elif isinstance(table, list) and key.isdigit():
            table = table[int(key)]
    return table
