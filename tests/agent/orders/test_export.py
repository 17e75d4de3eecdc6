import csv
import io
import json

import pytest

FLEET = '[[component]]\nname = "engine"\npolicy = "fixed"\ninterval = 10\n'


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("+1", "'+1"),
        ("-1", "'-1"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("\uff1d1", "'\uff1d1"),
        ("T1;=1+1", "T1;'=1+1"),
        ("T-1; a=b", "T-1; a=b"),
    ],
)
def test_no_cell_begins_a_formula_whatever_the_separator(run, report, name, cell):
    log = json.dumps({"type": "usage", "asset": name, "hours": 20})
    report("replay log.json --fleet fleet.toml --db a.db", {"fleet.toml": FLEET, "log.json": log})
    (row,) = csv.DictReader(io.StringIO(run("orders --db a.db --csv").stdout))
    assert row["asset"] == cell
