"""docker-compose.yml without an engine: Compose reads it, and its haulwatch commands run as processes."""

import json
import re
import subprocess
import tomllib
from datetime import UTC, datetime, timedelta
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

import psycopg

from tests.deploy.compose import PATH, ROOT, outside
from tests.scale.agreement import assert_agrees_with_replay, assert_every_change_is_published
from tests.scale.topics import PARTITIONS, Topics
from tests.servers import free_port, wait_until

DEMO = ROOT / "examples" / "demo.toml"


def test_images_are_pinned_and_haulwatch_is_not_root(services):
    dockerfile = (ROOT / "Dockerfile").read_text()
    images = [service["image"] for service in services.values() if "build" not in service]
    for image in [*images, *re.findall(r"^FROM (\S+)", dockerfile, re.M)]:
        assert re.search(r":v?\d+\.\d+", image)
    assert int(re.findall(r"^USER (\d+)", dockerfile, re.M)[-1]) > 0


def test_ports_are_on_loopback_and_every_server_is_checked(services):
    ports = [port for service in services.values() for port in service.get("ports", ())]
    assert ports
    for port in ports:
        assert (port.split(":")[0] if isinstance(port, str) else port["host_ip"]) == "127.0.0.1"
    assert {name for name, service in services.items() if "healthcheck" not in service} == {"feed"}


def test_the_addresses_name_what_the_servers_offer(services):
    kafka, postgres = services["kafka"]["environment"], services["postgres"]["environment"]
    for name in ("service", "worker"):
        settings = services[name]["environment"]
        assert f"INSIDE://{settings['HAULWATCH_KAFKA']}" in kafka["KAFKA_ADVERTISED_LISTENERS"].split(",")
        assert services["feed"]["environment"]["HAULWATCH_TO"] == f"kafka://{settings['HAULWATCH_KAFKA']}"
        user, database = postgres["POSTGRES_USER"], postgres["POSTGRES_DB"]
        assert settings["HAULWATCH_DB"] == f"postgresql://{user}@postgres:5432/{database}"
        assert settings["PGPASSWORD"] == postgres["POSTGRES_PASSWORD"]


def test_what_the_image_is_built_from_is_enough_for_the_package():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wheel = project["tool"]["hatch"]["build"]["targets"]["wheel"]
    kept = set(re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.M))
    assert kept >= {*wheel["packages"], *wheel["force-include"], project["project"]["readme"]}


def test_the_feed_leaves_a_real_fleet_alone():
    env = {"PATH": PATH, "HAULWATCH_FLEET": str(ROOT / "examples" / "engines.toml")}
    done = subprocess.run(["sh", ROOT / "deploy" / "feed.sh", DEMO], env=env, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "no simulated events are sent" in done.stdout


def test_the_whole_file_runs_as_processes(services, broker, postgres, launch, run, report):
    topics, start = Topics(broker), (datetime.now(UTC) - timedelta(200)).strftime("%Y-%m-%dT%H:%M:%SZ")

    def settings(name):
        """The file's own, but for the addresses, this test's topics, and a clock that replay can match."""
        own = {key: outside(services[name], value) for key, value in services[name]["environment"].items()}
        here = {"DB": postgres, "KAFKA": broker, "TO": f"kafka://{broker}", "HOST": "127.0.0.1"}
        here["PORT"] = str(free_port())
        own |= {f"HAULWATCH_{key}": value for key, value in here.items() if f"HAULWATCH_{key}" in own}
        added = {"TOPIC_PREFIX": topics.prefix, "GROUP": topics.prefix, "PARTITIONS": str(PARTITIONS)}
        added["CLOCK"] = "events"
        return own | {f"HAULWATCH_{key}": value for key, value in added.items()}

    def healthy(name, process, env):
        assert process.poll() is None, process.output()
        return passes_check(name, env)

    def passes_check(name, env):
        check = services[name]["healthcheck"]["test"][1:]
        return subprocess.run(check, env={**env, "PATH": PATH}, capture_output=True).returncode == 0

    def feed(rounds):
        """Returns the time up to which it has sent."""
        words = [*services["feed"]["entrypoint"], *services["feed"]["command"]]
        env = {**settings("feed"), "PATH": PATH, "FEED_START": start, "FEED_SECONDS": "1"}
        command = [outside(services["feed"], word) for word in words]
        with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) as process:
            times = []
            for line in process.stdout:
                times += re.findall(r"^Sent the events before (\S+)", line)
                if len(times) == rounds:
                    process.terminate()
        assert process.returncode == 0
        return times[-1]

    names = ["service", *["worker"] * services["worker"]["deploy"]["replicas"]]
    servers = [(name, launch(*services[name]["command"], env=(env := settings(name))), env) for name in names]
    assert len(servers) == 3
    for server in servers:
        wait_until(lambda server=server: healthy(*server), f"the {server[0]}'s health check")

    feed(rounds=1)
    until = feed(rounds=2)
    words = f"simulate {DEMO} --assets 12 --every 4 --hours 1e6 --start {start} --until {until}"
    posted = json.dumps({"type": "usage", "asset": "T99", "hours": 600})
    lines = [*run(words).stdout.splitlines(), posted]
    Path("sent.jsonl").write_text("\n".join(lines))
    env = servers[0][2]
    headers = {"Authorization": f"Bearer {env['HAULWATCH_TOKEN']}", "Content-Type": "application/json"}
    request = Request(f"http://127.0.0.1:{env['HAULWATCH_PORT']}/v1/events", posted.encode(), headers)
    build_opener(ProxyHandler({})).open(request, timeout=90).close()

    with psycopg.connect(postgres, autocommit=True) as store:
        count = "SELECT count(*) FROM events WHERE type <> 'tick'"
        wait_until(lambda: store.execute(count).fetchone()[0] >= len(lines), "the feed to be stored")
    wait_until(lambda: topics.lag(topics.prefix) == 0, "the feed to be acknowledged")
    assert_agrees_with_replay(report, "sent.jsonl", DEMO, postgres)
    assert_every_change_is_published(topics, postgres)
    for _, process, _ in servers:
        process.terminate()
    assert [process.wait(90) for _, process, _ in servers] == [0, 0, 0]
    assert not passes_check("service", env)
