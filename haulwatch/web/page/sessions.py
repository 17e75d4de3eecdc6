"""One browser's session: its sign-in, the token of its forms, and the notice left by its last form.

All of it lives in signed cookies, so it outlasts a restart and holds across processes with one token.
"""

import hashlib
import hmac
import re
import secrets
from base64 import urlsafe_b64decode, urlsafe_b64encode
from functools import lru_cache

from aiohttp import web

from haulwatch.web.page.site import PageContext

SIGN_IN_SECONDS = 12 * 3600
_NOTICE_SECONDS = 60
_MAX_NOTICE = 600
_OWN_ADDRESS = re.compile(r"/(?![/\\])[!-\[\]-~]*")


class Session:
    def __init__(self, site: PageContext, request: web.Request) -> None:
        self.site, self._request = site, request
        self._key = _key(site.settings.token or "")
        self._changed: dict[str, tuple[str, int | None]] = {}
        self._browser = self._read("browser") or self._write("browser", secrets.token_hex(16), None)
        self.path, self.origin = request.path, f"{request.scheme}://{request.host}"
        self.here = str(request.rel_url) if request.method in ("GET", "HEAD") else "/"

    @property
    def form_token(self) -> str:
        return self._signature("form", self._browser)

    def sent(self, form_token: str) -> bool:
        """Whether a form came from a page that this browser was given."""
        return _same(form_token, self.form_token)

    @property
    def signed_in(self) -> bool:
        until = self._read("session")
        return bool(self.site.settings.token and until and self.site.ledger.clock() < int(until))

    def sign_in(self, token: str) -> bool:
        if not _same(token.strip(), self.site.settings.token or ""):
            return False
        self._write("session", str(int(self.site.ledger.clock()) + SIGN_IN_SECONDS), SIGN_IN_SECONDS)
        return True

    def sign_out(self) -> None:
        self._write("session", "", 0)

    def leave_notice(self, text: str) -> None:
        self._write("notice", text[:_MAX_NOTICE], _NOTICE_SECONDS)

    def take_notice(self) -> str | None:
        """A page that refreshes itself leaves the notice for the tab that sent the form."""
        notice = None if "X-Refresh" in self._request.headers else self._read("notice")
        if notice:
            self._write("notice", "", 0)
        return notice

    def set_cookies(self, response: web.StreamResponse) -> None:
        request = self._request
        secure = request.secure or request.headers.get("X-Forwarded-Proto") == "https"
        secure = secure or request.headers.get("Origin", "").startswith("https:")
        for kind, (value, seconds) in self._changed.items():
            # Lax, so that a link in an alert opens the page signed in.
            response.set_cookie(
                self._name(kind), value, max_age=seconds, httponly=True, samesite="Lax", secure=secure or None
            )

    def _name(self, kind: str) -> str:
        """Browsers share cookies between ports, so two services on one host need different names."""
        port = self._request.host.rpartition(":")[2]
        return f"haulwatch_{kind}_{port}" if port.isascii() and port.isdigit() else f"haulwatch_{kind}"

    def _read(self, kind: str) -> str | None:
        packed, _, signature = self._request.cookies.get(self._name(kind), "").partition(".")
        if not packed.isascii() or not _same(signature, self._signature(kind, packed)):
            return None
        try:
            return urlsafe_b64decode(packed + "==").decode()
        except ValueError:
            return None

    def _write(self, kind: str, value: str, seconds: int | None) -> str:
        packed = urlsafe_b64encode(value.encode(errors="replace")).decode().rstrip("=")
        self._changed[kind] = (f"{packed}.{self._signature(kind, packed)}" if value else "", seconds)
        return value

    def _signature(self, kind: str, text: str) -> str:
        return hmac.new(self._key, f"{kind}:{text}".encode(), "sha256").hexdigest()


_SESSION = web.RequestKey("session", Session)


def begin_session(site: PageContext, request: web.Request) -> Session:
    request[_SESSION] = session = Session(site, request)
    return session


def session_of(request: web.Request) -> Session:
    return request[_SESSION]


def own_address(address: str) -> str:
    """The address if it is a path on this site, else the first screen."""
    return address if len(address) <= 4_000 and _OWN_ADDRESS.fullmatch(address) else "/"


@lru_cache(maxsize=4)
def _key(token: str) -> bytes:
    """Slow on purpose: anyone can get a signed cookie, and must not find the token from it by trial."""
    return hashlib.pbkdf2_hmac("sha256", token.encode(), b"haulwatch page", 200_000 if token else 1)


def _same(given: str, expected: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), expected.encode())
