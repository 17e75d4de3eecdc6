"""`haulwatch events`."""

from datetime import tzinfo

import click

from haulwatch.console import options


@click.command("events")
@click.argument("asset")
@options.db()
@click.option(
    "--status",
    "statuses",
    multiple=True,
    help="Only events that are applied, set_aside, withdrawn, moved, or amended in any way. May be repeated.",
)
@click.option("--type", "kind", help="Only events of this type, such as failure.")
@click.option("--until", metavar="TIME", help="Only events up to this date or time.")
@options.timezone
@click.option(
    "--limit", type=click.IntRange(1, 100_000), default=50, show_default=True, help="The most to list."
)
@click.option("--after", metavar="ID", help="Go on from this event, the last of an earlier list.")
@options.as_json
def command(
    asset: str,
    db: str,
    statuses: tuple[str, ...],
    kind: str | None,
    until: str | None,
    timezone: tzinfo,
    limit: int,
    after: str | None,
    as_json: bool,
) -> None:
    """List an asset's stored events with their ids, newest first."""
    from agent.ledger.records import list_events, place_of
    from haulwatch.console.event_listings import event_listing
    from haulwatch.console.terminal import print_json, say, show
    from storage.store import Store

    with Store(db, create=False) as store:
        place = place_of(store, asset, after) if after else None
        found = list_events(store, asset, limit + 1, statuses, kind, until, place, timezone)
    events = [event for _, event in found[:limit]]
    following = events[-1].id if len(found) > limit else None
    if as_json:
        print_json({"events": events, "next": following})
        return
    show([event_listing(events)] if events else ["No stored event fits."])
    if following:
        say(f"For older events, add --after {following}")
