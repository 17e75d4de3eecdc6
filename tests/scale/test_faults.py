"""Each fault strikes while a worker has events written and not yet committed."""

import signal


def test_a_killed_workers_share_is_finished_by_the_other(cluster, stream, assert_nothing_lost_or_doubled):
    victim, _ = cluster.start("victim", "survivor")
    cluster.await_owners("victim", "survivor")
    cluster.send(stream[0])
    cluster.await_stored()
    with cluster.caught_in_commit("victim", stream[1]):
        victim.kill()
        assert victim.wait() == -signal.SIGKILL
    cluster.send(stream[2])
    assert_nothing_lost_or_doubled()


def test_a_worker_that_joins_in_mid_stream_takes_a_share(cluster, stream, assert_nothing_lost_or_doubled):
    cluster.start("first")
    cluster.send(stream[0])
    cluster.await_stored()
    with cluster.caught_in_commit("first", stream[1]):
        cluster.start("second")
        assert cluster.stored() < len(cluster.sent)
    cluster.await_owners("first", "second")
    cluster.send(stream[2])
    assert_nothing_lost_or_doubled()
    assert cluster.writers() == {"first", "second"}


def test_a_frozen_worker_is_replaced_and_does_no_harm_on_waking(
    cluster, stream, assert_nothing_lost_or_doubled
):
    sleeper, _ = cluster.start("sleeper", "other")
    cluster.await_owners("sleeper", "other")
    cluster.send(stream[0])
    cluster.await_stored()
    with cluster.caught_in_commit("sleeper", stream[1]):
        sleeper.send_signal(signal.SIGSTOP)
    # The sleeper holds its assets' rows and its partitions, and must lose both.
    cluster.await_stored()
    cluster.await_owners("other")
    sleeper.send_signal(signal.SIGCONT)
    cluster.send(stream[2])
    cluster.await_owners("sleeper", "other")
    assert_nothing_lost_or_doubled()


def test_workers_outlast_a_crash_of_postgresql(
    cluster, stream, postgres_server, assert_nothing_lost_or_doubled
):
    workers = cluster.start("one", "two")
    cluster.await_owners("one", "two")
    cluster.send(stream[0])
    cluster.await_stored()
    with cluster.caught_in_commit("one", stream[1]):
        postgres_server.stop("immediate")
        try:
            cluster.send(stream[2])
            assert cluster.topics.lag(cluster.group) > 0
        finally:
            postgres_server.start()
    assert_nothing_lost_or_doubled()
    assert [worker.poll() for worker in workers] == [None, None]


def test_a_new_group_reads_the_whole_topic_again_and_changes_nothing(
    cluster, stream, assert_nothing_lost_or_doubled
):
    (old,) = cluster.start("old")
    cluster.send([line for part in stream for line in part])
    cluster.await_stored()
    old.terminate()
    assert old.wait(90) == 0
    assert cluster.topics.lag(cluster.group) == 0
    queries = ("SELECT * FROM orders ORDER BY id", "SELECT * FROM order_changes ORDER BY order_id, revision")
    before = [cluster.rows(query) for query in queries]

    cluster.group += "-new"
    assert cluster.topics.lag(cluster.group) == len(cluster.topics.values("events"))
    cluster.start("new")
    assert_nothing_lost_or_doubled()
    assert [cluster.rows(query) for query in queries] == before
    assert cluster.writers() == {"old"}
