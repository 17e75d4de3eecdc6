"""How commands take logs: the arguments, the reading, and the count of what was rejected."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from functools import wraps
from itertools import islice
from typing import TYPE_CHECKING, Any

import click

from agent.intake.files.hints import Hints, Pairs
from haulwatch.console import options
from haulwatch.console.terminal import note
from policies.errors import InputError, quoted

if TYPE_CHECKING:
    from agent.events.event import Rejection
    from agent.intake.files.rejections import Rejections
    from agent.intake.files.spool import Spool
    from agent.intake.files.tables.account import Account

_REJECTIONS_SHOWN = 10
_REJECTIONS_AT_ONCE = 1_000


@dataclass
class Logs:
    names: Sequence[str]
    hints: Hints = field(default_factory=Hints)
    timezone: tzinfo = UTC
    unit: str = "hours"
    """Once read: the unit of operating time that they share."""
    tables: Sequence["Account"] = ()
    """Once read: how each table was understood."""
    pm_assumed: bool = False
    """Once read: a `PM` was taken for a replacement, and no option said so."""

    @contextmanager
    def read(self) -> Iterator["Spool"]:
        """Raises InputError if any of them cannot be read at all."""
        from agent.events.parser import EventParser
        from agent.intake.files.reader import LogReader
        from agent.intake.files.spool import Spool

        reader = LogReader(EventParser(datetime.now(UTC), self.timezone), self.hints)
        with Spool() as spool:
            for name in self.names:
                for log in reader.logs(name):
                    spool.add(log)
            reader.check_hints()
            self.tables, self.pm_assumed = reader.accounts, reader.pm_assumed
            for line in (*(line for table in self.tables for line in table.in_words()), *reader.remarks):
                note(line)
            if len(reader.units) == 1:
                (self.unit,) = reader.units
            yield spool

    def print_json(self, report: Mapping[str, object], rejections: Iterable["Rejection"]) -> None:
        """The report, with `tables` and `rejected`. Rejections go out in parts, as there may be millions."""
        from msgspec import json

        from haulwatch.console.paged_json import print_paged

        print_paged({**report, "tables": self.tables}, ending=b',\n  "rejected": [')
        rest, gap = iter(rejections), b"\n    "
        while part := list(islice(rest, _REJECTIONS_AT_ONCE)):
            click.echo(gap + b",\n    ".join(map(json.encode, part)), nl=False)
            gap = b",\n    "
        click.echo(b"\n  ]\n}" if gap.startswith(b",") else b"]\n}")


def _pairs(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> Pairs:
    from agent.intake.files.tables.headers import stated_field
    from agent.intake.files.tables.kinds import stated_kind

    pairs = []
    for text in texts:
        left, equals, right = text.rpartition("=") if option.name == "events" else text.partition("=")
        try:
            if not (equals and left.strip()):
                raise InputError(f"{quoted(text)} is incomplete; write {option.metavar}")
            if option.name == "events":
                stated_kind(right)
            else:
                stated_field(left)
        except InputError as error:
            raise click.BadParameter(str(error)) from None
        pairs.append((left.strip(), right.strip()))
    return tuple(pairs)


def _encoding(context: click.Context, option: click.Parameter, name: str | None) -> str | None:
    try:
        "a".encode(name or "utf-8")
    except (LookupError, ValueError):
        raise click.BadParameter(f"{quoted(name)} is unknown; give a name such as cp1252 or gbk") from None
    return name


def _mapping(flag: str, name: str, metavar: str, help: str) -> options.Decorator:
    return click.option(flag, name, metavar=metavar, multiple=True, callback=_pairs, help=help)


_OPTIONS = (
    _mapping("--column", "columns", "FIELD=HEADER", "The column of a field, such as hours=SMU or miles=Odo."),
    _mapping(
        "--event",
        "events",
        "VALUE=TYPE",
        "What an event word, or a table of that name, stands for. * is the rest; the type ignore skips.",
    ),
    _mapping("--fill", "fills", "FIELD=VALUE", "The value of a field in tables that lack its column."),
    options.timezone,
    click.option(
        "--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="How to read a date such as 01/02/26."
    ),
    click.option("--decimal", type=click.Choice(["point", "comma"]), help="How to read 1.234 or 1,234."),
    click.option("--encoding", metavar="NAME", callback=_encoding, help="Of text that is not Unicode."),
    click.option("--sheet", "sheets", metavar="NAME", multiple=True, help="Read only these sheets."),
)


def takes_logs(required: bool = True) -> options.Decorator:
    """Adds `LOG...` and the options for reading them. The command gets them as one `logs`."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def with_logs(names: tuple[str, ...], timezone: tzinfo, **given: Any) -> None:
            hints = Hints(**{name: given.pop(name) for name in Hints.__struct_fields__})
            command(logs=Logs(names, hints, timezone), **given)

        decorated: Callable[..., None] = with_logs
        for option in reversed(_OPTIONS):
            decorated = option(decorated)
        metavar = "LOG..." if required else "[LOG]..."
        return click.argument("names", metavar=metavar, nargs=-1, required=required)(decorated)

    return decorate


def count_rejections(rejections: "Sequence[Rejection] | Rejections", strict: bool) -> None:
    """The last thing a command does: with `strict`, any rejection makes it exit 1."""
    if not rejections:
        return
    note(f"{len(rejections):,} rejected:")
    for rejection in islice(rejections, _REJECTIONS_SHOWN):
        note(f"  {rejection.where}: {rejection.reason}")
    if len(rejections) > _REJECTIONS_SHOWN:
        note(f"  and {len(rejections) - _REJECTIONS_SHOWN:,} more, which --json lists")
    if strict:
        raise click.exceptions.Exit(1)
