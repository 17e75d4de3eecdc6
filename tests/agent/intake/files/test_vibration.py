import csv
import math
from datetime import UTC, datetime

import numpy as np
import pytest

from agent.events.event import Rejection
from agent.events.parser import EventParser
from agent.intake.files.reader import LogReader
from agent.intake.files.spool import Spool
from agent.learning.lives import read_lives

PARSER = EventParser(datetime(2026, 1, 1, tzinfo=UTC))


def items_of(path):
    return [item for log in LogReader(PARSER).logs(str(path)) for item in log]


def record_of(path, run_to_failure=False):
    with Spool() as spool:
        spool.add(items_of(path))
        assert not spool.rejections
        return read_lives(spool.assets(), run_to_failure).by_component["main"]


@pytest.fixture
def log(tmp_path):
    def write(text):
        (tmp_path / "log.csv").write_text(text.replace(" ", "\n"))
        return tmp_path / "log.csv"

    return write


def outline(lives):
    return [(x.entry, x.failures, x.end, list(x.reading_ages), list(x.readings)) for x in lives]


def test_axes_combine_and_a_missing_one_is_refused(log):
    (event, _), gap = items_of(log("bearing,minutes,rms_h,RMS_v 1_1,30,3,4 1_1,31,3"))
    assert (event.type, event.asset, event.hours, event.rms) == ("vibration", "1_1", 0.5, 5)
    assert isinstance(gap, Rejection) and "rms_v is blank" in gap.reason


def test_a_failure_ends_a_monitored_life(log):
    record = record_of(log("asset,hours,rms,event A,5,1, A,10,2, A,10,,failure A,14,3, A,20,,end"))
    assert outline(record.lives) == [(0, (10,), 10, [5, 10], [1, 2]), (0, (), 10, [4], [3])]
    assert outline(record.repaired_lives) == [(0, (10,), 20, [], [])]


def test_a_repaired_part_keeps_its_age(log):
    record = record_of(log("asset,hours,rms,event,action A,5,1,, A,10,,failure,repair A,14,3,,"))
    assert outline(record.lives) == [(0, (10,), 10, [5], [1]), (10, (), 14, [14], [3])]


@pytest.mark.parametrize("ending", ["", "A,9,,end", "A,9,,failure", "A,9,,pm", "A,9,,failure A,9,,end"])
def test_run_to_failure_ends_each_record_in_one_failure(log, ending):
    record = record_of(log(f"asset,hours,rms,event A,4,1, A,9,2, {ending}"), run_to_failure=True)
    assert outline(record.lives) == [(0, (9,), 9, [4, 9], [1, 2])]


def test_readings_with_only_times_use_the_calendar(log):
    record = record_of(log("asset,time,rms A,2025-01-01T00:00:00Z,1 A,2025-01-03T00:00:00Z,2"))
    assert record.meter == "calendar"
    assert outline(record.lives) == [(0, (), 48, [0, 48], [1, 2])]


def test_the_laboratory_bearings_get_their_published_lives(data):
    lives = record_of(data / "vibration/femto_rms.csv", run_to_failure=True).lives
    with (data / "vibration/femto_bearings.csv").open() as file:
        published = {row["bearing"]: float(row["life_seconds"]) for row in csv.DictReader(file)}
    assert {life.asset: life.failures[0] * 3600 for life in lives} == pytest.approx(published)
    assert sum(len(life.readings) for life in lives) == 18_281


@pytest.mark.parametrize("number", [100, 2803])
def test_raw_samples_give_the_tabulated_level(data, number):
    waveform = np.loadtxt(data / f"vibration/waveforms/Bearing1_1_acc_{number:05}.csv", delimiter=",")
    with (data / "vibration/femto_rms.csv").open() as file:
        row = list(csv.DictReader(file))[number - 1]
    for column, axis in ((4, "rms_h"), (5, "rms_v")):
        fields = {"type": "vibration", "asset": "A", "hours": 1, "samples": waveform[:, column].tolist()}
        assert math.isclose(PARSER.from_fields(fields).rms, float(row[axis]), rel_tol=1e-4)


def test_a_waveform_past_the_limit_is_refused():
    body = b'{"type":"vibration","asset":"A","hours":1,"samples":[1' + b",1" * 1_000_000 + b"]}"
    assert "over the limit of 1,000,000" in PARSER.read(body, "here").reason
