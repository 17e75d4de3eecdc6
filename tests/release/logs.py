"""Made-up logs. They owe nothing to the product, so every release is given the same ones."""

import csv
import json
import math
import shutil
from datetime import UTC, datetime, timedelta
from pathlib import Path
from random import Random

_START = datetime(2024, 1, 1, 6, tzinfo=UTC)


def _event(asset, hours, type, component=None, **more):
    event = {"type": type, "asset": asset, "hours": hours, "cycles": round(hours * 1.4)}
    if not asset.startswith("U"):
        event["time"] = f"{_START + timedelta(hours=hours * 1.5):%Y-%m-%dT%H:%M:%SZ}"
    return event | ({"component": component} if component else {}) | more


def _machine(asset):
    yield _event(asset, 0, "start")
    yield from (_event(asset, hours, "usage") for hours in range(60, 3001, 60))
    if asset.startswith("L"):
        yield _event(asset, 700, "failure", downtime=30)
        yield from (_event(asset, hours, "maintenance", action="service") for hours in (1010, 2030))
        return
    for component, failures in {"engine": (610, 1130, 2410), "gearbox": (910, 1630, 2230)}.items():
        yield from (_event(asset, hours, "failure", component) for hours in failures)
    yield _event(asset, 1910, "maintenance", "engine")
    if asset != "T1":
        yield _event(asset, 1330, "failure", "lamp")
        yield from (_event(asset, 2605 + 100 * n, "vibration", "fan", rms=7 + n) for n in range(4))
    if asset.startswith("T"):
        yield from (_event(asset, hours, "maintenance", "oil", action="service") for hours in (950, 1890))
        yield _event(asset, 1490, "maintenance", "brakes")
        yield _event(asset, 740, "inspection", "strut", defect=False)
        yield _event(asset, 1495, "inspection", "strut", defect=True)
        yield _event(asset, 1510, "maintenance", "strut")
        for n, rms in enumerate((5, 5.5, 7.6, 8.4, 9.9, 13, 19)):
            for component in ("bearing", "hub") if asset == "T2" else ("bearing",):
                yield _event(asset, 2315 + 100 * n, "vibration", component, rms=rms)


def _awkward():
    events = [
        *_machine("T2"),
        _event("T2", 1910, "maintenance", "engine", id="entered-twice"),
        _event("T2", 1250, "usage", id="set-aside") | {"hours": 12500},
        _event("T2", 1370, "usage", id="mistyped") | {"hours": 13700},
        _event("T2", 1710, "failure", "engine", id="false-alarm"),
        _event("T2", 1750, "failure", "lamp", id="doubted", note="Ampoule grillée"),
        _event("T2", 2050, "maintenance", "tray", age=2500),
        _event("T2", 2110, "meter_change"),
    ]
    swap = events[-1]["time"]
    return [event | {"hours": event["hours"] - 2110} if event["time"] >= swap else event for event in events]


def _write(path, events):
    with path.open("w", encoding="utf-8", newline="") as file:
        if path.suffix == ".jsonl":
            file.writelines(json.dumps(event) + "\n" for event in events)
            return
        columns = dict.fromkeys(key for event in events for key in event)
        writer = csv.DictWriter(file, columns, lineterminator="\n")
        writer.writeheader()
        writer.writerows(events)


def write_site(folder):
    """The assets of the `pruned` logs lose readings to retention. Those of the `whole` logs do not."""
    shutil.copy(Path(__file__).with_name("fleet.toml"), folder)
    misfiled = _event("U2", 2750, "failure", "gearbox", id="wrong-truck")
    _write(folder / "pruned.jsonl", list(_machine("T1")))
    _write(folder / "pruned.csv", list(_machine("U1")))
    _write(folder / "whole.jsonl", [*_awkward(), *_machine("L1"), _event("X1", 10, "usage")])
    _write(folder / "whole.csv", [*_machine("U2"), misfiled, _event("U2", 2800, "usage") | {"hours": "many"}])


def write_lives(folder):
    """A log for each kind of model."""
    random, repairs, trays, bearings = Random(1), [], [], []

    def wear():
        return -math.log(1 - random.random())

    for n in range(12):
        asset, hours, age = f"A{n}", 0, 0
        while hours < 9000:
            gap = 3000 * ((age / 3000) ** 3 + wear()) ** (1 / 3) - age
            hours, age = hours + gap, age + gap / 2
            repairs.append({"type": "failure", "asset": asset, "hours": round(hours)})
            if n % 2 and age > 2500:
                hours, age = hours + 300, 0
                repairs.append({"type": "pm", "asset": asset, "hours": round(hours)})
    for n in range(24):
        ratio = 0.5 + n % 6 * 0.4
        hours = 9000 * wear() ** (1 / 8) / (1 + ratio)
        life = {"hours": round(hours), "cycles": round(hours * ratio), "action": "replace"}
        trays.append({"type": "failure", "asset": f"A{n}", **life})
    for n in range(5):
        end = 100 + round(200 * random.random())
        for hours in range(5, end, 5):
            rms = (1 + 8 * math.exp((hours - end) / 20)) * (0.9 + 0.2 * random.random())
            bearings.append({"type": "vibration", "asset": f"A{n}", "hours": hours, "rms": round(rms, 3)})
        bearings.append({"type": "failure", "asset": f"A{n}", "hours": end})
    for name, events in {"repairs": repairs, "trays": trays, "bearings": bearings}.items():
        _write(folder / f"{name}.csv", events)
