"""What a process is waiting for, such as its database, for the log and for /readyz."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import TypeVar

from agent.runtime.http.replies import HttpError
from storage.errors import StoreError, Unavailable
from storage.store import Store

DATABASE = "the database"
_log = logging.getLogger(__name__)
_Result = TypeVar("_Result")
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 2.0


class Outages:
    def __init__(self) -> None:
        self.errors: dict[str, str] = {}
        """By what is being waited for, the last error."""

    def refuse_if_any(self) -> None:
        """Without the errors themselves, since /readyz needs no token."""
        if self.errors:
            raise HttpError(503, f"waiting for {' and '.join(self.errors)}; the log says why")

    async def retry(
        self, what: str, job: Callable[[], Awaitable[_Result]], transient: type[Exception] = StoreError
    ) -> _Result:
        """Repeat the job until it succeeds. Each error is logged once."""
        pause = _FIRST_PAUSE
        while True:
            try:
                result = await job()
            except transient as error:
                if self.errors.get(what) != str(error):
                    _log.warning("waiting for %s: %s", what, error)
                self.errors[what] = str(error)
                await asyncio.sleep(pause)
                pause = min(2 * pause, _LONGEST_PAUSE)
            else:
                if self.errors.pop(what, None) is not None:
                    _log.warning("no longer waiting for %s", what)
                return result

    async def open_store(self, location: str) -> Store:
        """A cluster's processes start in any order, so its database may not be up yet."""
        return await self.retry(DATABASE, lambda: asyncio.to_thread(Store, location), Unavailable)
