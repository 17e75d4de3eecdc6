"""`haulwatch outbox`."""

from datetime import UTC, datetime

import click

from haulwatch.console import options


@click.command("outbox")
@options.db()
@click.option("--retire", metavar="NAME", help="Forget this destination, and drop what waits for it.")
@options.as_json
def command(db: str, retire: str | None, as_json: bool) -> None:
    """Show the order changes that wait for each destination."""
    from agent.events.times import iso
    from haulwatch.console.terminal import note, print_json, say
    from policies.errors import InputError, quoted, suggestion
    from policies.wording import counted
    from storage.outbox import Outbox
    from storage.store import Store

    with Store(db, create=False) as store:
        outbox = Outbox(store.database)
        backlogs = {row.destination: row for row in outbox.backlogs()}
        if retire is not None:
            if retire not in backlogs:
                mend = suggestion(retire, backlogs) if backlogs else "it has none, so check --db"
                raise InputError(f"the store has no destination {quoted(retire)}; {mend}")
            outbox.retire(retire)
            note(f"Retired {retire}, and dropped {counted(backlogs.pop(retire).pending, 'change')}.")
    oldest = {
        name: iso(datetime.fromtimestamp(int(row.oldest), UTC))
        for name, row in backlogs.items()
        if row.oldest is not None
    }
    if as_json:
        found = {name: {"pending": row.pending, "oldest": oldest.get(name)} for name, row in backlogs.items()}
        print_json({"destinations": found})
        return
    for name, row in backlogs.items():
        since = f", the oldest since {oldest[name]}" if name in oldest else ""
        say(f"{name}: {counted(row.pending, 'change')} waiting{since}.")
    if not backlogs:
        say("The store has no destinations. `haulwatch serve --webhook URL` adds one.")
