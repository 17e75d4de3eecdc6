"""What a simulation's events add up to, counted apart from the simulator."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field


@dataclass
class Tally:
    running: float = 0.0
    failures: int = 0
    jobs: Counter = field(default_factory=Counter)
    corrective: int = 0
    """How many of the `replace` jobs took out a part that had failed and been repaired."""


def tallies(events, component="main", meter="hours"):
    """By asset."""
    found, first, repaired = defaultdict(Tally), {}, {}
    for event in events:
        tally = found[event.asset]
        reading = event.time.timestamp() / 3600 if meter == "calendar" else getattr(event, meter)
        tally.running = reading - first.setdefault(event.asset, reading)
        if event.component != component:
            continue
        if event.type == "failure":
            tally.failures += 1
            repaired[event.asset] = event.action != "replace"
        elif event.type in ("maintenance", "inspection"):
            tally.jobs[event.action or "inspect"] += 1
            tally.corrective += event.action == "replace" and repaired.pop(event.asset, False)
    return found
