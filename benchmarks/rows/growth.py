"""Time per event at ten times the history and ten times the fleet: replayed, live and late."""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from agent.core.state import AssetState, decode_state
from agent.core.step import step
from agent.events.event import decode_event, identified
from agent.fleet.reader import read_fleet
from agent.ledger.ledger import Ledger
from benchmarks.fleet_log import FLEET, lines
from benchmarks.row import Row, at_most
from benchmarks.timing import duration, in_turns, timed
from haulwatch.console.logs import Logs
from simulators.replay import replay
from storage.store import Store

_ASSETS, _DAYS, _DAYS_LATE = 300, 100, 3
_LIVE_BATCH, _LIVE_ROUNDS = 300, 15
_LATE_BATCH, _LATE_ROUNDS = 30, 10
_CHECKED = 20


def rows() -> Iterator[Row]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        sizes = ((_ASSETS, _DAYS), (_ASSETS, 10 * _DAYS), (10 * _ASSETS, _DAYS))
        sites = [_Site(stack, folder / f"{assets}-{days}", assets, days) for assets, days in sizes]
        found = {
            "Replay": in_turns(*(site.replay for site in sites), rounds=3),
            f"Events {_DAYS_LATE} readings late": in_turns(
                *(partial(site.record, site.late, _LATE_BATCH) for site in sites), rounds=_LATE_ROUNDS
            ),
            "Live batches, one event per asset": in_turns(
                *(partial(site.record, site.live, _LIVE_BATCH) for site in sites), rounds=_LIVE_ROUNDS
            ),
        }
        agreed = all(site.agrees() for site in sites)
    for work, (base, *grown) in found.items():
        for what, seconds in zip(("history", "fleet"), grown, strict=True):
            yield Row(
                f"{work}, at ten times the {what}",
                f"{duration(seconds)} an event",
                f"{_ASSETS} assets with {_DAYS} events each, {duration(base)}",
                seconds / base,
                at_most(1.5),
                agreed,
                "states as from one pass over all events",
            )


class _Site:
    """A log to replay, less one day's events that come `late`, and the `live` ones that follow it."""

    def __init__(self, stack: ExitStack, folder: Path, assets: int, days: int) -> None:
        self._stack, self._folder, self._fleet, self._runs = stack, folder, read_fleet(FLEET), count()
        whole, end = list(lines(assets * days + _LIVE_BATCH * _LIVE_ROUNDS, assets)), assets * days
        gap = end - assets * (_DAYS_LATE + 1)
        self._sent = whole[:gap] + whole[gap + assets : end]
        self.late, self.live = whole[gap : gap + assets], whole[end:]
        folder.mkdir()
        (folder / "log.jsonl").write_bytes(b"\n".join(self._sent))
        # The plan is made once per fleet file, and would flatter the larger logs.
        self._fleet.components[0].plan()

    def replay(self) -> float:
        store = self._stack.enter_context(Store(str(self._folder / f"{next(self._runs)}.db")))
        self._ledger = Ledger(store, self._fleet)
        return timed(self._replay).seconds / len(self._sent)

    def _replay(self) -> None:
        with Logs([str(self._folder / "log.jsonl")]).read() as spool:
            replay(spool, self._ledger)

    def record(self, waiting: list[bytes], size: int) -> float:
        batch, waiting[:size] = waiting[:size], []
        self._sent += batch
        return (
            timed(self._ledger.record, items=[(decode_event(line), "feed") for line in batch]).seconds / size
        )

    def agrees(self) -> bool:
        names = [f"T{number:05}" for number in range(_CHECKED)]
        events = [identified(one) for one in map(decode_event, self._sent) if one.asset < f"T{_CHECKED:05}"]
        stored = self._ledger.store.assets(names)
        return all(
            decode_state(stored[name].state)
            == step(
                AssetState(name), [one for one in events if one.asset == name], self._fleet.equipment(name)
            ).state
            for name in names
        )
