"""Fetches pages from one vendor's address, and from nowhere else."""

import gzip
import io
import ssl
import time
import zlib
from collections.abc import Callable
from http.client import HTTPConnection, HTTPException, HTTPResponse, HTTPSConnection
from string import punctuation
from urllib.parse import quote

from yarl import URL

from agent.runtime.retry_after import asked_pause
from agent.runtime.settings import check_token
from policies.errors import InputError, quoted

MAX_PAGE = 16 * 2**20
_SILENCE_SECONDS = 60
_PAGE_SECONDS = 300
_MOST_REDIRECTS = 5
_LONGEST_PAUSE = 60.0
_LONGEST_ASKED_PAUSE = 3600.0
_REDIRECTS = (301, 302, 303, 307, 308)


class Unreachable(InputError):
    """Trouble that may pass by itself."""

    def __init__(self, message: str, asked_pause: float) -> None:
        super().__init__(message)
        self.asked_pause = asked_pause
        """Seconds."""


class TokenRefused(InputError):
    pass


class Vendor:
    """http.client follows no redirect and asks no proxy, and every connection is made to `start`."""

    def __init__(self, url: str, token: str | None, retries: int, on_retry: Callable[[str], None]) -> None:
        try:
            self.start = _verbatim(url).with_fragment(None)
            if self.start.scheme not in ("http", "https") or "@" in self.start.raw_authority:
                raise ValueError
            self._connect()
        except (ValueError, HTTPException):
            raise InputError(
                "the feed must be an address such as https://vendor.example/Fleet/1, "
                "with any secret in --token"
            ) from None
        self.name = str(self.start.origin())
        self._headers = {"Accept": "application/xml, application/json", "User-Agent": "haulwatch"}
        if token := (token or "").strip():
            scheme, _, secret = token.partition(" ")
            if not secret or scheme.lower() not in ("basic", "bearer"):
                scheme, secret = "Bearer", token
            check_token(secret)
            self._headers["Authorization"] = f"{scheme} {secret}"
        self._retries, self._on_retry = retries, on_retry

    def resolve(self, link: str, base: URL) -> URL:
        """Raises InputError for a link that leads to another host, port or scheme."""
        try:
            url = base.join(_verbatim(link)).with_fragment(None)
            if (url.scheme, url.port, self.start.scheme) == ("http", 80, "https"):
                # Servers behind a proxy often do not know that they are reached by TLS.
                url = url.with_port(None).with_scheme("https")
            if _origin(url) == _origin(self.start):
                return url.with_user(None)
            target = f"{url.scheme}://{url.raw_host or ''}:{url.port}"
        except ValueError:
            target = "an unreadable address"
        raise InputError(
            f"{self.name} leads on to {quoted(target)}, which is not followed, so that the token stays "
            "with its host, port and scheme; if you trust that address, poll it directly"
        )

    def get(self, url: URL) -> tuple[URL, bytes]:
        """The address after any redirects, and the page."""
        for _ in range(_MOST_REDIRECTS + 1):
            response, body = self._persist(url)
            if response.status in (200, 204):
                return url, body
            if response.status in (401, 403):
                raise TokenRefused(
                    f"{self.name} answered {response.status}; check --token or HAULWATCH_FEED_TOKEN, "
                    "and that the token has not expired"
                )
            if response.status not in _REDIRECTS or not (link := response.getheader("Location")):
                raise InputError(
                    f"{self.name} answered {response.status} for {quoted(url.path)}; check the URL"
                )
            url = self.resolve(link, url)
        raise InputError(f"{self.name} redirects more than {_MOST_REDIRECTS} times; check the URL")

    def _persist(self, url: URL) -> tuple[HTTPResponse, bytes]:
        for attempt in range(self._retries + 1):
            pause, connection = min(0.5 * 2 ** min(attempt, 10), _LONGEST_PAUSE), self._connect()
            asked = 0.0
            try:
                connection.request("GET", url.raw_path_qs, headers=self._headers)
                with connection.getresponse() as response:
                    if response.status not in (408, 429) and response.status < 500:
                        return response, self._body(response) if response.status == 200 else b""
                trouble = f"it answered {response.status}"
                asked = asked_pause(response.getheader("Retry-After", ""), time.time())
                pause = max(pause, asked)
            except ssl.SSLCertVerificationError as error:
                raise InputError(
                    f"{self.name}: its certificate is not trusted ({error.verify_message}); "
                    "set SSL_CERT_FILE to the authority's certificate"
                ) from None
            except (OSError, HTTPException, EOFError, zlib.error) as error:
                trouble = getattr(error, "strerror", None) or quoted(str(error))
            finally:
                connection.close()
            if pause > _LONGEST_ASKED_PAUSE:
                raise Unreachable(
                    f"{self.name}: {trouble}, and asks for {pause:,.0f} s of rest; poll less often", pause
                )
            if attempt < self._retries:
                self._on_retry(f"{self.name}: {trouble}; trying again in {round(pause, 1):g} s")
                time.sleep(pause)
        raise Unreachable(f"{self.name}: {trouble}; check the URL, or try again later", asked)

    def _connect(self) -> HTTPConnection:
        if not self.start.raw_host:
            raise ValueError
        kind = HTTPSConnection if self.start.scheme == "https" else HTTPConnection
        return kind(self.start.raw_host.encode("idna").decode(), self.start.port, timeout=_SILENCE_SECONDS)

    def _body(self, response: HTTPResponse) -> bytes:
        self._check_size(response.length or 0)
        received, deadline = bytearray(), time.monotonic() + _PAGE_SECONDS
        while chunk := response.read1(2**16):
            received += chunk
            self._check_size(len(received))
            if time.monotonic() > deadline:
                raise TimeoutError(f"the page took over {_PAGE_SECONDS} s")
        if response.length:
            raise ConnectionError("the page was cut short")
        if not received.startswith(b"\x1f\x8b"):
            return bytes(received)
        body = gzip.GzipFile(fileobj=io.BytesIO(received)).read(MAX_PAGE + 1)
        self._check_size(len(body))
        return body

    def _check_size(self, size: int) -> None:
        if size > MAX_PAGE:
            raise InputError(
                f"{self.name}: a page is over the limit of {MAX_PAGE:,} bytes; ask for smaller ones"
            )


def _verbatim(link: str) -> URL:
    """A cursor may be signed, so its escapes must stay as they are."""
    return URL(quote(link.strip(), safe=punctuation), encoded=True)


def _origin(url: URL) -> tuple[str, str | None, int | None]:
    return url.scheme, (url.raw_host or "").lower(), url.port
