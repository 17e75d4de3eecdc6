from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

EVENT = '{"type":"usage","asset":"T1","hours":5}'


@pytest.mark.parametrize(
    "time",
    [
        "25.03.2026 18:30 Uhr",
        "25.03.2026 um 18:30",
        "25/03/2026 à 18h30",
        "25/03/2026 às 18:30",
        "25 de marzo de 2026 a las 18:30 hs",
        "25-03-2026 1830 hrs",
        "Thu Mar 26 2026 02:30:00 GMT+0800 (Australian Western Standard Time)",
    ],
)
def test_words_around_a_time_of_day(read_log, time):
    expected = datetime(2026, 3, 25, 18, 30, tzinfo=UTC)
    assert read_log(f"asset,time,hours\nT1,{time},5\n").column("time") == [expected]


def test_a_zone_that_begins_with_h_is_no_unit(read_log):
    reading = read_log("asset,time,hours\nT1,25/03/2026 18:30 HKT,5\n", ZoneInfo("Asia/Hong_Kong"))
    assert reading.column("time") == [datetime(2026, 3, 25, 10, 30, tzinfo=UTC)]


@pytest.mark.parametrize("hours", ['="1200.5"', "1200h 30m", "1200 hrs 30 min"])
def test_hours_as_exports_spell_them(read_log, hours):
    assert read_log(f"asset,hours\nT1,{hours}\n").column("hours") == [1200.5]


@pytest.mark.parametrize("comment", ["// a, b\n\n", "# a\r\n# [b]\r\n", "/* a\n * {b}\n */ "])
@pytest.mark.parametrize("body", [EVENT, f"[{EVENT}]"])
def test_comments_above_json_are_passed_over(read_log, comment, body):
    reading = read_log(comment + body)
    assert reading.column("hours") == [5]
    assert reading.places[0].endswith(":3")


@pytest.mark.parametrize(("given", "meant"), [('"hours":5,"timestamp"', "time"), ('"km":5,"SMU"', "hours")])
def test_json_does_not_lose_a_time_or_hours_under_another_name(read_log, given, meant):
    reading = read_log(f'{{"type":"usage","asset":"T1",{given}:"20260301"}}')
    assert f"did you mean '{meant}'" in reading.rejected[0].reason
