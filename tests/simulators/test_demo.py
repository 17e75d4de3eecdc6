import json
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from urllib.request import ProxyHandler, build_opener

from storage.store import Store


def test_the_demo_shows_orders_and_exits(run):
    text = run("demo").stdout
    stream, table = text.split("are live:")
    assert "reaches its limit" in stream
    assert "Virtual age is" in table
    truck = table.split("watches on")[1]
    assert all(name in truck for name in ("engine", "wheel_bearing", "tray", "brakes", "chassis/"))


def test_the_demo_ends_now_with_work_due_soon_and_keeps_its_store(run):
    result = json.loads(run("demo --json --db kept.db").stdout)
    now = datetime.now(UTC)
    assert len(result["assets"]) == 12
    assert all(now - timedelta(3) < datetime.fromisoformat(a["time"]) <= now for a in result["assets"])
    due = [datetime.fromisoformat(o["due_time"]) for o in result["orders"] if o["status"] == "open"]
    assert 3 <= len(due) <= 15
    assert now - timedelta(1) < min(due) < now + timedelta(7)
    with Store("kept.db") as store:
        assert len(store.queries.orders()) == len(result["orders"])
        assert not store.queries.rejections()
    assert "already holds assets" in run("demo --db kept.db", exit=2).stderr


def test_the_demo_can_keep_serving():
    words = [sys.executable, "-m", "haulwatch", "demo", "--serve", "--port", "0"]
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as child:
        try:
            url = next(
                word for word in child.stderr.readline().split() if word.startswith("http://127.0.0.1:")
            )
            with build_opener(ProxyHandler({})).open(url.rstrip("/") + "/v1/assets/T01") as answer:
                assert "engine" in json.load(answer)["components"]
        finally:
            child.terminate()
    assert child.returncode == 0
