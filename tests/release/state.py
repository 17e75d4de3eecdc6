"""Records the state that today's code derives: `python -m tests.release.state`."""

import json
import math
import sys
import tempfile
from array import array
from datetime import datetime
from functools import partial
from pathlib import Path

import msgspec

from tests.release.product import HERE, LOGS, RELEASES, Product, in_lines, outdate, rows, unpack

RECORD = HERE / "state.json"
_COMMAND = "python -m tests.release.state"
# Fresh parts, then repaired ones, then defects that have just begun.
_CUTS = ("2024-02-15", "2024-05-01", "2024-06-12")


def _floats(data):
    """Read as singles, an array of doubles has zeros or wild values in every other place."""
    singles = array("f", data)
    if len(singles) > 32 and all(1e-9 < abs(value) < 1e6 for value in singles):
        return list(singles)
    return list(array("d", data))


def plain(value, in_memory=False):
    """The state as it is stored, with each policy's memory opened.

    No class is consulted, so a name counts only if it is in the bytes, where an old store has it too.
    """
    if isinstance(value, bytes) and not in_memory:
        return plain(msgspec.msgpack.decode(value), True)
    if isinstance(value, bytes):
        floats = _floats(value)
        return [len(value), *plain([math.fsum(map(abs, floats)), *floats[:: len(floats) // 6 + 1]])]
    if isinstance(value, list):
        return [plain(item, in_memory) for item in value]
    if isinstance(value, dict):
        return {key: plain(item, in_memory) for key, item in value.items()}
    if isinstance(value, datetime):
        return plain(value.timestamp() / 3600)
    if isinstance(value, float):
        return float(f"{value:.8g}") if math.isfinite(value) else str(value)
    return value


def _states(store, label):
    found = rows(store, "SELECT name, state FROM assets ORDER BY name")
    return {f"{name} {label}": plain(msgspec.msgpack.decode(state)) for name, state in found}


def derive(product, release):
    """The version and the states: along a release's log, then of its store, which has what people did."""
    unpack(release, product.folder)
    lines, states = (product.folder / "whole.jsonl").read_text().splitlines(keepends=True), {}
    for cut in _CUTS:
        early = (line for line in lines if json.loads(line)["time"] < cut)
        (product.folder / "early.jsonl").write_text("".join(early))
        product.text("replay early.jsonl --fleet fleet.toml --db early.db")
        states |= _states(product.folder / "early.db", cut)
    store = product.folder / "store.sqlite"
    outdate(partial(rows, store))
    product.text(f"replay {LOGS} --fleet fleet.toml --db {store.name}")
    (version,) = {int(terms.partition(":")[0]) for (terms,) in rows(store, "SELECT terms FROM assets")}
    return version, states | _states(store, "rebuilt")


def changes(old, new, place=""):
    if type(old) is type(new) is dict and old.keys() == new.keys():
        for key in old:
            yield from changes(old[key], new[key], f"{place}[{key!r}]")
    elif type(old) is type(new) is list and len(old) == len(new):
        for number, pair in enumerate(zip(old, new, strict=True)):
            yield from changes(*pair, f"{place}[{number}]")
    elif not _alike(old, new):
        yield f"{place} was {old!r:.200}, and is {new!r:.200}"


def _alike(old, new):
    """Wide enough for another root-finder, also in hours left or on a new meter, which are differences.

    The cap is for times, which are hours since 1970.
    """
    if {type(old), type(new)} in ({float}, {int, float}):
        return abs(old - new) <= min(max(2e-5 * abs(old), 0.01 if abs(old) > 10 else 1e-6), 0.25)
    return old == new


def complaint(record, version, states):
    if version < record["version"]:
        return f"STATE_VERSION went back from {record['version']} to {version}; it may only rise."
    if version > record["version"]:
        return f"STATE_VERSION is now {version}. Record its state with: {_COMMAND}"
    if changed := list(changes(record["states"], states)):
        mend = f"Raise STATE_VERSION, so that stores rebuild their assets, then run: {_COMMAND}"
        return "\n".join([f"Derived state has changed, but its version is {version}. {mend}", *changed[:10]])
    return None


def main():
    record = json.loads(RECORD.read_text()) if RECORD.exists() else {"version": 0}
    # The fleet only grows, so the longest has every policy.
    release = max(RELEASES, key=lambda one: len((one / "fleet.toml").read_bytes()))
    with tempfile.TemporaryDirectory() as folder:
        version, states = derive(Product(Path(folder)), release)
    if version <= record["version"]:
        sys.exit(f"Version {record['version']} is on record, and stays as it is. Raise STATE_VERSION first.")
    RECORD.write_text(in_lines({"version": version, "release": release.name, "states": states}) + "\n")


if __name__ == "__main__":
    main()
