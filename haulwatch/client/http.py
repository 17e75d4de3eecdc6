"""Posts events to a service."""

import time
from collections.abc import Callable, Sequence
from http.client import HTTPConnection, HTTPException, HTTPSConnection, InvalidURL
from urllib.parse import quote, urlsplit

import msgspec

from agent.events.event import Event, encode_event
from haulwatch.web.api.results import IntakeReport
from policies.errors import InputError, quoted

_ANSWER_SECONDS = 120
_MAX_ANSWER = 64 * 2**20
_TRANSIENT = (408, 429, 502, 503, 504)
_LONGEST_PAUSE = 5.0


class Client:
    """http.client follows no redirect and asks no proxy, so the token goes only to the address given."""

    def __init__(self, url: str, token: str | None, retries: int, on_retry: Callable[[str], None]) -> None:
        try:
            parts = urlsplit(url)
            if parts.scheme not in ("http", "https") or not parts.hostname or "@" in parts.netloc:
                raise ValueError
            kind = HTTPSConnection if parts.scheme == "https" else HTTPConnection
            port = kind.default_port if parts.port is None else parts.port
            self._connection = kind(parts.hostname.encode("idna").decode(), port, timeout=_ANSWER_SECONDS)
        except (ValueError, InvalidURL):
            raise InputError(
                "--to must be an address such as http://127.0.0.1:8080, with any secret in --token"
            ) from None
        self._path = quote(parts.path.rstrip("/").removesuffix("/v1/events"), safe="/%") + "/v1/events"
        self._name = f"{parts.scheme}://{parts.netloc}"
        self._headers = {"Content-Type": "application/x-ndjson"}
        if token:
            self._headers["Authorization"] = f"Bearer {token}"
        self._retries, self._on_retry = retries, on_retry

    def close(self) -> None:
        self._connection.close()

    def post(self, events: Sequence[Event]) -> IntakeReport:
        """Raises InputError if the service refuses the request, or stays out of reach."""
        status, answer = self._post_with_retries(b"\n".join(map(encode_event, events)))
        if status == 413 and len(events) > 1:
            first, second = self.post(events[: len(events) // 2]), self.post(events[len(events) // 2 :])
            return IntakeReport(
                first.accepted + second.accepted,
                first.duplicates + second.duplicates,
                first.rejected + second.rejected,
                first.results + second.results,
                first.revised + second.revised,
                queued=first.queued + second.queued,
            )
        if status == 401:
            raise InputError(f"{self._name} needs its token; check --token or HAULWATCH_TOKEN")
        if 300 <= status < 400:
            raise InputError(
                f"{self._name} redirects elsewhere, which is not followed; give --to the final address"
            )
        if status not in (200, 202, 422):
            raise InputError(f"{self._name} answered {status}: {_explanation(answer)}")
        try:
            report = msgspec.json.decode(answer, type=IntakeReport)
            if len(report.results) != len(events):
                raise ValueError
        except ValueError:
            raise InputError(f"{self._name} did not answer as haulwatch does; check --to") from None
        return report

    def _post_with_retries(self, body: bytes) -> tuple[int, bytes]:
        """Repeating is safe, since every event carries its id."""
        for attempt in range(self._retries + 1):
            try:
                self._connection.request("POST", self._path, body, self._headers)
                response = self._connection.getresponse()
                answer = response.read(_MAX_ANSWER)
                if response.length:
                    raise ConnectionError("the answer was cut short")
                if response.status not in _TRANSIENT:
                    return response.status, answer
                trouble = f"it answered {response.status}"
            except (OSError, HTTPException) as error:
                trouble = getattr(error, "strerror", None) or quoted(str(error))
            self._connection.close()
            if attempt < self._retries:
                pause = min(0.25 * 2 ** min(attempt, 10), _LONGEST_PAUSE)
                self._on_retry(f"{self._name}: {trouble}; trying again in {pause:g} s")
                time.sleep(pause)
        raise InputError(f"{self._name}: {trouble}; check --to, and that `haulwatch serve` is running")


def _explanation(answer: bytes) -> str:
    try:
        text = str(msgspec.json.decode(answer)["error"])[:300]
    except (ValueError, LookupError, TypeError):
        return "check --to"
    return text if text.isprintable() else repr(text)
