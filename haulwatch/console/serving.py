"""The options that `serve` and `worker` share."""

import click

from agent.runtime.settings import ServiceSettings

host = click.option(
    "--host", default=ServiceSettings.host, show_default=True, help="Beyond loopback needs a token."
)
clock = click.option(
    "--clock",
    type=click.Choice(["wall", "events"]),
    default="wall",
    show_default=True,
    help="With events, time passes only as events say, exactly as in replay.",
)
