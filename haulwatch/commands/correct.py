"""`haulwatch correct`."""

from datetime import datetime, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING

import click

from haulwatch.console import options

if TYPE_CHECKING:
    from agent.ledger.ledger import Ledger


@click.command("correct")
@click.argument("asset")
@click.argument("id")
@click.argument("settings", metavar="[FIELD=VALUE]...", nargs=-1)
@click.option("--withdraw", is_flag=True, help="The event did not happen. It stays on record.")
@click.option("--restore", is_flag=True, help="Undo a withdrawal.")
@click.option("--new-asset", is_flag=True, help="Confirm a new name that looks like a slip.")
@click.option("--reason", help="Why, for the record and for the orders that this cancels.")
@click.option("--by", help="Who, for the record. By default, your login name.")
@options.fleet(help="The fleet file that the store follows.")
@options.db()
@options.timezone
@options.as_json
def command(
    asset: str,
    id: str,
    settings: tuple[str, ...],
    withdraw: bool,
    restore: bool,
    new_asset: bool,
    reason: str | None,
    by: str | None,
    fleet_path: Path,
    db: str,
    timezone: tzinfo,
    as_json: bool,
) -> None:
    """Correct, withdraw or restore a stored event. `haulwatch events ASSET` lists the ids.

    hours=1030 sets a field, hours= clears it, and asset=T08 moves the event.
    """
    from agent.fleet.reader import load_fleet
    from agent.ledger.corrections import amend
    from agent.ledger.ledger import Ledger
    from agent.ledger.views import site_zone, standings
    from haulwatch.console.event_listings import show_amended
    from haulwatch.console.terminal import note, print_json
    from policies.errors import quoted
    from storage.store import Store

    if bool(settings) + withdraw + restore != 1:
        raise click.UsageError("give one of FIELD=VALUE (such as hours=1030), --withdraw and --restore")
    changes = _changes(settings)
    verb = "withdraw" if withdraw else "restore" if restore else "correct"
    given = {
        "by": by or _login(),
        "reason": reason,
        **({"set": changes, "new_asset": new_asset} if changes else {}),
    }
    fleet = load_fleet(fleet_path)
    with Store(db, create=False) as store:
        ledger = Ledger(store, fleet)
        target = changes.get("asset", asset)
        _refuse_to_replan(ledger, [asset, target], fleet_path)
        is_new = target != asset and store.queries.status(target) is None
        amended = amend(ledger, verb, asset, id, given, timezone)
        standing = standings(store, amended.orders, datetime.now(site_zone(store)))
    if is_new:
        note(f"Warning: {quoted(target)} is a new asset. If that is a slip, move the event again.")
    if as_json:
        print_json(amended)
    else:
        show_amended(amended, standing)


def _changes(settings: tuple[str, ...]) -> dict[str, str]:
    changes = {}
    for setting in settings:
        field, equals, value = setting.partition("=")
        if not equals:
            raise click.UsageError(f"{setting!r} is not FIELD=VALUE; write hours=1030, and quote any spaces")
        changes[field.strip().lower()] = value.strip()
    return changes


def _login() -> str | None:
    from getpass import getuser

    try:
        return getuser()
    except (KeyError, OSError):
        return None


def _refuse_to_replan(ledger: "Ledger", names: list[str], path: Path) -> None:
    """Mending one event must not put a stray fleet file in charge of the asset's orders."""
    from policies.errors import InputError, quoted

    for name, stored in ledger.store.assets(names).items():
        if stored.terms.partition(":")[2] != ledger.fleet.equipment(name).digest:
            raise InputError(
                f"{quoted(name)} was planned with other settings than those of {path}; "
                "give the fleet file that the store follows"
            )
