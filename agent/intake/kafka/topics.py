"""Creates the topics that are missing."""

import logging

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import TopicAlreadyExistsError, for_code

from agent.intake.kafka.settings import KafkaSettings
from policies.errors import InputError

_log = logging.getLogger(__name__)
_MOST_REPLICAS = 3
_TIMEOUT_MS = 10_000


async def ensure_topics(settings: KafkaSettings, names: list[str]) -> None:
    """Topics that exist are left as they are, and need no right to create."""
    admin = AIOKafkaAdminClient(**settings.client_options(), request_timeout_ms=_TIMEOUT_MS)
    try:
        await admin.start()
        # Asking for a topic by name could make the broker create it, with a single partition.
        existing = set(await admin.list_topics())
        for name in names:
            if name in existing:
                continue
            brokers = len((await admin.describe_cluster())["brokers"])
            replicas = settings.replicas or min(brokers, _MOST_REPLICAS)
            answer = await admin.create_topics([NewTopic(name, settings.partitions, replicas)])
            fault = for_code(code := answer.topic_errors[0][1])
            if not code:
                _log.warning("created the topic %s; if that is a surprise, check --topic-prefix", name)
            elif fault is not TopicAlreadyExistsError:
                if fault.retriable:
                    raise fault()
                raise InputError(
                    f"{settings.name} would not create the topic {name} ({fault.__name__}); "
                    "check --partitions and --replicas, or have it created for you"
                )
    finally:
        await admin.close()
