"""`haulwatch demo`: a simulated fleet through the live agent."""

import socket
import sys
import time
from collections import Counter
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import click

from haulwatch.console import options
from haulwatch.console.terminal import note, print_json, say, show
from policies.errors import InputError

if TYPE_CHECKING:
    from agent.ledger.ledger import Ledger
    from agent.orders.order import Order

# Seconds between simulated days at a terminal, so that the eye can follow.
_PAUSE = 0.2


@click.command("demo")
@options.db(default=None, help="Keep the result in this new store.")
@click.option("--seed", default=0, show_default=True, help="Another seed gives another fleet.")
@click.option("--serve/--no-serve", default=None, help="Keep serving afterwards.  [default: at a terminal]")
@click.option("--port", type=click.IntRange(0, 65535), help="Where to serve.  [default: 8080, or a free one]")
@options.as_json
def command(db: str | None, seed: int, serve: bool | None, port: int | None, as_json: bool) -> None:
    """Stream a simulated fleet through the live agent."""
    import msgspec

    from agent.fleet.reader import load_fleet
    from agent.ledger.ledger import Ledger
    from agent.orders.order import decode_order
    from storage.store import Store

    fleet_path = _examples() / "demo.toml"
    with ExitStack() as stack:
        db = db or str(Path(stack.enter_context(TemporaryDirectory(prefix="haulwatch-"))) / "demo.db")
        store = stack.enter_context(Store(db))
        if store.terms():
            raise InputError(
                "the store named by --db or HAULWATCH_DB already holds assets, and the demo would mix "
                "simulated ones in; name a new store, or none"
            )
        ledger = Ledger(store, load_fleet(fleet_path))
        events = _stream(ledger, seed, quiet=as_json)
        orders = [decode_order(row.body) for row in store.queries.orders()]
        assets = [msgspec.json.decode(status) for _, status in store.queries.statuses()]
        if as_json:
            print_json({"events": events, "assets": assets, "orders": orders})
        else:
            _summarise(events, orders, {asset["asset"]: asset for asset in assets}, fleet_path)
        if sys.stdout.isatty() and not as_json if serve is None else serve:
            _serve(ledger, port)


def _examples() -> Path:
    """Inside the package once installed, and beside it in a checkout."""
    package = Path(__file__).parent.parent
    return package / "examples" if (package / "examples").is_dir() else package.parent / "examples"


def _stream(ledger: "Ledger", seed: int, quiet: bool) -> int:
    from simulators.demonstration import DAYS, DAYS_SHOWN, TRUCKS, demo_batches

    if not quiet:
        say(f"{TRUCKS} simulated haul trucks have worked for {DAYS} days.", bold=True)
        say(f"The agent reads meters, failures and vibration, and raises orders. The last {DAYS_SHOWN} days:")
        say()
    count = 0
    for recent, events in demo_batches(ledger.fleet, ledger.now(), seed):
        receipt = ledger.record([(event, "demo") for event in events])
        count += len(events)
        if quiet or not recent:
            continue
        news = [(e.time, e.asset, e.component, "failed", "") for e in events if e.type == "failure"]
        for change in receipt.changes:
            order = change.order
            if change.cause == "opened":
                news.append((order.opened_time, order.asset, order.component, order.action, order.reason))
            elif order.status == "done":
                news.append((order.closed_time, order.asset, order.component, "done", ""))
        for when, asset, component, what, reason in sorted(news):
            say(f"{when:%Y-%m-%d}  {asset}  {component:13}  {what:7}  {reason}".rstrip())
        if sys.stdout.isatty():
            time.sleep(_PAUSE)
    return count


def _summarise(events: int, orders: list["Order"], assets: dict[str, Any], fleet_path: Path) -> None:
    from msgspec import convert

    from agent.orders.order import LIVE
    from agent.orders.standing import Progress, standing_of
    from haulwatch.console.listings import order_listing, status_listing

    live = [order for order in orders if order.status in LIVE]
    live.sort(key=lambda order: (order.due_time is None, order.due_time))
    done = sum(order.status == "done" for order in orders)
    say()
    say(f"After {events:,} events, {done:,} orders are done and {len(live):,} are live:", bold=True)
    standings = {one.id: standing_of(one, convert(assets[one.asset], Progress), UTC) for one in live}
    show([order_listing(live, standings)])
    waiting = Counter(order.asset for order in live)
    truck = max(assets, key=lambda name: waiting[name])
    say(f"All that the agent watches on {truck}:", bold=True)
    show([status_listing({truck: assets[truck]}, live, datetime.now(UTC))])
    say(f"The fleet file is {fleet_path}")
    say("For a fleet of your own, start with: haulwatch fit LOG --out fleet.toml")


def _serve(ledger: "Ledger", port: int | None) -> None:
    from agent.runtime.settings import RuntimeSettings
    from haulwatch.web.server import Server

    if port is None:
        try:
            socket.create_server((RuntimeSettings.host, RuntimeSettings.port)).close()
            port = RuntimeSettings.port
        except OSError:
            port = 0
    Server(ledger, RuntimeSettings(port=port)).serve(
        lambda address: note(
            f"Serving on {address} until Ctrl-C. Open it in a browser for the planner's page."
        )
    )
