"""The asset that a request is about."""

from collections.abc import Mapping
from typing import NamedTuple

import msgspec

from agent.core.status import Status
from agent.runtime.http.replies import HttpError
from policies.errors import quoted
from storage.rows import StoredAsset
from storage.store import Store


class RequestedAsset(NamedTuple):
    name: str
    stored: StoredAsset
    status: Status | None
    """None once all its events are withdrawn or moved."""


def requested_asset(store: Store, given: Mapping[str, str]) -> RequestedAsset:
    name = given.get("name", "")
    if not name:
        raise HttpError(404, "the address names no asset; search the fleet for one")
    stored = None if "\0" in name else store.assets([name]).get(name)
    if stored is None:
        raise HttpError(404, f"no asset is named {quoted(name)}; search the fleet for it")
    status = store.queries.status(name)
    return RequestedAsset(name, stored, msgspec.json.decode(status) if status else None)
