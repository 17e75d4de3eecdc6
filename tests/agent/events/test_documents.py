"""Every shape of JSON gives the same events as a file, a request and a Kafka message."""

import io
import json
import tracemalloc
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from agent.events.event import MAX_TEXT, Event, Rejection, decode_event, encode_event
from agent.events.messages import read_message
from agent.events.parser import EventParser
from agent.intake.files.documents import read_documents
from agent.intake.kafka.batches import read_messages
from agent.intake.telematics.pages import read_page
from policies.errors import InputError

parser = EventParser(datetime(2026, 6, 1, tzinfo=UTC))
NAMES = ['T"}{1', "Süd [2]", "007"]


def records(count=3):
    return [{"type": "usage", "asset": NAMES[n % 3], "hours": n + 0.5} for n in range(count)]


def lines(rows, between="\n", **options):
    return between.join(json.dumps(row, **options) for row in rows)


def from_file(text):
    return list(read_documents(io.StringIO(text, newline=""), "log", parser))


def from_message(text):
    value = text if isinstance(text, bytes) else text.encode()
    return read_messages([SimpleNamespace(topic="t", partition=0, offset=9, value=value)], parser)


def outcomes(items):
    return [None if isinstance(item, Rejection) else item[0].hours for item in items]


SHAPES = {
    "lines": lines,
    "CRLF and blank lines": lambda rows: "\ufeff" + lines(rows, "\r\n\r\n") + "\r\n",
    "CR": lambda rows: lines(rows, "\r"),
    "lines with commas": lambda rows: lines(rows, ",\n"),
    "end to end": lambda rows: lines(rows, ""),
    "pretty objects": lambda rows: lines(rows, indent=2),
    "no indent": lambda rows: json.dumps(rows, indent=0),
    "array": json.dumps,
    "array of lines": lambda rows: "[" + lines(rows, ",\n") + "]",
    "array on each line": lambda rows: lines([rows[:2], rows[2:]]),
    "pretty array": lambda rows: json.dumps(rows, indent="\t"),
    "wrapper": lambda rows: json.dumps({"count": 3, "links": [{"rel": "self"}], "rows": rows, "next": None}),
    "wrapper of lines": lambda rows: '{"events":[\n' + lines(rows, ",\n") + "\n]}",
    "deep wrapper": lambda rows: json.dumps({"meta": {"n": [1]}, "result": {"log": rows}}, indent=2),
    "own lists": lambda rows: json.dumps([{"tags": [{"a": float("nan")}], **row} for row in rows], indent=2),
}


@pytest.mark.parametrize("count", [3, 4_000])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_events(shape, count):
    text = SHAPES[shape](records(count))
    expected = [Event("usage", NAMES[n % 3], hours=n + 0.5) for n in range(count)]
    for read in (from_file, from_message):
        # One by one, since pytest needs many minutes to show how two long lists differ.
        for item, event in zip(read(text), expected, strict=True):
            assert not isinstance(item, Rejection), item
            assert replace(item[0], id="") == event


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_message_may_be_in_any_unicode_encoding(encoding):
    body = lines(records(), ensure_ascii=False).encode(encoding)
    assert [event.asset for event, _ in from_message(body)] == NAMES


@pytest.mark.parametrize("body", [b" ", b"\xef\xbb\xbf", b"\xff\xfe", b","])
def test_a_message_with_no_content_is_rejected(body):
    assert outcomes(from_message(body)) == [None]


def test_bytes_of_another_encoding_harm_only_their_event():
    items = from_message(lines(records(), ensure_ascii=False).encode("cp1252"))
    assert outcomes(items) == [0.5, None, 2.5]
    assert "UTF-8" in items[1].reason


@pytest.mark.parametrize(
    ("shape", "where"),
    [
        ("lines", "log:3000"),
        ("CRLF and blank lines", "log:5999"),
        ("pretty array", "log:14997"),
        ("array", "log:1 item 3000"),
    ],
)
def test_a_rejection_names_its_line_and_its_asset(shape, where):
    rows = records(3_001)
    rows[2_999]["hours"] = -1
    (rejection,) = (item for item in from_file(SHAPES[shape](rows)) if isinstance(item, Rejection))
    assert (rejection.where, rejection.asset) == (where, "007")
    assert json.loads(rejection.text) == rows[2_999]


def test_a_line_cut_anywhere_spares_its_neighbours():
    first, _, last = lines(records()).splitlines()
    line = '{"type": "vibration", "asset": "T\\"1", "hours": 1, "samples": [1, 2], "at": {"x": 1}}'
    for length in range(1, len(line)):
        text = f"{first}\n{line[:length]}\n{last}\n"
        assert outcomes(from_file(text)) == [0.5, None, 2.5], text


@pytest.mark.parametrize("shape", ["array", "pretty array", "deep wrapper"])
def test_an_array_cut_anywhere_keeps_its_whole_events_and_gives_one_rejection(shape):
    text = SHAPES[shape]([row | {"asset": "T1"} for row in records()])
    for length in range(text.index("usage"), len(text)):
        whole = text[text.index("usage") : length].count("}")
        assert outcomes(from_message(text[:length])) == [*[0.5, 1.5, 2.5][:whole], None], text[:length]


