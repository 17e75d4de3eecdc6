"""Records a release: `python -m tests.release.record NAME PYTHON`, where PYTHON has it installed."""

import gzip
import shutil
import sys
import tempfile
from pathlib import Path

from tests.release.logs import write_site
from tests.release.product import HERE, LOGS, Product, in_lines, receiving, rows
from tests.release.survey import as_text, survey
from tests.servers import running_tansu, wait_until

DB = "store.sqlite"


def prune(product):
    product.text(f"replay pruned.jsonl pruned.csv --fleet fleet.toml --db {DB}")
    pruned = "SELECT asset FROM horizons WHERE checkpoint IS NOT NULL"
    with product.serving(f"--db {DB} --retention '1 s'"):
        wait_until(lambda: len(rows(product.folder / DB, pruned)) == 2, "pruning")


def correct(product):
    for words in (
        "T2 mistyped hours=1370",
        "T2 false-alarm --withdraw",
        "T2 doubted --withdraw",
        "T2 doubted --restore",
        "U2 wrong-truck asset=U3",
    ):
        product.text(
            f"correct {words} --by planner --reason 'from the job card' --fleet fleet.toml --db {DB}"
        )


def decide(product):
    with (
        receiving() as receiver,
        product.serving(f"--db {DB} --webhook {receiver.url} --webhook-unsigned") as service,
    ):
        for asset, component, verb, body in (
            ("T1", "tray", "acknowledge", {"note": "parts ordered"}),
            ("T1", "oil", "complete", {"note": "done on shift"}),
            ("T2", "brakes", "cancel", {"until_hours": 1500}),
            ("T2", "strut", "complete", {"defect": True}),
            ("U1", "fan", "cancel", {"note": "loose sensor"}),
            ("U2", "gearbox", "complete", {"hours": 3010}),
        ):
            service.json(f"/v1/orders/{service.live_order(asset, component)}/{verb}", body)
        service.json("/v1/events", {"type": "usge", "asset": "T2", "hours": 900}, 422)
        wait_until(lambda: not rows(product.folder / DB, "SELECT * FROM outbox"), "delivery")
        # One change only: after 30 days, the store may drop all but an order's newest.
        receiver.status = 503
        service.json(f"/v1/orders/{service.live_order('T2', 'bearing')}/acknowledge", {})
        wait_until(lambda: receiver.refused, "an attempt to deliver")
        return {
            "webhook": receiver.url,
            "undelivered": receiver.refused[0],
            "rejections": service.json("/v1/rejections"),
        }


def record_store(product, target):
    write_site(product.folder)
    prune(product)
    product.text(f"replay whole.jsonl whole.csv --fleet fleet.toml --db {DB}")
    correct(product)
    answers = decide(product) | product.answers(DB)
    rows(product.folder / DB, "VACUUM")
    target.mkdir()
    (target / "answers.json").write_text(in_lines(answers) + "\n")
    (target / f"{DB}.gz").write_bytes(gzip.compress((product.folder / DB).read_bytes(), mtime=0))
    for name in ("fleet.toml", *LOGS.split()):
        shutil.copy(product.folder / name, target)


def main(name, python):
    target, python = HERE / name, Path(python).absolute()
    if target.exists():
        sys.exit(f"{name} is on record already, and a release never changes")
    with tempfile.TemporaryDirectory() as folder, running_tansu(sys.exit, Path(folder)) as broker:
        interface = survey(Product(Path(folder), python), broker)
    with tempfile.TemporaryDirectory() as folder:
        record_store(Product(Path(folder), python), target)
    (target / "interface.txt").write_text(as_text(interface))


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) == 3 else sys.exit(__doc__)
