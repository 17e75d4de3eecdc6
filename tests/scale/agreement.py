"""What must hold at the end, whatever went wrong on the way."""

import json
import sqlite3
from contextlib import closing

import psycopg

from tests.servers import wait_until

# These record when the agent learnt something, and so depend on the order of arrival.
_HISTORY = ("revision", "opened_hours", "opened_time")


def _live(orders):
    return {
        order["id"]: {key: value for key, value in order.items() if key not in _HISTORY}
        for order in orders
        if order["status"] in ("open", "acknowledged")
    }


def assert_agrees_with_replay(report, log, fleet, db):
    """Returns the report of the store."""
    expected = report(f"replay {log} --fleet {fleet} --db replayed.db")
    found = report(f"status --db {db}")
    assert expected["rejected"] == []
    assert _live(expected["orders"])
    assert found["assets"] == expected["assets"]
    assert _live(found["orders"]) == _live(expected["orders"])
    events = "SELECT asset, id FROM events"
    with closing(sqlite3.connect("replayed.db")) as replayed, psycopg.connect(db) as store:
        assert sorted(store.execute(events)) == sorted(replayed.execute(events))
        assert store.execute("SELECT reason FROM rejections").fetchall() == []
    return found


def assert_every_change_is_published(topics, db):
    """A repeat is allowed, but must say the same, and must not make a revision come early."""
    with psycopg.connect(db) as store:
        rows = store.execute("SELECT order_id, revision, body FROM order_changes").fetchall()
    changes = {(id, revision): json.loads(body) for id, revision, body in rows}
    assert changes

    def published():
        orders = [json.loads(value)["data"] for value in topics.values("orders")]
        return {(order["id"], order["revision"]) for order in orders} >= changes.keys() and orders

    newest = {}
    for order in wait_until(published, "every order change to be published"):
        id, revision = order["id"], order["revision"]
        assert changes[id, revision].items() <= order.items()
        assert revision <= newest.get(id, 0) + 1
        newest[id] = max(revision, newest.get(id, 0))
