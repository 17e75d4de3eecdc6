"""Draws charts on one thread of its own, so that neither a page nor intake waits long for a long record."""

import asyncio
import logging
from collections import OrderedDict
from concurrent.futures import ThreadPoolExecutor
from datetime import tzinfo
from typing import NamedTuple

from agent.core.state import decode_state
from agent.ledger.ledger import Ledger
from haulwatch.web.page.asset.charts import ComponentCharts, draw_components
from storage.errors import Unavailable

PATIENCE = 0.5
"""Seconds that a page waits for its charts."""
_KEPT = 32
_MOST_WAITING = 8

_Key = tuple[str, bool]
_log = logging.getLogger(__name__)


class AssetCharts(NamedTuple):
    version: int
    """The asset's, when it was read."""
    components: dict[str, ComponentCharts]


class ChartCache:
    """Use it from the event loop only."""

    def __init__(self, ledger: Ledger, zone: tzinfo) -> None:
        self._ledger, self._zone = ledger, zone
        self._thread = ThreadPoolExecutor(1, "charts")
        self._kept: OrderedDict[_Key, AssetCharts] = OrderedDict()
        self._jobs: dict[_Key, asyncio.Future[AssetCharts]] = {}

    async def drawn(self, asset: str, version: int, whole: bool) -> AssetCharts | None:
        """The charts of this version or a later one. If they take too long, older ones or none."""
        key = asset, whole
        if (kept := self._kept.get(key)) and kept.version >= version:
            return kept
        if key not in self._jobs and len(self._jobs) < _MOST_WAITING:
            self._jobs[key] = asyncio.get_running_loop().run_in_executor(self._thread, self._draw, *key)
            self._jobs[key].add_done_callback(lambda _: self._keep(key))
        if job := self._jobs.get(key):
            await asyncio.wait([job], timeout=PATIENCE)
        return job.result() if job and job.done() else kept

    def _keep(self, key: _Key) -> None:
        job = self._jobs.pop(key)
        if job.cancelled() or job.exception():
            return
        self._kept[key] = job.result()
        self._kept.move_to_end(key)
        if len(self._kept) > _KEPT:
            self._kept.popitem(last=False)

    def _draw(self, asset: str, whole: bool) -> AssetCharts:
        store, equipment = self._ledger.store, self._ledger.fleet.equipment(asset)
        stored = store.assets([asset])[asset]
        components = {}
        if self._ledger.follows(asset, stored.terms) and equipment.components:
            try:
                components = draw_components(store, decode_state(stored.state), equipment, self._zone, whole)
            except Unavailable:
                raise
            except Exception:
                # The orders on the page matter more than its charts.
                _log.exception("the charts of %r could not be drawn", asset)
        return AssetCharts(stored.version, components)
