import asyncio
import logging
import subprocess
import sys

import pytest

from agent.ledger.ledger import Ledger
from agent.runtime.delivery.destination import DELIVERED
from agent.runtime.runtime import Runtime, TaskEnded
from agent.runtime.settings import RuntimeSettings
from storage.errors import StoreError
from storage.outbox import Outbox
from storage.store import Store
from tests.agent.core.builders import fleet_of, usage


async def returns():
    pass


async def raises():
    raise ZeroDivisionError


async def awaits_a_cancelled_future():
    future = asyncio.get_running_loop().create_future()
    future.cancel()
    await future


async def run_until_stopped(runtime, **tasks):
    async with asyncio.timeout(30), runtime.running():
        for name, work in tasks.items():
            runtime.start(name, work())
        await runtime.stop.wait()


@pytest.mark.parametrize("work", [returns, raises, awaits_a_cancelled_future])
def test_a_task_that_ends_in_any_way_stops_the_process_and_is_named(work, caplog):
    with pytest.raises(TaskEnded):
        asyncio.run(run_until_stopped(Runtime(RuntimeSettings()), sound=asyncio.Event().wait, faulty=work))
    (record,) = caplog.records
    assert (record.levelno, "'faulty'" in record.message) == (logging.ERROR, True)
    assert ("ZeroDivisionError" in caplog.text) == (work is raises)


def test_the_process_then_exits_with_1_and_one_traceback():
    program = """
from agent.runtime.runtime import Runtime, RuntimeSettings
from tests.agent.runtime.test_runtime import raises, run_until_stopped
runtime = Runtime(RuntimeSettings())
runtime.run_process(run_until_stopped(runtime, faulty=raises))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr.count("Traceback")) == (1, 1)
    assert "the task 'faulty' ended" in done.stderr


def test_an_error_that_names_its_fix_is_left_to_the_command(caplog):
    async def opens():
        raise StoreError("check --db")

    with pytest.raises(StoreError, match="check --db"):
        asyncio.run(run_until_stopped(Runtime(RuntimeSettings()), opens=opens))
    assert not caplog.records


def test_a_stop_cancels_tasks_then_finishes_the_delivery_under_way_then_closes(tmp_path, caplog):
    steps = []

    class SlowDestination:
        name = "slow"

        async def send(self, messages):
            runtime.stop.set()
            await asyncio.sleep(0.2)
            steps.append("sent")
            return [DELIVERED] * len(messages)

        async def close(self):
            steps.append("closed")

    async def intake():
        await runtime.writer.record([(usage(950), "test")])
        try:
            await asyncio.Event().wait()
        finally:
            steps.append("cancelled")

    async def main():
        await runtime.start_delivery()
        await run_until_stopped(runtime, intake=intake)

    runtime = Runtime(RuntimeSettings(), [SlowDestination()])
    with Store(str(tmp_path / "fleet.db")) as store:
        runtime.attach(Ledger(store, fleet_of()))
        asyncio.run(main())
        assert [count for _, _, count, _ in Outbox(store.database).backlogs()] == [0]
    assert steps == ["cancelled", "sent", "closed"]
    assert not caplog.records
