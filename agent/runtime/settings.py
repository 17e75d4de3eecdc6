"""How a server is set up."""

from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from functools import lru_cache
from ipaddress import ip_address

from policies.errors import InputError


@dataclass(frozen=True)
class RuntimeSettings:
    host: str = "127.0.0.1"
    port: int = 8080
    """Zero takes any free port."""
    token: str | None = field(default=None, repr=False)
    wall_clock: bool = True
    """Whether calendar limits fall due for assets that send nothing."""
    max_asset_gauges: int = 1_000
    """How many components get gauges of their own in /metrics."""
    retention: float | None = None
    """Hours after which usage and vibration readings are pruned. None keeps them all."""
    zone: tzinfo = UTC
    """Of times without an offset."""
    silent_after: float = 72.0
    """Hours without an arrival after which an asset is silent."""

    def __post_init__(self) -> None:
        check_token(self.token)
        if not self.silent_after > 0:
            raise InputError('--silent-after must be above zero, such as "3 days"')
        if not self.token and not is_loopback(self.host):
            raise InputError(
                f"--host {self.host!r} can be reached from other machines, so it needs a token; "
                "set HAULWATCH_TOKEN or --token"
            )


def check_token(token: str | None) -> None:
    if token and not all("!" <= character <= "~" for character in token):
        raise InputError("the token cannot travel in a header; use ASCII letters, digits and punctuation")


@lru_cache(maxsize=16)
def is_loopback(host: str) -> bool:
    """By spelling alone: what any other name resolves to is in someone else's hands."""
    try:
        return host.lower() == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False
