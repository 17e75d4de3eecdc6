"""A seeded log as a telematics feed sends it: a reading a day from each truck, in order of time."""

import json
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from random import Random

FLEET = (Path(__file__).parents[1] / "examples" / "engines.toml").read_text()
_FIRST_DAY = datetime(2012, 1, 1)
_FAILURE_SHARE = 0.005


def lines(count: int, assets: int = 1_000, ids: bool = False) -> Iterator[bytes]:
    """Usage events and engine failures, with hours and cycles. The engines are of all ages."""
    random = Random(1)
    hours = [random.uniform(500, 9_000) for _ in range(assets)]
    loads = [random.uniform(0.6, 2.0) for _ in range(assets)]
    for number in range(count):
        day, asset = divmod(number, assets)
        hours[asset] += random.uniform(10, 22)
        event: dict[str, object] = {
            "type": "usage",
            "asset": f"T{asset:05}",
            "time": f"{(_FIRST_DAY + timedelta(day, asset * 86_400 // assets)).isoformat()}Z",
            "hours": round(hours[asset], 1),
            "cycles": int(hours[asset] * loads[asset]),
        }
        if random.random() < _FAILURE_SHARE:
            event |= {"type": "failure", "component": "engine"}
        if ids:
            event["id"] = f"{random.getrandbits(80):020x}"
        yield json.dumps(event, separators=(",", ":")).encode()
