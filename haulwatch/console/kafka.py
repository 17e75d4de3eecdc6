"""The options of every command that talks to Kafka."""

import functools
import logging
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import click

from agent.intake.kafka.settings import MECHANISMS, PROTOCOLS, KafkaSettings, Security, read_servers
from haulwatch.console.options import FILE

_OPTIONS = (
    click.option(
        "--topic-prefix",
        default=KafkaSettings.prefix,
        show_default=True,
        help="The topics are PREFIX.events, .orders and .rejected.",
    ),
    click.option(
        "--partitions",
        type=click.IntRange(1, 10_000),
        default=KafkaSettings.partitions,
        show_default=True,
        help="For topics that do not exist yet. No more workers than this can share the load.",
    ),
    click.option(
        "--replicas",
        type=click.IntRange(1, 100),
        help="For topics that do not exist yet.  [default: one on each broker, up to 3]",
    ),
    click.option(
        "--kafka-security-protocol",
        "kafka_protocol",
        type=click.Choice(PROTOCOLS, case_sensitive=False),
        default=Security.protocol,
        show_default=True,
        help="SSL means TLS.",
    ),
    click.option(
        "--kafka-sasl-mechanism",
        "kafka_mechanism",
        type=click.Choice(MECHANISMS, case_sensitive=False),
        default=Security.mechanism,
        show_default=True,
        help="How to sign in.",
    ),
    click.option("--kafka-username", help="For SASL."),
    click.option("--kafka-password", help="For SASL. Best set as HAULWATCH_KAFKA_PASSWORD."),
    click.option("--kafka-ca-file", type=FILE, help="Certificates to trust, in place of the system's."),
    click.option("--kafka-cert-file", type=FILE, help="This client's certificate."),
    click.option("--kafka-key-file", type=FILE, help="The key of that certificate."),
)


@dataclass(frozen=True, repr=False)
class KafkaOptions:
    prefix: str
    partitions: int
    replicas: int | None
    security: tuple[Any, ...]

    def at(self, address: str) -> KafkaSettings:
        """Checked only now, so that the variables do no harm to a command that is not using Kafka."""
        # These report every attempt, with tracebacks. haulwatch says once what it is waiting for.
        # Faust names its loggers for the module of their class, so our subclasses log under ours.
        for library in ("aiokafka", "faust", "mode", "agent.intake.kafka.stream"):
            logging.getLogger(library).setLevel(logging.CRITICAL)
        security = Security(*self.security)
        return KafkaSettings(read_servers(address), self.prefix, security, self.partitions, self.replicas)


def takes_kafka(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the options, and passes them as `kafka`."""

    @functools.wraps(command)
    def gathered(topic_prefix: str, partitions: int, replicas: int | None, **rest: Any) -> None:
        security = tuple(rest.pop(f"kafka_{field.name}") for field in fields(Security))
        command(kafka=KafkaOptions(topic_prefix, partitions, replicas, security), **rest)

    for option in reversed(_OPTIONS):
        option(gathered)
    return gathered
