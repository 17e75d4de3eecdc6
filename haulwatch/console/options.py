"""Options that several commands share."""

import math
from collections.abc import Callable
from datetime import UTC, tzinfo
from pathlib import Path
from typing import Any

import click

from policies.errors import InputError
from policies.tables.durations import read_duration

Decorator = Callable[[Callable[..., None]], Callable[..., None]]


class _Duration(click.ParamType):
    name = "duration"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            return read_duration(str(value))
        except InputError as error:
            self.fail(str(error), param, ctx)


class _Positive(click.ParamType):
    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number: float = click.FLOAT.convert(value, param, ctx)
        if not 0 < number < math.inf:
            self.fail(f"{value} will not do; give a number above zero", param, ctx)
        return number


class _Zone(click.ParamType):
    name = "zone"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> tzinfo:
        if value == "UTC":
            return UTC
        from agent.events.zones import read_zone

        try:
            return read_zone(str(value))
        except InputError as error:
            self.fail(str(error), param, ctx)


def _retained_hours(context: click.Context, option: click.Parameter, text: str | None) -> float | None:
    """Pruning cannot be undone, so a bare 90, meant as days, is not taken for hours."""
    if text is None:
        return None
    hours = DURATION.convert(text, option, context)
    if not text.strip()[-1].isalpha():
        raise click.BadParameter(f'it needs a unit, such as "{text.strip()} days"')
    if hours <= 0:
        raise click.BadParameter(
            'it must be above zero, such as "90 days"; leave it out to keep all readings'
        )
    return hours


DURATION = _Duration()
POSITIVE = _Positive()
FILE = click.Path(dir_okay=False, path_type=Path)

as_json = click.option("--json", "as_json", is_flag=True, help="Print only JSON.")
strict = click.option("--strict", is_flag=True, help="Exit 1 if any row was rejected.")
replan = click.option(
    "--replan", is_flag=True, help="Go on even if the fleet file drops components with live orders."
)
timezone = click.option(
    "--timezone",
    type=_Zone(),
    default="UTC",
    show_default=True,
    help="The zone of times without an offset: a name such as Australia/Perth, or +08:00.",
)
shown_zone = click.option(
    "--timezone",
    type=_Zone(),
    help="The zone of the dates shown. By default, that of `serve`.",
)
retention = click.option(
    "--retention",
    metavar="DURATION",
    callback=_retained_hours,
    help='Prune usage and vibration readings older than this, such as "90 days". By default all are kept.',
)


def fleet(required: bool = True, help: str = "The fleet file.") -> Decorator:
    return click.option("--fleet", "fleet_path", type=FILE, required=required, help=help)


def db(default: str | None = "haulwatch.db", help: str = "The store: a path or a URL.") -> Decorator:
    return click.option("--db", default=default, show_default=True, metavar="PATH|URL", help=help)


def retries(help: str) -> Decorator:
    return click.option("--retries", type=click.IntRange(0), default=6, show_default=True, help=help)
