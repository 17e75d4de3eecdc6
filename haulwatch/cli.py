"""The `haulwatch` command."""

import os
import sys
from pkgutil import resolve_name
from typing import Any

import click

from agent.errors import InputError
from storage.errors import StoreError

# In the order in which a new user meets them. Each is `command` in haulwatch.commands.NAME.
COMMANDS = (
    "demo",
    "fit",
    "plan",
    "replay",
    "backtest",
    "simulate",
    "serve",
    "worker",
    "send",
    "poll",
    "status",
    "orders",
    "events",
    "correct",
    "outbox",
)


class _Unusable(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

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
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    haulwatch(prog_name="haulwatch")
