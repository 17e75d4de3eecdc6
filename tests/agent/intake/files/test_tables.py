from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from policies.errors import InputError


def column(header, cells, separator=";"):
    return "\n".join(f"{a}{separator}{b}" for a, b in [("asset", header), *(("T1", cell) for cell in cells)])


def dated(*cells, header="date"):
    return "\n".join([f"asset;hours;{header}", *(f"T1;5;{cell}" for cell in cells)])


@pytest.mark.parametrize(
    ("header", "field", "value"),
    [
        *((name, "hours", 120) for name in ("SMU", "Hour Meter", "EngineHours", "Horímetro", "Time (h)")),
        ("CumulativeOperatingHours", "hours", 120),
        ("SMU [hrs]", "hours", 120),
        ("Run time (min)", "hours", 2),
        ("operating_days", "hours", 2880),
        ("Odometer", "km", 120),
        ("Odometer (mi)", "km", 193.12128),
        ("MILES", "km", 193.12128),
        ("Distance in m", "km", 0.12),
        ("Fuel used (gal)", "fuel", 454.24941),
        ("Fuel (imp gal)", "fuel", 545.5308),
        ("Load count", "cycles", 120),
    ],
)
def test_a_header_gives_its_meter_and_unit(read_log, header, field, value):
    assert read_log(column(header, [120])).column(field) == pytest.approx([value])


@pytest.mark.parametrize(
    "header", ["Idle hours", "Labour hours", "Fuel (%)", "Fuel (l/h)", "Hours (x1000)", "Day", "Speed km/h"]
)
def test_a_lookalike_is_no_meter(read_log, header):
    reading = read_log(f"asset;cycles;{header}\nT1;3;120")
    assert reading.reader.accounts[0].unused == [header]


def test_rival_headers_need_a_choice(read_log):
    log = "asset,Hours,SMU\nT1,2.5,9000"
    with pytest.raises(InputError, match=r"'Hours' and 'SMU'.*--column hours="):
        read_log(log)
    assert read_log(log, columns=(("hours", "smu"),)).column("hours") == [9000]


@pytest.mark.parametrize(("field", "header"), [("minutes", "Laufzeit"), ("hours", "Laufzeit (min)")])
def test_a_mapped_column_keeps_its_unit(read_log, field, header):
    assert read_log(column(header, [90]), columns=((field, header),)).column("hours") == [1.5]


@pytest.mark.parametrize("header", ["OdometerUnits", "UOM", "Unit"])
def test_a_column_of_units_counts(read_log, header):
    reading = read_log(f"asset,hours,Odometer,{header}\nT1,5,1000,Miles\nT2,6,1000,kilometre")
    assert (reading.column("km"), reading.column("hours")) == ([1609.344, 1000], [5, 6])


def test_an_alarm_level_is_no_axis(read_log):
    log = "asset,hours,rms_h,rms_v,rms_limit\nT1,5,3,4,20"
    assert read_log(log).column("rms") == [5]
    assert read_log(log, columns=(("rms", "rms_v"),)).column("rms") == [4]


def test_lives_under_the_header_time_are_no_dates(read_log):
    with pytest.raises(InputError, match="--column 'hours=time'"):
        read_log("asset,time,event\nT1,31000,failure\nT2,30000,failure")


def test_mileage_needs_its_unit(read_log):
    with pytest.raises(InputError, match="--column 'miles=Mileage'"):
        read_log(column("Mileage", [5]))
    assert read_log(column("Mileage", [5]), columns=(("km", "Mileage"),)).column("km") == [5]


@pytest.mark.parametrize("header", ["odometer", "odometer_mi"])
def test_a_row_of_units_counts(read_log, header):
    assert read_log(f"asset,{header}\n-,mi\nT1,1000").column("km") == [1609.344]


@pytest.mark.parametrize(
    ("cells", "hours"),
    [
        (["3.100", "3.400,5"], [3100, 3400.5]),
        (["3.100", "12.5"], [3.1, 12.5]),
        (["3,100", "1,234,567"], [3100, 1234567]),
        (["3,100", "0,125"], [3.1, 0.125]),
        (["1\xa0234,5", "1'234.5", "1,23,456", "1.2E+3"], [1234.5, 1234.5, 123456, 1200]),
        (["12 h", "90min", "1234:30", "\uff11\uff12"], [12, 1.5, 1234.5, 12]),
    ],
)
def test_the_column_settles_its_numbers(read_log, cells, hours):
    assert read_log(column("hours", cells)).column("hours") == hours


@pytest.mark.parametrize("cells", [["3.100", "950"], ["3.100", "1,5", "1.5"]])
def test_a_number_that_reads_two_ways_stops_the_run(read_log, cells):
    with pytest.raises(InputError, match=r":2: hours '3.100'.*--decimal"):
        read_log(column("hours", cells))
    assert read_log(column("hours", cells), decimal="comma").events[0].hours == 3100
    assert read_log(column("hours", cells), decimal="point").events[0].hours == 3.1


@pytest.mark.parametrize(
    "cell", ["-5", "NaN", "inf", "1_0", "1,2,3", "12 km", "about 12", "n/a", "", "1e999"]
)
def test_what_is_no_reading_is_rejected(read_log, cell):
    reading = read_log(f"asset;time;hours\nT1;2026-03-01;{cell}")
    assert (reading.events, len(reading.rejected)) == ([], 1)


