"""The options that `serve` and `worker` share."""

from collections.abc import Callable
from datetime import tzinfo
from functools import wraps
from typing import Any

import click

from agent.runtime.delivery.destination import Destination
from agent.runtime.settings import RuntimeSettings
from haulwatch.console.options import Decorator
from policies.errors import InputError

_PASSED_AS_THEY_ARE = ("host", "port", "token", "retention", "max_asset_gauges", "silent_after")


def takes_settings(port: int, port_help: str, token_help: str) -> Decorator:
    """The command gets `settings`, from these options and from those of its own that name a setting."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @click.option(
            "--host", default=RuntimeSettings.host, show_default=True, help="Beyond loopback needs a token."
        )
        @click.option(
            "--port", type=click.IntRange(0, 65535), default=port, show_default=True, help=port_help
        )
        @click.option("--token", help=f"{token_help} Best set as HAULWATCH_TOKEN.")
        @click.option(
            "--clock",
            type=click.Choice(["wall", "events"]),
            default="wall",
            show_default=True,
            help="With events, time passes only as events say, exactly as in replay.",
        )
        @wraps(command)
        def with_settings(clock: str, timezone: tzinfo, **others: Any) -> None:
            given = {name: others.pop(name) for name in _PASSED_AS_THEY_ARE if name in others}
            command(settings=RuntimeSettings(wall_clock=clock == "wall", zone=timezone, **given), **others)

        return with_settings

    return decorate


def takes_webhooks(command: Callable[..., None]) -> Callable[..., None]:
    """The command gets `webhooks`, a list of destinations."""

    @click.option(
        "--webhook", multiple=True, metavar="URL", help="POST every order change here. May be repeated."
    )
    @click.option(
        "--webhook-secret",
        multiple=True,
        metavar="whsec_...",
        help="Signs the webhooks. Best set as HAULWATCH_WEBHOOK_SECRET. Give two while changing it.",
    )
    @click.option("--webhook-unsigned", is_flag=True, help="Send webhooks without a signature.")
    @wraps(command)
    def with_webhooks(
        webhook: tuple[str, ...], webhook_secret: tuple[str, ...], webhook_unsigned: bool, **others: Any
    ) -> None:
        command(webhooks=_webhooks(webhook, webhook_secret, webhook_unsigned) if webhook else [], **others)

    return with_webhooks


def _webhooks(urls: tuple[str, ...], secrets: tuple[str, ...], unsigned: bool) -> list[Destination]:
    from agent.runtime.delivery.signing import HOW_TO_MAKE, read_secret
    from agent.runtime.delivery.webhook import Webhook
    from haulwatch.console.terminal import note

    if secrets and unsigned:
        raise InputError("--webhook-secret and --webhook-unsigned contradict each other; drop one")
    if not secrets and not unsigned:
        raise InputError(f"--webhook needs --webhook-secret, or else --webhook-unsigned; {HOW_TO_MAKE}")
    keys = list(map(read_secret, secrets))
    webhooks = [Webhook(url, keys) for url in urls]
    for number, webhook in enumerate(webhooks, 1):
        note(f"Webhook {number} is called {webhook.name} in logs and metrics.")
    return list({webhook.name: webhook for webhook in webhooks}.values())
