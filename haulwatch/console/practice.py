"""How `backtest` takes what the site does today: --schedule, --alarm and --downtime."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click

from haulwatch.console import options
from policies.errors import InputError, quoted, suggestion

if TYPE_CHECKING:
    from simulators.backtest.site import Site

Practice = Mapping[str, Mapping[str, Any]]
"""By field of `Site`, then by component. The name "" stands for every component."""


def _by_component(read: Callable[[str], object]) -> Callable[..., dict[str, object]]:
    def callback(
        context: click.Context, option: click.Parameter, texts: tuple[str, ...]
    ) -> dict[str, object]:
        pairs = (text.rpartition("=") for text in texts)
        return {name.strip(): read(value) for name, _, value in pairs}

    return callback


def _schedule(text: str) -> float:
    return options.POSITIVE.convert(options.DURATION.convert(text, None, None), None, None)


def _downtime(text: str) -> tuple[float, float]:
    if text.count("/") != 1:
        raise click.BadParameter(
            f"{quoted(text)} will not do; give the hours of a job and of a failure: 8/48"
        )
    job, failure = (options.DURATION.convert(part, None, None) for part in text.split("/"))
    return job, failure


def takes_practice(command: Callable[..., None]) -> Callable[..., None]:
    """Adds an option for each field of `Site`."""
    for name, value, read, help in (
        ("--downtime", "JOB/FAILURE", _downtime, "Hours lost to a planned job and to a failure, as in 8/48."),
        (
            "--alarm",
            "LEVEL",
            lambda text: options.POSITIVE.convert(text, None, None),
            "The site's vibration alarm, to compare with.",
        ),
        ("--schedule", "INTERVAL", _schedule, "The site's fixed schedule, to compare with."),
    ):
        metavar = f"[NAME=]{value}"
        command = click.option(name, metavar=metavar, multiple=True, callback=_by_component(read), help=help)(
            command
        )
    return command


def sites_of(practice: Practice, names: Sequence[str]) -> dict[str, "Site"]:
    """By component. A value with a component's name goes before one without."""
    from simulators.backtest.site import Site

    known = {name.casefold(): name for name in names}
    stated: dict[str, dict[str, Any]] = {key: {} for key in known}
    for option, values in practice.items():
        for name in sorted(values):
            if name and name.casefold() not in known:
                raise InputError(
                    f"--{option}: no component is called {quoted(name)}; {suggestion(name, known.values())}"
                )
            for key in [name.casefold()] if name else known:
                stated[key][option] = values[name]
    return {name: Site(**stated[name.casefold()]) for name in names}
