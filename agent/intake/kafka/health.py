"""What stands in a worker's way, for its log and for /readyz."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import TypeVar

from agent.intake.kafka.producer import BrokerUnavailable
from agent.runtime.http.replies import Refusal
from storage.errors import StoreError

_log = logging.getLogger(__name__)
_Result = TypeVar("_Result")
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 2.0


class Health:
    def __init__(self) -> None:
        self.troubles: dict[str, str] = {}
        """By what is being waited for, the last error."""

    def refuse_if_troubled(self) -> None:
        """Without the errors themselves, since /readyz needs no token."""
        if self.troubles:
            raise Refusal(503, f"waiting for {' and '.join(self.troubles)}; the log says why")

    async def patiently(
        self,
        what: str,
        job: Callable[[], Awaitable[_Result]],
        passing: tuple[type[Exception], ...] = (StoreError, BrokerUnavailable),
    ) -> _Result:
        """Repeat the job until it succeeds. Each trouble is logged once."""
        pause = _FIRST_PAUSE
        while True:
            try:
                result = await job()
            except passing as error:
                if self.troubles.get(what) != str(error):
                    _log.warning("waiting for %s: %s", what, error)
                self.troubles[what] = str(error)
                await asyncio.sleep(pause)
                pause = min(2 * pause, _LONGEST_PAUSE)
            else:
                if self.troubles.pop(what, None) is not None:
                    _log.warning("no longer waiting for %s", what)
                return result
