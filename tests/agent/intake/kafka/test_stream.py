import asyncio
from types import SimpleNamespace

import pytest

from agent.intake.kafka.stream import EventStream


@pytest.mark.parametrize(
    ("cancelled", "raised"), [("question", ConnectionError), ("asker", asyncio.CancelledError)]
)
def test_a_question_that_faust_cancels_is_an_error_and_does_not_cancel_the_asker(cancelled, raised):
    async def main():
        async def question(client):
            (asker if cancelled == "asker" else asyncio.current_task()).cancel()
            await asyncio.sleep(30)

        thread = SimpleNamespace(_ensure_consumer=lambda: None, thread_loop=asyncio.get_running_loop())
        stream = SimpleNamespace(_app=SimpleNamespace(consumer=SimpleNamespace(_thread=thread)))
        asker = asyncio.create_task(EventStream._ask(stream, question))
        with pytest.raises(raised):
            await asker

    asyncio.run(main())
