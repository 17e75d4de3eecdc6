"""The worker's rate through a backlog, on Tansu and on PostgreSQL with fsync on."""

import asyncio
import json
import logging
import subprocess
import sys
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import psycopg

from agent.events.event import decode_event
from agent.intake.kafka.producer import Producer
from agent.intake.kafka.settings import KafkaSettings
from benchmarks.fleet_log import FLEET, lines
from benchmarks.row import Row, at_least
from benchmarks.server import HAULWATCH, Server, decisions, running
from benchmarks.timing import in_turns
from tests.servers import Postgres, running_postgres, running_tansu, wait_until

_SINGLES, _BATCHED, _PER_MESSAGE = 100_000, 300_000, 100
_IDLE_AGENT = Path(__file__).parents[1] / "beside" / "idle_agent.py"
_ANSWERS = "statuses and live orders as replay's, and orders published"


def rows() -> Iterator[Row]:
    logging.getLogger("agent.intake.kafka.topics").setLevel(logging.ERROR)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        broker = stack.enter_context(running_tansu(sys.exit, folder))
        postgres = stack.enter_context(running_postgres(sys.exit, fsync=True))
        events = list(lines(_BATCHED))

        trial = _Trial(folder, broker, postgres, events[:_SINGLES], per_message=1)
        ours, idle = in_turns(trial.worker, trial.idle_agent, rounds=1)
        beside = f"a Faust agent that does nothing, {idle:,.0f} a second"
        work = "Worker, one event per message, on PostgreSQL"
        yield Row(work, f"{ours:,.0f} a second", beside, ours / idle, at_least(0.6), trial.agreed, _ANSWERS)

        trial = _Trial(folder, broker, postgres, events, _PER_MESSAGE)
        ours, replay = in_turns(trial.worker, trial.replay, rounds=2)
        beside = f"`replay --db` on SQLite, less its start-up, {replay:,.0f} a second"
        work = f"Worker, {_PER_MESSAGE} events per message, on PostgreSQL"
        yield Row(work, f"{ours:,.0f} a second", beside, ours / replay, at_least(0.5), trial.agreed, _ANSWERS)


class _Trial:
    """One topic, filled beforehand. Each contender reads all of it, and returns its events a second."""

    def __init__(
        self, folder: Path, broker: str, postgres: Postgres, events: Sequence[bytes], per_message: int
    ) -> None:
        self._folder, self._broker, self._postgres, self._count = folder, broker, postgres, len(events)
        self._kafka, self._fleet = KafkaSettings((broker,), _fresh_name()), folder / "fleet.toml"
        self._fleet.write_text(FLEET)
        (folder / "log.jsonl").write_bytes(b"\n".join(events))
        (folder / "first.jsonl").write_bytes(events[0])
        self._expected, self.agreed = decisions(self._replay("log.jsonl")[0]), True
        asyncio.run(_fill(self._kafka, events, per_message))

    def worker(self) -> float:
        db = self._postgres.new_database()
        topic = ("--kafka", self._broker, "--topic-prefix", self._kafka.prefix, "--group", _fresh_name())
        with running(self._folder, "worker", "--fleet", self._fleet, "--db", db, *topic) as worker:
            # The counter shows nothing until the first commit ends, so that commit's time is added.
            first = wait_until(lambda: worker.totals("haulwatch_processing_seconds_sum")[0], "a commit")
            began = time.perf_counter() - first
            wait_until(lambda: self._has_stored_all(worker), "all events", 300)
            seconds = time.perf_counter() - began
            with psycopg.connect(db, autocommit=True) as store:
                wait_until(lambda: not store.execute("SELECT 1 FROM outbox LIMIT 1").rowcount, "delivery")
            self.agreed &= worker.totals("haulwatch_delivery_attempts_total")[0] > 0
        self.agreed &= decisions(db) == self._expected
        return self._count / seconds

    def _has_stored_all(self, worker: Server) -> bool:
        """A scrape takes the worker's time, so they are frequent only near the end."""
        (stored,) = worker.totals("haulwatch_events_total")
        if stored < 0.6 * self._count:
            time.sleep(0.25)
        return stored >= self._count

    def idle_agent(self) -> float:
        words = (self._broker, self._kafka.events, _fresh_name(), str(self._count))
        seconds = subprocess.check_output(
            [sys.executable, _IDLE_AGENT, *words], cwd=self._folder, timeout=300
        )
        return self._count / float(seconds)

    def replay(self) -> float:
        return self._count / (self._replay("log.jsonl")[1] - self._replay("first.jsonl")[1])

    def _replay(self, log: str) -> tuple[Path, float]:
        db, began = self._folder / f"{_fresh_name()}.db", time.perf_counter()
        command = [*HAULWATCH, "replay", self._folder / log, "--fleet", self._fleet, "--db", db, "--json"]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return db, time.perf_counter() - began


async def _fill(kafka: KafkaSettings, events: Sequence[bytes], per_message: int) -> None:
    """In time order, as a gateway forwards them, so that a message holds many assets."""
    producer, size = Producer(kafka, [kafka.events]), _PER_MESSAGE * kafka.partitions
    for start in range(0, len(events), size):
        part = events[start : start + size]
        if per_message == 1:
            await producer.send(kafka.events, [(json.loads(one)["asset"].encode(), one, []) for one in part])
        else:
            await producer.send_events(list(map(decode_event, part)))
    await producer.close()


def _fresh_name() -> str:
    return uuid.uuid4().hex[:9]
