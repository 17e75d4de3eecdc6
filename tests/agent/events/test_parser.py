import json
from datetime import UTC, datetime, timedelta, timezone
from hashlib import blake2b

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.events.event import Rejection, content_id, decode_event, encode_event, identified
from agent.events.messages import read_message
from agent.events.parser import FIELDS, EventParser

parser = EventParser(datetime(2026, 6, 1, tzinfo=UTC))
USAGE = {"type": "usage", "asset": "T07", "hours": 120}


def text(**fields):
    return json.dumps(USAGE | fields).encode()


def id_of(body):
    return content_id(parser.from_json(body))


# Stores hold these ids. If one changes, an event sent again after an upgrade counts twice.
PINNED = [
    (
        '{"type":"usage","asset":"T07","time":"2026-03-01T06:00:00Z","hours":10432.5,"cycles":18211.0}',
        "a6a53613c0a9b5495cf3",
    ),
    (
        '{"type":"failure","asset":"T07","hours":10440.0,"component":"engine"}',
        "d6a1895765a9cceb868f",
    ),
    (
        '{"type":"maintenance","asset":"Süd 1","time":"2026-03-01T00:00:00Z",'
        '"action":"replace","whole_day":true}',
        "26d301f736ea83b84661",
    ),
    (
        '{"type":"vibration","asset":"T07","km":1.0,"fuel":2.0,"rms":0.00001,"defect":false,"age":3.0,'
        '"downtime":4.0,"order":"o","note":"n"}',
        "00edeb5f2ffa59b3f82e",
    ),
]


@pytest.mark.parametrize(("normal", "id"), PINNED)
def test_ids_never_change(normal, id):
    assert blake2b(normal.encode(), digest_size=10).hexdigest() == id
    assert id_of(normal.encode()) == id


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({}, {"hours": 120.0}),
        ({}, {"hours": " 1.2e2 "}),
        ({}, {"type": " Usage", "asset": "T07\xa0"}),
        ({}, {"asset": " T07 "}),
        ({}, {"component": "", "km": None, "id": "", "whole_day": False}),
        ({}, {"driver": "unrelated", "until_hours": 5, "action": "replace"}),
        ({"asset": "S\xfcd"}, {"asset": "Su\u0308d"}),
        ({"km": 3}, {"KM": "3"}),
        ({"asset": "7"}, {"asset": 7}),
        ({"hours": 0}, {"hours": -0.0}),
        ({"time": "2026-03-01T06:00:00Z"}, {"time": "2026-03-01T14:00:00+08:00"}),
        ({"time": "2026-03-01T06:00:00Z"}, {"time": "2026-03-01 06:00"}),
        ({"time": "2026-03-01T06:00:00Z"}, {"time": "2026-03-01t06:00:00.000z"}),
        ({"time": "2026-03-01T06:00:00.1234567Z"}, {"time": "2026-03-01T07:00:00.1234567+01:00"}),
        ({"time": "2026-03-01"}, {"time": "2026-03-01T00:00:00Z", "whole_day": True}),
        ({"type": "maintenance"}, {"type": "maintenance", "action": "Replace"}),
        ({"type": "inspection", "defect": True}, {"type": "inspection", "defect": "Yes"}),
        ({"type": "vibration", "rms": 5}, {"type": "vibration", "samples": [1, -7]}),
    ],
)
def test_equal_content_gives_equal_ids(one, other):
    assert id_of(text(**one)) == id_of(text(**other))


def test_different_content_gives_different_ids():
    changes = [{}, {"hours": 120.001}, {"asset": "t07"}, {"km": 0}, {"type": "failure"}, {"note": "a"}]
    assert len({id_of(text(**change)) for change in changes}) == len(changes)


def test_a_given_id_is_kept():
    assert identified(parser.from_json(text(id=4711))).id == "4711"


def test_a_time_without_an_offset_is_in_the_given_zone():
    perth = EventParser(datetime(2026, 6, 1, tzinfo=UTC), timezone(timedelta(hours=8)))
    assert perth.from_json(text(time="2026-03-01T14:00:00")).time == datetime(2026, 3, 1, 6, tzinfo=UTC)


