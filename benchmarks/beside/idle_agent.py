"""A Faust agent that does nothing. Prints the seconds from its first message to its last.

idle_agent.py HOST:PORT TOPIC GROUP MESSAGES
"""

import asyncio
import os
import sys
from time import perf_counter

import faust


async def main(broker: str, topic: str, group: str, messages: int) -> None:
    app = faust.App(
        group,
        loop=asyncio.get_running_loop(),
        broker=f"kafka://{broker}",
        key_serializer="raw",
        value_serializer="raw",
        stream_recovery_delay=0,
        topic_allow_declare=False,
        topic_disable_leader=True,
        web_enabled=False,
    )

    @app.agent(app.topic(topic))
    async def idle(stream):
        seen = 0
        async for _ in stream:
            seen += 1
            if seen == 1:
                began = perf_counter()
            if seen == messages:
                print(perf_counter() - began, flush=True)
                os._exit(0)

    await app.start()
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:4], int(sys.argv[4])))
