"""What a command checks of a fleet file, before and after it writes to a store."""

from pathlib import Path

from agent.fleet.fleet import Fleet
from agent.ledger.adoption import orphaned_orders
from haulwatch.console.listings import some_of
from haulwatch.console.terminal import note
from policies.errors import InputError
from policies.wording import counted
from storage.store import Store


def refuse_to_orphan(store: Store, fleet: Fleet, path: Path) -> None:
    if rows := orphaned_orders(store, fleet):
        raise InputError(
            f"{path} has no component {some_of(row.component for row in rows)} for "
            f"{some_of(row.asset for row in rows)}, which would cancel {counted(len(rows), 'live order')} in "
            f"{store.database.name}; check the file's names and assets patterns, or add --replan to go on"
        )


def warn_of_unfitted(store: Store, fleet: Fleet) -> None:
    if names := [name for name, _ in store.terms() if not fleet.equipment(name).components]:
        note(
            f"Warning: no component of the fleet file fits {counted(len(names), 'asset')}: {some_of(names)}. "
            "Their events are kept, but raise no orders; correct the names (case matters), "
            "or add them to an assets pattern."
        )
