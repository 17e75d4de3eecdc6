"""Prints JSON with members too long to hold in memory at once."""

from collections.abc import Iterator, Mapping

import click
from msgspec import json


def print_paged(report: Mapping[str, object], ending: bytes = b"\n}\n") -> None:
    """An iterator gives an object or array in pages. An empty one has a single, empty page."""
    for number, (name, value) in enumerate(report.items()):
        click.echo((b",\n  " if number else b"{\n  ") + json.encode(name) + b": ", nl=False)
        if not isinstance(value, Iterator):
            click.echo(_indented(value), nl=False)
            continue
        closer = b""
        for text in map(_indented, value):
            inside = text[1:-1].rstrip()
            click.echo((b"," if closer else text[:1]) + inside, nl=False)
            closer = text[1 + len(inside) :]
        click.echo(closer, nl=False)
    click.echo(ending, nl=False)


def _indented(value: object) -> bytes:
    return json.format(json.encode(value), indent=2).replace(b"\n", b"\n  ")
