"""What only a database server can do to the store."""

import socket

import psycopg
import pytest

from storage import tables
from storage.bulk import write
from storage.errors import Conflict, StoreError, Unavailable
from storage.rows import Batch
from storage.store import Store
from tests.servers import free_port
from tests.storage.test_store import asset


def test_a_server_that_is_down_is_unavailable_until_it_is_back(postgres, postgres_server):
    with Store(postgres) as store:
        postgres_server.stop()
        try:
            for use in (store.queries.ping, lambda: store.commit(Batch([asset()])), lambda: Store(postgres)):
                with pytest.raises(Unavailable):
                    use()
        finally:
            postgres_server.start()
        store.commit(Batch([asset()]))
        assert store.terms() == [("T07", "terms")]


def test_a_server_that_never_answers_is_unavailable():
    with socket.create_server(("127.0.0.1", 0)) as mute, pytest.raises(Unavailable, match="timeout"):
        Store(f"postgresql://me@127.0.0.1:{mute.getsockname()[1]}/fleet?connect_timeout=2")


@pytest.mark.parametrize(
    "location",
    [
        "postgresql://me:secret@127.0.0.1:{}/fleet",
        "postgresql://me@127.0.0.1:{}/fleet?password=secret",
        "postgresql://me:top@secret@127.0.0.1:{}/fleet",
        "postgresql:/me:secret@127.0.0.1:{}/fleet",
        "host=127.0.0.1 port={} password=secret",
    ],
)
def test_a_password_never_shows(location):
    with pytest.raises(StoreError) as refusal:
        Store(location.format(free_port()))
    assert "secret" not in str(refusal.value)


def test_every_connection_has_its_timeouts(postgres):
    with Store(postgres) as store, store.database.reading() as connection:
        shown = ("idle_in_transaction_session_timeout", "lock_timeout")
        assert [connection.exec_driver_sql(f"SHOW {name}").scalar() for name in shown] == ["15s", "30s"]


def test_a_writer_frozen_between_statements_is_cut_off(postgres):
    with (
        Store(postgres) as other,
        Store(f"{postgres}?options=-cidle_in_transaction_session_timeout%3D500") as frozen,
    ):
        other.commit(Batch([asset()]))
        with pytest.raises(Unavailable), frozen.database.writing() as connection:
            connection.exec_driver_sql("UPDATE assets SET version = 7")
            other.commit(Batch([asset(version=2)]))
        assert frozen.assets(["T07"])["T07"].version == 2


def test_a_writer_frozen_within_a_statement_is_cut_off(postgres):
    with Store(f"{postgres}?options=-clock_timeout%3D300") as store:
        store.commit(Batch([asset()]))
        frozen = psycopg.connect(postgres, application_name="haulwatch")
        frozen.execute("UPDATE assets SET version = 7")
        # A statement without the message that ends it, as when the sender stops halfway.
        frozen.pgconn.enter_pipeline_mode()
        frozen.pgconn.send_query_params(b"SELECT 1", None)
        frozen.pgconn.flush()
        for _ in range(20):
            try:
                store.commit(Batch([asset(version=2)]))
                break
            except Unavailable as error:
                assert "another writer" in str(error)
        assert store.assets(["T07"])["T07"].version == 2
        frozen.close()


MANY = [("T07", f"é\t{n}\\", "usage", None if n % 2 else 0.1 + n, n, "log\n", "{}") for n in range(500)]


def test_many_events_at_once_are_stored_as_given(postgres):
    with Store(postgres) as store:
        store.commit(Batch([asset()], MANY))
    with psycopg.connect(postgres) as reader:
        assert reader.execute("SELECT * FROM events ORDER BY hours").fetchall() == [(*r, None) for r in MANY]


def test_one_repeat_among_many_events_undoes_the_commit(postgres):
    with Store(postgres) as store:
        store.commit(Batch([asset()], MANY[-1:]))
        with pytest.raises(Conflict):
            store.commit(Batch([asset(version=2)], MANY))
        assert (store.assets(["T07"])["T07"].version, len(store.history("T07"))) == (1, 1)


def test_a_connection_lost_before_many_events_is_unavailable_and_replaced(postgres):
    with Store(postgres) as store, psycopg.connect(postgres, autocommit=True) as administrator:
        with pytest.raises(Unavailable), store.database.writing() as connection:
            process = connection.exec_driver_sql("SELECT pg_backend_pid()").scalar()
            administrator.execute("SELECT pg_terminate_backend(%s, 10000)", [process])
            write(connection, tables.events, MANY, "fail")
        store.commit(Batch([asset()], MANY))
        assert len(store.history("T07")) == len(MANY)
