"""Where the brokers are, how to sign in, and what the topics are called."""

import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from policies.errors import InputError, quoted

PROTOCOLS = ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL")
MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")

_ADDRESS = re.compile(r"(?:[\w.-]+|\[[0-9a-fA-F:]+\]):([0-9]{1,5})", re.ASCII)
_NAME = re.compile(r"[\w.-]{1,200}", re.ASCII)


@dataclass(frozen=True)
class Security:
    protocol: str = "PLAINTEXT"
    mechanism: str = "PLAIN"
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None

    def __post_init__(self) -> None:
        # A setting that went unused would leave the user believing in protection that is not there.
        if self.sasl and not (self.username and self.password):
            raise InputError(f"{self.protocol} needs --kafka-username and HAULWATCH_KAFKA_PASSWORD")
        if not self.sasl and (self.username or self.password):
            raise InputError("a Kafka username or password needs --kafka-security-protocol SASL_SSL")
        if not self.tls and (self.ca_file or self.cert_file or self.key_file):
            raise InputError("Kafka certificate files need --kafka-security-protocol SSL or SASL_SSL")
        if self.key_file and not self.cert_file:
            raise InputError("--kafka-key-file needs --kafka-cert-file")
        self.context()

    @property
    def sasl(self) -> bool:
        return self.protocol.startswith("SASL")

    @property
    def tls(self) -> bool:
        return self.protocol.endswith("SSL")

    def context(self) -> ssl.SSLContext | None:
        if not self.tls:
            return None
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            raise InputError(f"--kafka-ca-file {self.ca_file}: {error.strerror}; give a PEM file") from None
        if self.cert_file:
            try:
                # Without a password, OpenSSL would prompt for one.
                context.load_cert_chain(self.cert_file, self.key_file, password="")
            except OSError as error:
                raise InputError(
                    f"--kafka-cert-file {self.cert_file}: {error.strerror}; "
                    "give a PEM certificate, and its unencrypted key in --kafka-key-file"
                ) from None
        return context


@dataclass(frozen=True)
class KafkaSettings:
    servers: tuple[str, ...]
    prefix: str = "haulwatch"
    security: Security = field(default_factory=Security)
    partitions: int = 12
    """Like `replicas`, only for topics that do not exist yet."""
    replicas: int | None = None
    """By default one on each broker, up to three."""

    def __post_init__(self) -> None:
        _check_name("--topic-prefix", self.prefix)

    @property
    def events(self) -> str:
        return f"{self.prefix}.events"

    @property
    def orders(self) -> str:
        return f"{self.prefix}.orders"

    @property
    def rejected(self) -> str:
        return f"{self.prefix}.rejected"

    @property
    def name(self) -> str:
        return f"Kafka at {','.join(self.servers)}"

    def client_options(self) -> dict[str, Any]:
        """What every aiokafka client takes."""
        return {
            "bootstrap_servers": list(self.servers),
            "client_id": "haulwatch",
            "security_protocol": self.security.protocol,
            "ssl_context": self.security.context(),
            "sasl_mechanism": self.security.mechanism,
            "sasl_plain_username": self.security.username,
            "sasl_plain_password": self.security.password,
        }


@dataclass(frozen=True)
class Membership:
    group: str
    session_timeout: float
    """Seconds of silence after which the others take over this worker's partitions."""

    def __post_init__(self) -> None:
        _check_name("--group", self.group)


def read_servers(text: str) -> tuple[str, ...]:
    if "@" in text:
        raise InputError(
            "the Kafka address holds credentials; use --kafka-username and HAULWATCH_KAFKA_PASSWORD"
        )
    servers = tuple(re.sub(r"(?i)^kafka://", "", part.strip()).rstrip("/") for part in text.split(","))
    for server in servers:
        match = _ADDRESS.fullmatch(server)
        if not match or not 0 < int(match[1]) < 65536:
            shown = quoted(server.partition("?")[0])
            raise InputError(f"Kafka address {shown} is not HOST:PORT; write it as 127.0.0.1:9092")
    return servers


def _check_name(option: str, name: str) -> None:
    if not _NAME.fullmatch(name):
        raise InputError(
            f"{option} {quoted(name)} will not do; use up to 200 letters, digits, '.', '_' or '-'"
        )
