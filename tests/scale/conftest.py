import pytest

from tests.fleets import EXAMPLE_FILES
from tests.scale.agreement import assert_agrees_with_replay, assert_every_change_is_published
from tests.scale.cluster import Cluster
from tests.scale.topics import Topics

FLEET = EXAMPLE_FILES / "demo.toml"


@pytest.fixture
def stream(run):
    """Eight trucks under several policies, cut by time into three parts, with the trucks still at work."""
    words = f"simulate {FLEET} --assets 8 --hours 20000 --every 100 --seed 4 --until 2021-06-01"
    lines = run(words).stdout.splitlines()
    third = len(lines) // 3
    return lines[:third], lines[third : 2 * third], lines[2 * third :]


@pytest.fixture
def cluster(broker, postgres, launch):
    return Cluster(launch, Topics(broker), postgres, FLEET)


@pytest.fixture
def assert_nothing_lost_or_doubled(cluster, report):
    def check():
        cluster.await_stored()
        cluster.await_acknowledged()
        assert cluster.stored() == len(cluster.sent)
        found = assert_agrees_with_replay(report, cluster.log(), FLEET, cluster.db)
        assert {order["policy"] for order in found["orders"]} >= {
            "dynamic",
            "condition",
            "block",
            "inspection",
        }
        assert_every_change_is_published(cluster.topics, cluster.db)

    return check
