"""How `backtest` takes what the site does today: --schedule, --alarm and --downtime."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click

from haulwatch.console import options
from policies.errors import InputError, quoted, suggestion

if TYPE_CHECKING:
    from policies.backtesting.world import Practice

Stated = Mapping[str, Mapping[str, Any]]
"""By field of `Practice`, then by component. The name "" stands for every component."""


def _by_component(read: Callable[[str], object]) -> Callable[..., dict[str, object]]:
    def callback(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> dict[str, object]:
        pairs = (text.rpartition("=") for text in texts)
        return {name.strip(): read(value) for name, _, value in pairs}

    return callback


def _schedule(text: str) -> float:
    return float(options.POSITIVE(options.DURATION(text)))


def _downtime(text: str) -> tuple[float, float]:
    if text.count("/") != 1:
        raise click.BadParameter(
            f"{quoted(text)} will not do; give the hours of a job and of a failure: 8/48"
        )
    job, failure = map(options.DURATION, text.split("/"))
    return job, failure


def takes_practice(command: Callable[..., None]) -> Callable[..., None]:
    """Adds an option for each field of `Practice`."""
    for name, value, read, help in (
        ("--downtime", "JOB/FAILURE", _downtime, "Hours lost to a planned job and to a failure, as in 8/48."),
        ("--alarm", "LEVEL", options.POSITIVE, "The site's vibration alarm, to compare with."),
        ("--schedule", "INTERVAL", _schedule, "The site's fixed schedule, to compare with."),
    ):
        metavar, callback = f"[NAME=]{value}", _by_component(read)
        command = click.option(name, metavar=metavar, multiple=True, callback=callback, help=help)(command)
    return command


def practices_of(given: Stated, names: Sequence[str]) -> dict[str, "Practice"]:
    """By component. A value with a component's name goes before one without."""
    from policies.backtesting.world import Practice

    known = {name.casefold(): name for name in names}
    stated: dict[str, dict[str, Any]] = {key: {} for key in known}
    for option, values in given.items():
        for name in sorted(values):
            if name and name.casefold() not in known:
                raise InputError(
                    f"--{option}: no component is called {quoted(name)}; {suggestion(name, known.values())}"
                )
            for key in [name.casefold()] if name else known:
                stated[key][option] = values[name]
    return {name: Practice(**stated[name.casefold()]) for name in names}
