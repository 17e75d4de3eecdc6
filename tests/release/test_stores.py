"""The store of each release opens whole, on both databases, and its logs add nothing to it."""

import json
from collections import Counter
from copy import deepcopy
from datetime import datetime
from hashlib import blake2b
from importlib.resources import files

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from tests.release.product import LOGS, RELEASES, Product, outdate, receiving, unpack
from tests.servers import wait_until

RECORD = ("events", "amendments", "orders", "order_changes", "rejections", "outbox", "withheld_orders")
# By release, the asset and component whose figures a later correction moves: here, to the learned vibration
# filter. Once rebuilt, it must keep its orders and its due point to the hour, and may revise them.
CORRECTED = {"27a2658": ("T2", "hub")}
LASTING = ("id", "status", "action", "age", "health", "opened_hours", "closed_hours")


def engine_of(db):
    url = db.replace("postgresql:", "postgresql+psycopg:") if "://" in db else f"sqlite:///{db}"
    return sa.create_engine(url, poolclass=sa.NullPool)


def tables_of(db):
    schema = sa.MetaData()
    with engine_of(db).connect() as connection:
        schema.reflect(connection)
        return {
            name: [dict(row) for row in connection.execute(table.select()).mappings()]
            for name, table in schema.tables.items()
        }


def fill(db, tables):
    """The schema stops at the release's revision, so that opening the store runs the later migrations."""
    schema = sa.MetaData()
    with engine_of(db).begin() as connection:
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(files("storage.migrations")).replace("%", "%%"))
        command.upgrade(config, tables["alembic_version"][0]["version_num"])
        schema.reflect(connection)
        for name, rows in tables.items():
            if rows and name != "alembic_version":
                connection.execute(schema.tables[name].insert(), rows)


def alike(old, new, place):
    if place.endswith(".due_time") and isinstance(old, str) and isinstance(new, str):
        return abs(datetime.fromisoformat(old) - datetime.fromisoformat(new)).total_seconds() <= 60
    slack = 0.01 if ".due_" in place else 1e-6
    return new == (pytest.approx(old, rel=2e-5, abs=slack) if isinstance(old, float) else old)


