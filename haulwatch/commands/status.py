"""`haulwatch status`."""

from datetime import tzinfo

import click

from haulwatch.console import options


@click.command("status")
@click.argument("names", metavar="[ASSET]...", nargs=-1)
@options.db()
@options.shown_zone
@options.as_json
def command(names: tuple[str, ...], db: str, timezone: tzinfo | None, as_json: bool) -> None:
    """Show each component's age and due point, the most urgent first."""
    from agent.ledger.views import site_zone
    from haulwatch.console.statuses import show_fleet, show_named
    from storage.store import Store

    with Store(db, create=False) as store:
        zone = timezone or site_zone(store)
        if names:
            show_named(store, names, zone, as_json)
        else:
            show_fleet(store, zone, as_json)
