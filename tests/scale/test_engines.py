from tests.fleets import OVERHAUL_AT_12000
from tests.scale.agreement import assert_agrees_with_replay, assert_every_change_is_published
from tests.servers import wait_until


def test_the_real_engines_get_the_same_orders_through_kafka(data, cluster, run, report, tmp_path):
    log, topics = data / "failures" / "offroad_engines.csv", cluster.topics
    cluster.fleet = tmp_path / "engines.toml"
    cluster.fleet.write_text(OVERHAUL_AT_12000)
    cluster.start("one", "two")
    for _ in range(2):
        run(f"send {log} --to kafka://{topics.broker} --topic-prefix {topics.prefix}")
    wait_until(lambda: cluster.stored() >= 260, "the log's 260 rows")
    cluster.await_acknowledged()
    found = assert_agrees_with_replay(report, log, cluster.fleet, cluster.db)
    assert len(found["orders"]) == 121
    assert_every_change_is_published(topics, cluster.db)
