from pathlib import Path

import pytest


@pytest.mark.parametrize("bearing", ["1_2", "2_7", "3_1"])
def test_a_real_bearing_left_out_of_the_fit_gets_its_order_in_time(run, report, data, bearing):
    """These three give the shortest warning. benchmarks/bearings.py runs them all."""
    header, *rows = (data / "vibration" / "femto_rms.csv").read_text().splitlines()
    own = [row for row in rows if row.startswith(f"{bearing},")]
    Path("own.csv").write_text("\n".join([header, *own]))
    Path("others.csv").write_text(
        "\n".join([header, *(row for row in rows if not row.startswith(f"{bearing},"))])
    )
    run("fit others.csv --run-to-failure --preventive-cost 1 --failure-cost 5 --lead '30 s' --out fleet.toml")
    life = float(own[-1].split(",")[1])
    opened = (
        min(order["opened_hours"] for order in report("replay own.csv --fleet fleet.toml")["orders"]) * 3600
    )
    assert 0.9 * life < opened < life - 30
