"""A destination that takes one HTTP POST per change."""

import asyncio
import time
from collections.abc import Callable, Sequence
from hashlib import blake2b

import aiohttp
from yarl import URL

from agent.runtime.delivery.destination import CONTENT_TYPE, DELIVERED, UNTRIED, Message, Result
from agent.runtime.delivery.signing import signed_headers
from agent.runtime.retry_after import asked_pause
from policies.errors import InputError

_MOST_AT_ONCE = 8
# A slow receiver's progress is recorded this often.
_ROUND_SECONDS = 3
# These speak of the receiver, whatever the message.
_UNAVAILABLE = {*range(300, 400), 401, 404, 405, 408, 410, 429, 502, 503, 504}


class Webhook:
    def __init__(
        self, url: str, keys: Sequence[bytes], timeout: float = 15, clock: Callable[[], float] = time.time
    ) -> None:
        """Each key signs every message."""
        self._url, self._keys, self._timeout, self._clock = _checked(url), keys, timeout, clock
        self._session: aiohttp.ClientSession | None = None
        # Any part of a URL can be its secret, even the host.
        self.name = "webhook-" + blake2b(str(self._url.with_user(None)).encode(), digest_size=4).hexdigest()

    async def send(self, messages: Sequence[Message]) -> Sequence[Result]:
        """Starts with one request and widens while they succeed, so a dead receiver gets only one."""
        results: list[Result] = []
        width, end = 1, time.monotonic() + _ROUND_SECONDS
        while len(results) < len(messages) and time.monotonic() < end:
            wave = await asyncio.gather(*map(self._post, messages[len(results) : len(results) + width]))
            results += wave
            if DELIVERED not in wave or any(one.outcome == "unavailable" or one.retry_after for one in wave):
                break
            width = min(2 * width, _MOST_AT_ONCE)
        return results + [UNTRIED] * (len(messages) - len(results))

    async def close(self) -> None:
        if self._session:
            await self._session.close()
            self._session = None

    async def _post(self, message: Message) -> Result:
        self._session = self._session or aiohttp.ClientSession(
            timeout=aiohttp.ClientTimeout(self._timeout),
            headers={"Content-Type": CONTENT_TYPE, "User-Agent": "haulwatch"},
            cookie_jar=aiohttp.DummyCookieJar(),
        )
        headers = signed_headers(self._keys, message.id, self._clock(), message.body)
        try:
            async with self._session.post(
                self._url, data=message.body, headers=headers, allow_redirects=False
            ) as response:
                status, retry_after = response.status, response.headers.get("Retry-After", "")
        except TimeoutError:
            return Result("unavailable", f"no answer in {self._timeout:g} s")
        except (aiohttp.ClientError, OSError) as error:
            return Result("unavailable", f"the connection failed ({type(error).__name__})")
        if 200 <= status < 300:
            return DELIVERED
        reason = f"HTTP {status}" + (" (redirects are not followed)" if 300 <= status < 400 else "")
        wait = asked_pause(retry_after, self._clock())
        return Result("unavailable" if status in _UNAVAILABLE else "refused", reason, wait)


def _checked(text: str) -> URL:
    try:
        url = URL(text)
        if url.scheme in ("http", "https") and url.host and url.port and text.split() == [text]:
            return url.with_fragment(None)
    except ValueError:
        pass
    raise InputError("a --webhook is not a URL such as https://host/path (not shown: it may hold a secret)")
