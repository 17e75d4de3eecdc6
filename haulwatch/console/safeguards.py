"""What a command checks of a fleet file, before and after it writes to a store."""

from collections import defaultdict
from pathlib import Path

from agent.core.status import EARLY_RENEWALS
from agent.fleet.fleet import Fleet
from agent.ledger.adoption import orphaned_orders
from agent.ledger.views import each_status
from haulwatch.console.listings import some_of
from haulwatch.console.terminal import note
from policies.errors import InputError, quoted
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


def warn_of_habits(store: Store, pm_assumed: bool) -> None:
    """Of idle assets, and of renewals that look like services. One may be chance, unless it was a `PM`."""
    early, idle = defaultdict[str, list[str]](list), []
    for asset, status in each_status(store):
        idle += [asset] if status["idle_since"] else []
        for name, part in status["components"].items():
            if part.get("early_renewals", 0) >= (1 if pm_assumed else EARLY_RENEWALS):
                early[name].append(asset)
    mend = "add --event pm=service" if pm_assumed else "give them the action service"
    for name, assets in early.items():
        note(
            f"Warning: {quoted(name)} was renewed far inside its limit, at under a third of it, on "
            f"{some_of(assets)}. If those jobs were services, its order will never come: {mend}, and load "
            "the logs into a new store."
        )
    if idle:
        note(f"Standing idle: {some_of(idle)}. Their dates assume that they go back to their usual work now.")
