"""Prints for a planner or for a program. Users' text is never read as markup or as control codes."""

import logging
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from textwrap import fill

import click
import msgspec

from policies.findings import Listing

_LEAST_LAST_COLUMN = 40


def print_json(value: object) -> None:
    click.echo(msgspec.json.format(msgspec.json.encode(value), indent=2))


def say(text: str = "", bold: bool = False) -> None:
    click.secho(_wrapped(_plain(text)), bold=bold)


def note(text: str) -> None:
    """On standard error, so that it never mixes with a result."""
    click.echo(_plain(text), err=True)


def show(parts: Iterable[str | Listing]) -> None:
    for part in parts:
        if isinstance(part, str):
            say(part)
        else:
            click.echo()
            _show_listing(part)
            click.echo()


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[], None]]:
    """A bar on standard error, and the call that advances it."""
    from rich.console import Console
    from rich.progress import Progress, TextColumn

    columns = (TextColumn("{task.description}", markup=False), *Progress.get_default_columns()[1:])
    with Progress(*columns, console=Console(stderr=True), disable=not total) as bar:
        task = bar.add_task(_plain(label), total=total)
        yield lambda: bar.advance(task)


def _show_listing(listing: Listing) -> None:
    """Only the last column wraps. Laid out here, since rich takes seconds over a fleet's worth of rows."""
    rows = [tuple(map(_plain, row)) for row in (listing.headers, *listing.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)][:-1]
    for number, row in enumerate(rows):
        start = "".join(f"{cell:{width}}  " for cell, width in zip(row, widths, strict=False))
        click.secho((start + _wrapped(row[-1], len(start))).rstrip(), bold=number == 0)


def _wrapped(text: str, indent: int = 0) -> str:
    if not sys.stdout.isatty():
        return text
    width = min(shutil.get_terminal_size().columns, 160 if indent else 110) - indent
    if width < _LEAST_LAST_COLUMN:
        return "\n" + fill(text, width + indent, initial_indent="    ", subsequent_indent="    ")
    return fill(text, width, break_on_hyphens=False).replace("\n", "\n" + " " * indent)


def _plain(text: str) -> str:
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def log_to_standard_error() -> None:
    """For commands that keep running: our own news, and the libraries' warnings."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("agent").setLevel(logging.INFO)
