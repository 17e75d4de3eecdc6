"""The webhook options, which `serve` and `worker` share."""

from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any

import click

from policies.errors import InputError

if TYPE_CHECKING:
    from agent.runtime.delivery.destination import Destination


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


def _webhooks(urls: tuple[str, ...], secrets: tuple[str, ...], unsigned: bool) -> list["Destination"]:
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
