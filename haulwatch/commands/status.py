"""`haulwatch status`."""

import click

from haulwatch.console import options


@click.command("status")
@click.argument("names", metavar="[ASSET]...", nargs=-1)
@options.db()
@options.as_json
def command(names: tuple[str, ...], db: str, as_json: bool) -> None:
    """Show each component's age and due point, the most urgent first."""
    from haulwatch.console.statuses import show_fleet, show_named
    from storage.store import Store

    with Store(db, create=False) as store:
        if names:
            show_named(store, names, as_json)
        else:
            show_fleet(store, as_json)
