"""The `haulwatch` command."""

import gc
import os
import sys
from pkgutil import resolve_name
from typing import Any

import click

from policies.errors import InputError
from storage.errors import StoreError

# In the order in which a new user meets them. Each is `command` in haulwatch.commands.NAME.
# The summaries stand here so that listing the commands imports none of them.
COMMANDS = {
    "demo": "Stream a simulated fleet through the live agent.",
    "fit": "Fit and rank failure models for each component in the logs.",
    "plan": "Show the best limits, their cost and their saving.",
    "replay": "Run logs through the agent, and print the work orders.",
    "backtest": "Compare policies on a log, or on simulated fleets.",
    "simulate": "Write a simulated fleet's events as JSON Lines.",
    "serve": "Take events over HTTP, and serve the planner's page and the API.",
    "worker": "Take events from Kafka into the store.",
    "send": "Feed logs to a running service, or to Kafka.",
    "poll": "Fetch meter readings from a vendor's telematics feed.",
    "status": "Show each component's age and due point, the most urgent first.",
    "orders": "List or export the work orders in a store.",
    "events": "List an asset's stored events with their ids, newest first.",
    "correct": "Correct, withdraw or restore a stored event.",
    "outbox": "Show the order changes that wait for each destination.",
}


class _Unusable(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = resolve_name(f"haulwatch.commands.{cmd_name}:command")
        for option in command.params:
            if isinstance(option, click.Option) and option.envvar is None:
                option.envvar = "HAULWATCH_" + max(option.opts, key=len).lstrip("-").replace("-", "_").upper()
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (InputError, StoreError) as error:
            raise _Unusable(str(error)) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="haulwatch")
def haulwatch() -> None:
    """Tells a planner which component of which truck to take in, when, and why.

    Any option can also come from a variable: --db from HAULWATCH_DB, and so on.
    """


def main() -> None:
    # The matrices here are small: a thread pool costs more to start than it saves.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Events make objects by the million and next to no cycles, so the default of 700 only finds live ones.
    gc.set_threshold(50_000)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    haulwatch(prog_name="haulwatch")
