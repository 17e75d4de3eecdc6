"""How commands take logs: the arguments, the reading, and the count of what was rejected."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import wraps
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from agent.events.event import Rejection
    from agent.logs.spool import Spool

_REJECTIONS_SHOWN = 10


@dataclass
class Logs:
    names: Sequence[str]
    unit: str = "hours"
    """Once read: the unit of operating time that they share."""

    @contextmanager
    def read(self) -> Iterator["Spool"]:
        """Raises InputError if any of them cannot be read at all."""
        from agent.events.parser import EventParser
        from agent.logs.reader import LogReader
        from agent.logs.spool import Spool

        reader = LogReader(EventParser(datetime.now(UTC)))
        with Spool() as spool:
            for name in self.names:
                spool.add(reader.read(name))
            if len(reader.units) == 1:
                (self.unit,) = reader.units
            yield spool


def takes_logs(required: bool = True) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Adds `LOG...` and the options for reading them. The command gets them as one `logs`."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @click.argument("names", metavar="LOG..." if required else "[LOG]...", nargs=-1, required=required)
        @wraps(command)
        def with_logs(names: tuple[str, ...], **options: Any) -> None:
            command(logs=Logs(names), **options)

        return with_logs

    return decorate


def count_rejections(rejections: Sequence["Rejection"], strict: bool) -> None:
    """The last thing a command does: with `strict`, any rejection makes it exit 1."""
    from haulwatch.terminal import note

    if not rejections:
        return
    note(f"{len(rejections):,} rejected:")
    for rejection in rejections[:_REJECTIONS_SHOWN]:
        note(f"  {rejection.where}: {rejection.reason}")
    if len(rejections) > _REJECTIONS_SHOWN:
        note(f"  and {len(rejections) - _REJECTIONS_SHOWN:,} more, which --json lists")
    if strict:
        raise click.exceptions.Exit(1)