def differences(old, new, place=""):
    """What `new` has lost or changed. It may have more keys, and another machine's last digits."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            yield from differences(value, new.get(key, ...), f"{place}.{key}")
    elif isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            yield f"{place} had {len(old)} items, and has {len(new)}"
        for number, pair in enumerate(zip(old, new, strict=False)):
            yield from differences(*pair, f"{place}[{number}]")
    elif not alike(old, new, place):
        yield f"{place} was {old!r}, and is {'gone' if new is ... else repr(new)}"


def loosened(answers, asset, component):
    def rough(record):
        hours = record["due_hours"] and round(record["due_hours"] - 0.5)
        return {key: record.get(key) for key in LASTING} | {"due_hours": hours}

    answers = deepcopy(answers)
    parts = answers["status"]["assets"][asset]["components"]
    parts[component] = rough(parts[component])
    for orders in (answers["status"]["orders"], answers["orders"]["orders"]):
        orders[:] = [
            rough(one) if (one["asset"], one["component"]) == (asset, component) else one for one in orders
        ]
    for destination in answers["outbox"]["destinations"].values():
        del destination["pending"]
    return answers


class Released:
    def __init__(self, release, product, postgres):
        unpack(release, product.folder)
        self.product, self.db = product, "store.sqlite"
        self.answers = json.loads((release / "answers.json").read_text())
        self.tables, self.corrected = tables_of(self.db), CORRECTED.get(release.name)
        self.revisable = {
            row["id"] for row in self.tables["orders"] if (row["asset"], row["component"]) == self.corrected
        }
        if postgres:
            self.db = postgres
            fill(postgres, self.tables)

    def sql(self, statement, values):
        with engine_of(self.db).begin() as connection:
            connection.execute(sa.text(statement), values)

    def assert_whole(self, growing=(), rebuilt=True):
        found, revisable = self.product.answers(self.db), self.revisable if rebuilt else set()
        sides = [{key: self.answers[key] for key in found}, found]
        changed = list(
            differences(*(loosened(side, *self.corrected) if revisable else side for side in sides))
        )
        assert not changed, "\n".join(changed[:20])
        tables = tables_of(self.db)
        for name in RECORD:
            # A rejection that comes again is stamped anew.
            columns = [key for row in self.tables[name][:1] for key in row if key != "received"]
            old, new = (
                Counter(
                    tuple(row[column] for column in columns)
                    for row in rows
                    if row.get("order_id", row.get("id")) not in revisable
                )
                for rows in (self.tables[name], tables[name])
            )
            assert not old - new, f"rows of {name} are lost or changed"
            assert name in growing or not new - old, f"{name} has grown"


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def release(request):
    return request.param


@pytest.fixture(params=["sqlite", "postgres"])
def store(request, release, run, tmp_path):
    postgres = request.getfixturevalue("postgres") if request.param == "postgres" else None
    return Released(release, Product(tmp_path, run=run), postgres)


def test_the_first_release_is_on_record():
    assert "27a2658" in [release.name for release in RELEASES]


def test_a_record_holds_what_is_hard_to_keep(release, run, tmp_path):
    store = Released(release, Product(tmp_path, run=run), None)
    orders, assets = store.answers["orders"]["orders"], store.answers["status"]["assets"].values()
    events = [event for page in store.answers["events"].values() for event in page["events"]]
    assert len({part["policy"] for asset in assets for part in asset["components"].values()}) >= 10
    ends = {(order["status"], order["closed_by"]) for order in orders}
    assert ends >= {("open", None), ("acknowledged", None), ("cancelled", "person"), ("done", "person")}
    assert {event["status"] for event in events} >= {"applied", "set_aside", "withdrawn", "moved"}
    assert {row["action"] for row in store.tables["amendments"]} >= {"corrected", "restored"}
    for asset, log in (("T1", "pruned.jsonl"), ("U1", "pruned.csv")):
        assert len(store.answers["events"][asset]["events"]) < (release / log).read_text().count(asset) - 10
    assert store.tables["outbox"]


def test_it_reads_as_the_release_read_it(store):
    store.assert_whole(rebuilt=False)


def test_an_event_can_be_corrected_before_anything_has_rebuilt_it(store):
    for asset, page in store.answers["events"].items():
        for id in [one["id"] for one in page["events"] if one["event"]["type"] == "failure"][-1:]:
            words = f"correct {asset} {id} note=checked --fleet fleet.toml --db {store.db}"
            assert store.product.json(words)["event"]["event"]["note"] == "checked"


@pytest.mark.parametrize("rebuilt", [False, True], ids=["as stored", "rebuilt"])
def test_its_logs_add_nothing(store, rebuilt):
    if rebuilt:
        outdate(store.sql)
    report = store.product.json(f"replay {LOGS} --fleet fleet.toml --db {store.db}")
    assert report["events"] == 0
    assert report["duplicates"] > 200
    # A pruned reading that comes again is listed among the rejections.
    store.assert_whole(growing=["rejections"])


def test_it_is_whole_after_a_rebuild_and_work_goes_on(store):
    outdate(store.sql)
    with store.product.serving(f"--db {store.db}") as service:
        assert not [row for row in tables_of(store.db)["assets"] if row["terms"].startswith("0")]
        store.assert_whole()
        assert not list(differences(store.answers["rejections"], service.json("/v1/rejections")))
        for order in store.answers["orders"]["orders"]:
            if order["status"] in ("open", "acknowledged"):
                assert service.json(f"/v1/orders/{order['id']}/acknowledge", {})["status"] == "acknowledged"
        for asset in ("T1", "T2", "U1", "U2"):
            order = service.live_order(asset, "tray")
            assert service.json(f"/v1/orders/{order}/complete", {})["status"] == "done"


def test_its_undelivered_change_arrives_and_work_goes_on(store):
    def name_of(url):
        return "webhook-" + blake2b(url.encode(), digest_size=4).hexdigest()

    change = store.answers["undelivered"]
    with receiving() as receiver:
        # The release's port may be taken, so the rows get the name that it would have given this one.
        names = {"old": name_of(store.answers["webhook"]), "new": name_of(receiver.url)}
        store.sql("UPDATE destinations SET name = :new WHERE name = :old", names)
        store.sql("UPDATE outbox SET destination = :new WHERE destination = :old", names)
        # This machine's clock may be behind the one that set these waits.
        store.sql("UPDATE destinations SET free_at = 0", {})
        store.sql("UPDATE outbox SET retry_at = 0", {})
        with store.product.serving(f"--db {store.db} --webhook {receiver.url} --webhook-unsigned") as service:
            wait_until(lambda: not tables_of(store.db)["outbox"], "delivery", 30)
            arrived = [one for one in receiver.accepted if one["subject"] not in store.revisable]
            assert not list(differences([change], arrived))
            done = service.json(f"/v1/orders/{change['subject']}/complete", {})
            assert (done["status"], done["revision"]) == ("done", change["data"]["revision"] + 1)
