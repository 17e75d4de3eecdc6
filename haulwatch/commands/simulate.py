"""`haulwatch simulate`: a fleet file in, a synthetic log out."""

import os
import sys
from datetime import UTC, datetime
from pathlib import Path

import click

from haulwatch.console import options
from policies.errors import InputError

_USUAL_ASSETS = 10
_MOST_ASSETS = 20_000
_MOST_HOURS = 1e9


@click.command("simulate")
@click.argument("fleet_path", metavar="FLEET", type=options.FILE)
@click.option("--assets", type=click.IntRange(1, _MOST_ASSETS), help=f"How many.  [default: {_USUAL_ASSETS}]")
@click.option("--hours", type=options.DURATION, default="20000", show_default=True, help="Worked by each.")
@click.option("--seed", default=0, show_default=True, help="The same seed gives the same log.")
@click.option(
    "--every", type=options.DURATION, default="24", show_default=True, help="Hours between readings."
)
@click.option("--start", metavar="TIME", help="When the assets are new.  [default: 2020, or earlier]")
@click.option("--since", metavar="TIME", help="Leave out the events before this time.")
@click.option("--until", metavar="TIME", help="Stop before this time, with the assets still at work.")
@click.option(
    "--preventive/--no-preventive",
    default=True,
    help="Carry out the agent's orders (the default), or let parts wear out.",
)
def command(
    fleet_path: Path,
    assets: int | None,
    hours: float,
    seed: int,
    every: float,
    start: str | None,
    since: str | None,
    until: str | None,
    preventive: bool,
) -> None:
    """Write a simulated fleet's events as JSON Lines.

    Parts fail as the models in FLEET say, the agent raises orders, and a workshop carries them out.
    """
    from msgspec.structs import replace

    from agent.events.event import encode_event
    from agent.fleet.reader import load_fleet
    from simulators.fleet import Simulation
    from simulators.names import asset_names
    from simulators.scenario import Scenario, default_start

    if not 0 < hours <= _MOST_HOURS:
        raise InputError(f"--hours {hours:g} will not do; give more than 0 and at most {_MOST_HOURS:,.0f}")
    if every < 1 / 3600:
        raise InputError(f"--every {every:g} will not do; give a second or more")
    fleet = load_fleet(fleet_path)
    names = asset_names(fleet, assets or _USUAL_ASSETS)
    if len(names) < (assets or 1):
        raise InputError(
            f"{fleet_path}: its assets patterns allow only {len(names):,} names; "
            'lower --assets, or use a pattern such as "T*"'
        )
    low, high = _past_time(since, "--since"), _past_time(until, "--until")
    first = default_start(hours) if start is None else _chosen_start(start, hours, high is not None)
    if first is None and (low or high):
        raise InputError(f"a run of {hours:,.0f} hours has no dates to cut by; give --start and --until")
    scenario = Scenario(hours=hours, start=first, seed=seed, every=every, preventive=preventive)
    output = sys.stdout.buffer
    try:
        for event in Simulation(fleet, names, scenario).events():
            if high and event.time and event.time >= high:
                break
            if low and event.time and event.time < low:
                continue
            # Readers derive the same id from the content.
            output.write(encode_event(replace(event, id="")) + b"\n")
        output.flush()
    except BrokenPipeError:
        # Python flushes once more on exit, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), output.fileno())


def _past_time(text: str | None, option: str) -> datetime | None:
    from agent.events.times import iso, read_time

    time = None if text is None else read_time(text, field=option)[0]
    if time and time > datetime.now(UTC):
        raise InputError(f"{option} {iso(time)} is in the future; give a time that has passed")
    return time


def _chosen_start(text: str, hours: float, cut_short: bool) -> datetime:
    from agent.events.times import EARLIEST, iso, read_time
    from simulators.duty import longest_run

    start = read_time(text, field="--start")[0].replace(microsecond=0)
    if start < EARLIEST:
        raise InputError(f"--start {iso(start)} is before {EARLIEST.year}; give a later one")
    if not cut_short and longest_run(hours) > (datetime.now(UTC) - start).total_seconds() / 86_400 + 1:
        raise InputError(
            f"--start {iso(start)}: {hours:,.0f} operating hours can take {longest_run(hours):,.0f} days, "
            "and the agent refuses events in the future; start earlier, lower --hours, or leave --start out"
        )
    return start