def test_an_unquoted_thousands_comma_is_rejected(read_log):
    reading = read_log("asset,hours,remark\nT1,900,\nT1,1,234,\nT1,950,,")
    assert ([event.hours for event in reading.events], len(reading.rejected)) == ([900, 950], 1)


@pytest.mark.parametrize(
    "cell",
    [
        *("25/03/2026 18:30", "3/25/2026 6:30 PM", "25.03.26 18.30", "03-25-26 06:30:00 p.m."),
        *("2026/03/25 18:30:00", "25-Mar-26 18:30", "25MAR2026:18:30:00", "March 25th, 2026 at 6:30pm"),
        *("Wed, 25 Mar 2026 20:30:00 +0200", "Wed Mar 25 18:30:00 2026", "25 de março de 2026 18h30"),
        *("2026-03-25 18:30:00 UTC", "2026-03-26 02:30 GMT+8", "20260325T183000Z", "20260325183000"),
        *("46106.7708333", "46106,7708333", "1774463400", "1774463400000"),
    ],
)
def test_the_usual_spellings_of_a_time(read_log, cell):
    assert read_log(dated(cell)).column("time") == [datetime(2026, 3, 25, 18, 30, tzinfo=UTC)]


@pytest.mark.parametrize("cell", ["25/03/2026", "Mar 25, 2026", "20260325", "46106", "2026年3月25日"])
def test_a_date_alone_is_a_whole_day(read_log, cell):
    (event,) = read_log(dated(cell)).events
    assert (event.time, event.whole_day) == (datetime(2026, 3, 25, tzinfo=UTC), True)


@pytest.mark.parametrize(
    ("clock", "hour"), [("18:00", 18), ("12:00 AM", 0), ("12 pm", 12), ("0.25", 6), ("0600", 6)]
)
def test_a_date_and_a_time_in_two_columns(read_log, clock, hour):
    reading = read_log(dated(f"2026-03-25;{clock}", header="Date;Time"))
    assert reading.column("time") == [datetime(2026, 3, 25, hour, tzinfo=UTC)]


@pytest.mark.parametrize(("last", "month"), [("25/04/2026", 2), ("04/25/2026", 1)])
def test_the_last_row_can_settle_day_and_month(read_log, last, month):
    assert read_log(dated(*["01/02/2026"] * 500, last)).events[0].time.month == month


def test_a_header_or_an_option_settles_day_and_month(read_log):
    assert read_log(dated("01/02/2026", header="Date (mm/dd/yyyy)")).events[0].time.month == 1
    assert read_log(dated("01/02/2026"), date_order="dmy").events[0].time.month == 2
    assert read_log(dated("26-03-01"), date_order="ymd").events[0].time.day == 1


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/02/2026", "03/04/2026"], "day or the month.*--date-order"),
        (["25/02/2026", "02/25/2026"], "on line 3 has the month first"),
        (["26-03-01", "26-03-02", "26-03-15"], "--date-order ymd"),
        (["900", "12000", "31000"], "--column 'hours=date'"),
    ],
)
def test_dates_that_read_two_ways_stop_the_run(read_log, cells, message):
    with pytest.raises(InputError, match=message):
        read_log(dated(*cells))


@pytest.mark.parametrize(
    ("header", "cell", "hour"),
    [
        ("date", "15/01/2026 12:00", 1),
        ("date", "15/07/2026 12:00", 2),
        ("date", "15/07/2026 12:00 AEST", 2),
        ("Date (UTC)", "15/07/2026 12:00", 12),
        ("date", "1774463400", 18),
    ],
)
def test_the_zone_covers_only_local_times(read_log, header, cell, hour):
    assert read_log(dated(cell, header=header), ZoneInfo("Australia/Sydney")).events[0].time.hour == hour


def test_another_zones_name_is_not_guessed(read_log):
    assert "--timezone" in read_log(dated("2026-03-01 06:00 CST")).rejected[0].reason


def test_event_words_are_mapped_in_any_case(read_log):
    log = "asset,hours,Work Type\nT1,1,BD\nT1,2,wash\nT1,3,\nT1,4,Breakdown"
    assert "--event 'BD=failure'" in read_log(log).rejected[0].reason
    reading = read_log(log, events=(("bd", "failure"), ("*", "ignore")))
    assert reading.column("type") == ["failure", "usage"]
    assert reading.reader.accounts[0].rows == {"failure": 1, "ignored": 2, "usage": 1}


@pytest.mark.parametrize("log", ["asset,hours,what\nT1,5,failure", "asset,date,what\nT1,2026-03-01,pump"])
def test_failures_never_pass_for_readings(read_log, log):
    with pytest.raises(InputError, match=r"--column '?event="):
        read_log(log)


def test_a_name_like_a_total_is_kept(read_log):
    reading = read_log("asset,date,hours\nTotal 5,2026-03-01,1\n#12,2026-03-01,2\n#12 Total,,2\n")
    assert reading.column("asset") == ["Total 5", "#12"]


def test_a_bad_row_is_not_taken_for_a_footer(read_log):
    reading = read_log("asset,hours\n#12,oops\nCount 3,oops\nT1,5\n#13\n")
    assert len(reading.rejected) == 3
