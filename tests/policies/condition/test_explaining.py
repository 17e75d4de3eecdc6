import re
from pathlib import Path

from tests.fleets import EXAMPLE_FILES


def test_a_report_marks_the_age_at_which_the_order_is_due(report):
    rows = "".join(f"B1,{1100 + 4 * n},vibration,{6 + n * 0.9:.1f}\n" for n in range(12))
    files = {"log.csv": f"asset,hours,event,rms\nB1,1000,replace,\n{rows}"}
    found = report(f"replay log.csv --fleet {EXAMPLE_FILES / 'bearings.toml'} --report out.html", files)
    (marked,) = re.findall(r"<title>Replacement due: [^<]*: ([\d.]+); 0<", Path("out.html").read_text())
    assert abs(1000 + float(marked) - found["orders"][-1]["due_hours"]) < 0.01