REJECTED = [
    (b'{"type":', "not valid JSON", "brackets"),
    (b"[" * 5000, "64 levels", "flat"),
    (b'{"asset":"S\xfcd"}', "not UTF-8", "as UTF-8"),
    (b"12", "not a JSON object", '{"type"'),
    (text(asset=None), "asset is missing", "name the truck"),
    (text(asset=["T07"]), "['T07']", "as text"),
    (text(asset="T" * 201), "200 characters", "shorten"),
    (text(asset="T\x1b[2J"), "control character", "remove"),
    (text(type=None), "type is missing", "use one of"),
    (text(type="falure"), "'falure'", "'failure'"),
    (text(type="tick"), "'tick'", "use one of"),
    (text(cycle=4), "'cycle'", "'cycles'"),
    (text(hours=None), "no place", "a time or a meter"),
    *((text(hours=value), repr(value), "from 0 to") for value in (-1, "nan", "1,5", "1_0", True, 1e16)),
    (text(time="01/03/2026"), "'01/03/2026'", "2026-03-01T06:00:00Z"),
    (text(time=1772344800), "1772344800", "2026-03-01T06:00:00Z"),
    (text(time="2026-06-02T00:00:01Z"), "future", "clock"),
    (text(time="1900-01-01"), "before 1950", "check the date"),
    (text(type="maintenance", action="servce"), "'servce'", "'service'"),
    (text(type="failure", action="service"), "'service'", "repair"),
    (text(type="vibration"), "no level", "rms or samples"),
    (text(type="vibration", samples=[1, "x"]), "samples", "list of numbers"),
    (text(type="inspection"), "no result", "true or false"),
    (text(type="inspection", defect="maybe"), "'maybe'", "true or false"),
    (text(type="meter_change"), "incomplete", "its time"),
]


@pytest.mark.parametrize(("body", "fault", "mend"), REJECTED, ids=[case[1] for case in REJECTED])
def test_a_rejection_names_the_fault_and_the_mend(body, fault, mend):
    rejection = parser.read(body, "line 3")
    assert (rejection.where, rejection.text) == ("line 3", body.decode(errors="replace"))
    problem, _, advice = rejection.reason.rpartition("; ")
    assert fault in problem
    assert mend in advice


@pytest.mark.parametrize(
    ("body", "count"),
    [
        (b"[]", 0),
        (b"\xef\xbb\xbf" + text(), 1),
        (json.dumps(USAGE, indent=2).encode(), 1),
        (json.dumps([USAGE, USAGE], indent=2).encode(), 2),
        (text() + b"\r\n\r\n" + text() + b"\r\n", 2),
    ],
)
def test_a_body_is_an_object_an_array_or_lines(body, count):
    assert [event.hours for event, _ in read_message(body, "line ", parser)] == [120] * count


def test_a_bad_line_spares_its_neighbours():
    results = list(read_message(b"\n".join([text(), b"{oops", text()]), "line ", parser))
    assert [isinstance(result, Rejection) for result in results] == [False, True, False]
    assert results[1].where == "line 2"


VALUES = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(),
    st.floats(),
    st.text(max_size=8),
    st.lists(st.floats(), max_size=2),
    st.sampled_from(["failure", "maintenance", "replace", "2026-03-01", "0001-01-01T00:00:00+10:00"]),
)


@given(st.dictionaries(st.sampled_from([*sorted(FIELDS), "samples"]), VALUES, max_size=3))
def test_any_fields_are_rejected_with_a_mend_or_survive_the_store(fields):
    result = parser.read(text(**fields), "here")
    if isinstance(result, Rejection):
        assert "; " in result.reason
        assert result.reason.isprintable()
    else:
        stored = encode_event(result[0])
        assert decode_event(stored) == result[0]
        assert encode_event(parser.from_json(stored)) == stored
        assert encode_event(parser.from_fields(USAGE | fields)) == stored
