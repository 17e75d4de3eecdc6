"""`haulwatch poll`."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from datetime import UTC, datetime, tzinfo
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from haulwatch.console import options
from haulwatch.console.kafka import KafkaOptions, takes_kafka
from haulwatch.console.logs import count_rejections
from haulwatch.console.sending import Sender, SendResult, in_words
from haulwatch.console.terminal import note, print_json, say
from policies.errors import InputError
from storage.errors import Unavailable

if TYPE_CHECKING:
    from agent.intake.files.spool import Spool
    from agent.intake.telematics.vendor import Vendor

_Deliver = Callable[["Spool"], SendResult]
_LONGEST_INTERVAL = 366 * 24


def _seconds(context: click.Context, option: click.Parameter, text: str | None) -> float | None:
    """A bare 15, meant as minutes, is not taken for hours."""
    if text is None:
        return None
    hours = options.DURATION.convert(text, option, context)
    if not text.strip()[-1].isalpha() or not 0 < hours <= _LONGEST_INTERVAL:
        raise click.BadParameter(
            'it needs a unit, and must be above zero and within a year, such as "15 min"'
        )
    return hours * 3600


@click.command("poll")
@click.argument("url")
# HAULWATCH_TOKEN opens the site's own service, so it must never be what goes to a vendor.
@click.option(
    "--token", envvar="HAULWATCH_FEED_TOKEN", help="The vendor's token. Best set as HAULWATCH_FEED_TOKEN."
)
@options.fleet(required=False, help="The fleet file. With it, events go into --db.")
@options.db()
@options.replan
@click.option(
    "--to",
    metavar="URL",
    help="Send events on: to a service (http://127.0.0.1:8080) or brokers (kafka://HOST:PORT[,...]).",
)
@click.option(
    "--to-token", envvar="HAULWATCH_TOKEN", help="That service's token. Best set as HAULWATCH_TOKEN."
)
@click.option(
    "--interval",
    metavar="DURATION",
    callback=_seconds,
    help='Poll again after this long, such as "15 min", until stopped. By default it polls once.',
)
@options.retries("How often to repeat a request while the other side is down or busy.")
@options.timezone
@takes_kafka
@options.as_json
@options.strict
def command(
    url: str,
    token: str | None,
    fleet_path: Path | None,
    db: str,
    replan: bool,
    to: str | None,
    to_token: str | None,
    interval: float | None,
    retries: int,
    timezone: tzinfo,
    kafka: KafkaOptions,
    as_json: bool,
    strict: bool,
) -> None:
    """Fetch meter readings from a vendor's ISO 15143-3 (AEMP 2.0) feed. Polling twice changes nothing."""
    from agent.intake.telematics.vendor import Vendor
    from agent.runtime.settings import is_loopback

    source = click.get_current_context().get_parameter_source
    if to and ParameterSource.COMMANDLINE in (source("db"), source("fleet_path")):
        if source("to") is ParameterSource.COMMANDLINE:
            raise click.UsageError("give either --to, or --fleet with --db")
        to = None
    if not to and not fleet_path:
        raise click.UsageError("say where the events go: --fleet FLEET --db STORE, or --to URL")
    vendor = Vendor(url, token, retries, note)
    if token and vendor.start.scheme == "http" and not is_loopback(vendor.start.host or ""):
        note(f"Warning: {vendor.name} is not https, so the token travels unencrypted.")
    with (
        _storing(fleet_path, db, replan)
        if fleet_path and not to
        else nullcontext(Sender(to or "", to_token, retries, kafka).send)
    ) as deliver:
        poll = partial(_poll, vendor, timezone, deliver, as_json, strict, once=interval is None)
        if interval is None:
            poll()
        else:
            with suppress(KeyboardInterrupt):
                _repeat(poll, interval)


@contextmanager
def _storing(fleet_path: Path, db: str, replan: bool) -> Iterator[_Deliver]:
    from agent.fleet.reader import load_fleet
    from agent.ledger.ledger import Ledger
    from haulwatch.console.safeguards import refuse_to_orphan, warn_of_unfitted
    from simulators.replay import replay
    from storage.store import Store

    fleet = load_fleet(fleet_path)
    with Store(db) as store:
        if not replan:
            refuse_to_orphan(store, fleet, fleet_path)
        ledger = Ledger(store, fleet)
        for line in ledger.adopt_fleet().in_words():
            note(f"Warning: {line}")

        def deliver(spool: "Spool") -> SendResult:
            totals = replay(spool, ledger)
            if totals.events:
                warn_of_unfitted(store, fleet)
            return {"accepted": totals.events, "duplicates": totals.duplicates}, list(totals.rejected)

        yield deliver


def _poll(vendor: "Vendor", zone: tzinfo, deliver: _Deliver, as_json: bool, strict: bool, once: bool) -> None:
    """The pages before one that fails are still delivered."""
    from msgspec.json import encode

    from agent.events.parser import EventParser
    from agent.intake.files.spool import Spool
    from agent.intake.telematics.pages import read_pages

    failure = None
    with Spool() as spool:
        try:
            for items in read_pages(vendor, EventParser(datetime.now(UTC), zone)):
                spool.add(items)
        except InputError as error:
            if not spool.count and not spool.rejections:
                raise
            failure = error
        counts, rejections = deliver(spool)
    if not as_json:
        say(in_words((counts, rejections)))
    elif once:
        print_json({**counts, "rejected": rejections})
    else:
        click.echo(encode({**counts, "rejected": rejections}))
    count_rejections(rejections, strict and not failure)
    if failure:
        raise failure


def _repeat(poll: Callable[[], None], seconds: float) -> None:
    """A fault in the first round is likely a slip in the options. Later, only a refused token is final."""
    from agent.intake.telematics.vendor import TokenRefused, Unreachable

    first = True
    while True:
        rest = seconds
        try:
            poll()
        except (InputError, Unavailable) as error:
            if isinstance(error, Unreachable):
                rest = max(seconds, min(error.asked_pause, 24 * 3600))
            elif first or isinstance(error, TokenRefused):
                raise
            note(f"Warning: {error}. The next poll is in {rest:,.0f} s.")
        first = False
        time.sleep(rest)