@pytest.mark.parametrize("fault", ["1.5,", "1,5", "", '"1.5'])
def test_a_broken_member_of_an_array_is_rejected_alone(fault):
    items = from_file(SHAPES["pretty array"](records()).replace("1.5", fault))
    assert outcomes(items) == [0.5, None, 2.5]
    assert (items[1].where, items[1].asset) == ("log:7", "Süd [2]")


@pytest.mark.parametrize("count", [1, 20_000])
def test_json_without_events_is_not_passed_over_in_silence(count):
    (rejection,) = from_file(json.dumps({"rows": [{"truck": "T1"}] * count}))
    assert "asset" in rejection.reason


def test_the_longest_waveform_is_read():
    event = {"samples": [3, -3] * 500_000, "type": "vibration", "asset": "T1", "hours": 1}
    assert [event.rms for event, _ in from_file(json.dumps([event], indent=1))] == [3]


class Endless(io.TextIOBase):
    def __init__(self, start, repeated):
        self.start, self.repeated = start, repeated

    def read(self, size):
        text, self.start = self.start + self.repeated * (size // len(self.repeated) + 1), ""
        return text


@pytest.mark.parametrize(
    ("start", "repeated"),
    [
        ('{"events": [', json.dumps(records(1)[0] | {"other": "x" * 1000}) + ","),
        (
            "<Fleet>",
            "<Equipment><EquipmentHeader><PIN>1</PIN></EquipmentHeader>"
            f"<Distance><Odometer>1</Odometer></Distance></Equipment>{' ' * 1000}",
        ),
    ],
    ids=["JSON", "XML"],
)
def test_memory_does_not_grow_with_the_length_of_an_array(start, repeated):
    items = read_documents(Endless(start, repeated), "log", parser)
    tracemalloc.start()
    try:
        assert not any(isinstance(next(items), Rejection) for _ in range(4_000))
        assert tracemalloc.get_traced_memory()[1] < 1_500_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("start", ['{"note": "', "[1", "<Fleet>"])
def test_an_endless_value_is_refused(start):
    with pytest.raises(InputError, match=f"log:1: .* limit of {MAX_TEXT:,}"):
        list(read_documents(Endless(start, "1" * 1000), "log", parser))


@pytest.mark.parametrize("opener", ["[", '{"a":', '{"a":[', "<a>"])
def test_deep_nesting_is_one_rejection(opener):
    (rejection,) = from_message(opener * 100_000)
    assert "64 levels" in rejection.reason


@pytest.mark.parametrize(("start", "repeated"), [("[", "[],"), ("<Fleet>", "<a/>")])
def test_endless_values_that_are_no_events_are_refused(start, repeated):
    with pytest.raises(InputError, match="limit of 100,000"):
        list(read_documents(Endless(start, repeated), "log", parser))


SEEDS = [shape(records()).encode() for shape in SHAPES.values()] + [
    b'{"Fleet":{"snapshotTime":"2026-03-01T06:00:00Z","Links":[{"rel":"next","href":"/2"}],"Equipment":['
    b'{"EquipmentHeader":{"EquipmentID":"A"},"Distance":{"Odometer":5,"OdometerUnits":"mile"}}]}}',
    b'<?xml version="1.0" encoding="ISO-8859-1"?><Fleet><Equipment><EquipmentHeader><PIN>A</PIN>'
    b'</EquipmentHeader><CumulativeOperatingHours datetime="2026-03-01T06:00:00Z"><Hour>PT5H</Hour>'
    b"</CumulativeOperatingHours></Equipment></Fleet>",
]
SCRAPS = st.sampled_from(
    [
        b"",
        b"NaN",
        b"null",
        b"1e999",
        b"\\ud800",
        b"&#0;",
        b"<a/>",
        *(bytes([c]) for c in b'{}[]",:\\\n<>\0\xff'),
    ]
)


@st.composite
def mutated(draw):
    body = draw(st.sampled_from(SEEDS[:-2]) | st.sampled_from(SEEDS[-2:]))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(body)))
        body = body[:at] + draw(SCRAPS | st.binary(max_size=3)) + body[at + draw(st.integers(0, 9)) :]
    return body


@settings(max_examples=600)
@given(mutated() | st.binary() | st.lists(SCRAPS, max_size=30).map(b"".join))
def test_any_bytes_give_events_or_a_clear_error(body):
    items, text = list(read_message(body, "line ", parser)), body.decode(errors="replace")
    for read in (from_file, lambda text: read_page(text, "page", parser)[0]):
        try:
            items += read(text)
        except InputError as error:
            items.append(Rejection("here", str(error)))
    for item in items:
        if isinstance(item, Rejection):
            assert item.where
            assert "; " in item.reason
            assert b"\0" not in (item.reason + item.text + (item.asset or "")).encode()
        else:
            assert decode_event(encode_event(item[0])) == item[0]
