import bz2
import gzip
import io
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agent.events.event import Rejection
from agent.intake.files import rejections
from policies.errors import InputError

LOG = "asset,time,hours,event\n{0},2026-03-01 06:00,1000.5,usage\n{0},2026-03-25 18:30,1210,failure\n"
CLEAN = LOG.format("Caminhão 7")


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("codec", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_reads_with_or_without_a_mark(read_log, codec, mark):
    assert read_log((mark + CLEAN).encode(codec)).column("asset") == ["Caminhão 7"] * 2


@pytest.mark.parametrize(
    ("codec", "name"),
    [
        ("cp1252", "Caminhão 7"),
        ("cp1252", "Camión Nº 3"),
        ("cp1252", "Muldenkipper Größe 2"),
        ("cp1252", "Joe’s truck – old"),
        ("cp1250", "Wozidło 4"),
        ("cp850", "Caminhão 7"),
        ("cp1251", "Самосвал карьерный 12"),
        ("gbk", "矿用自卸卡车一号"),
        ("cp932", "ダンプトラック一号"),
        ("cp949", "덤프트럭 일호"),
    ],
)
def test_a_legacy_code_page_is_found_and_told(read_log, codec, name):
    reading = read_log(LOG.format(name).encode(codec))
    assert reading.column("asset") == [name] * 2
    assert "--encoding" in reading.reader.remarks[0]


def test_a_stated_encoding_settles_it_but_leaves_utf8_alone(read_log):
    for codec in ("cp1254", "utf-8"):
        assert read_log(LOG.format("Iş 1").encode(codec), encoding="cp1254").events[0].asset == "Iş 1"


@pytest.mark.parametrize("first", ["T1", "Camión"])
def test_a_legacy_byte_deep_in_a_long_file(read_log, first):
    content = f"asset,hours,x\n{first},1,\n".encode() + (b"T2,5," + b"x" * 999 + b"\n") * 2500
    names = read_log(content + b"Cami\xf3n,9,\n").column("asset")
    assert (names[0], names[-1]) == (first, "Camión")


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "|"),
        CLEAN.replace(",", " , ").replace("asset", "ASSET").replace("failure", "Failure"),
        "sep=^\n" + CLEAN.replace(",", "^"),
        CLEAN.replace(",", ";").replace("1000.5", "1.000,5"),
        CLEAN.replace("ã", "a\u0303"),
        "Fleet report, March\nTruck:,all,Date:,2026-04-01\n\n" + CLEAN,
        "Equipment,,Hours,\n" + CLEAN,
        CLEAN + ",,,\nTotal,,2210.5,\nPage 1 of 1\n(2 rows affected)\n# checked\n\x1a",
        CLEAN.replace("usage\n", "usage\n\ufeffASSET,time,hours,event\n"),
        CLEAN.replace("event\n", "event\n,,h,\n"),
        gzip.compress(CLEAN.encode("utf-16")),
    ],
)
def test_a_file_as_people_save_it_reads_as_the_clean_one(read_log, content):
    reading = read_log(content)
    assert (reading.events, reading.rejected) == (read_log(CLEAN).events, [])
    assert reading.column("hours") == [1000.5, 1210]


def test_json_is_unpacked_and_decoded_too(read_log):
    text = '[{"type":"usage","asset":"Camión","hours":5}]'
    assert read_log(gzip.compress(text.encode("utf-16"))).column("asset") == ["Camión"]


def test_a_quoted_cell_may_span_lines(read_log):
    reading = read_log('asset,hours,note\nT1,1,"hose,\nclamp"\nT1,2,12" pipe\n')
    assert reading.column("note") == ["hose,\nclamp", '12" pipe']
    assert [place[-2:] for place in reading.places] == [":2", ":4"]


@pytest.mark.parametrize("later", ["ok", 'pipe 12"'])
def test_a_stray_quote_swallows_no_rows(read_log, later):
    reading = read_log(f'asset,hours,note\nT1,1,"hose\nT1,2,\nT1,3,{later}\n')
    assert [event.hours for event in reading.events] == [2, 3]
    assert "quote" in reading.rejected[0].reason


def zipped(name, content):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: b" \n", "empty"),
        (lambda: gzip.compress(CLEAN.encode())[:-9], "cut short"),
        (lambda: gzip.compress(bytes(2**20)) * 1000, "over the limit"),
        (lambda: zipped("xl/workbook.xml", bytes(40 * 2**20)), "over the limit of 32 MiB"),
        (lambda: zipped("log.csv", CLEAN), "unpack it"),
        (lambda: bz2.compress(CLEAN.encode()), "bzip2"),
        (lambda: b"\xd0\xcf\x11\xe0" + bytes(600), "password"),
        (lambda: bytes(range(256)), "not text"),
        (lambda: "<html><table>", "web page"),
        (lambda: CLEAN + "x" * 100_001, ":4: the line is over the limit"),
        (lambda: "asset,hours" + ",x" * 2000, "2,000 columns"),
        (lambda: CLEAN + "hours,asset\n5,T1\n", ":4: a second table"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(read_log, content, message):
    with pytest.raises(InputError, match=message):
        read_log(content())


def test_rejections_come_back_whole_from_disk(monkeypatch):
    monkeypatch.setattr(rejections, "_BLOCK", 7)
    given = [Rejection(f"log:{line}", "why") for line in range(30)]
    kept = rejections.Rejections()
    kept.extend(given)
    assert [len(batch) for batch in kept.batches()] == [7, 7, 7, 7, 2]
    assert (len(kept), list(kept), list(kept)) == (30, given, given)


def events_or_an_error(read_log, content):
    try:
        reading = read_log(content)
    except InputError as error:
        assert "log" in str(error)
    else:
        assert all(event.asset for event in reading.events)
        assert all(rejection.reason for rejection in reading.rejected)


SITE = (
    "Report;;\nTruck;Date;Time;SMU (h);Odometer (mi);Event;rms_h\n"
    '"T 1";25/03/26;6:30 PM;1.234,5;1 200;PM;0,5\nT2;46082,25;;12:30;7 km;;1e2\nT3;1 Mar 2026;0600;5;;end;\n'
)
PIECES = [*(bytes([byte]) for byte in b'",;\n\r\0.:-/9e\xff\xc3'), b"", b"9" * 400, "²٣\u2028".encode()]
edits = st.lists(
    st.tuples(st.integers(0, 10_000), st.integers(0, 4), st.sampled_from(PIECES) | st.binary(max_size=4)),
    min_size=1,
    max_size=6,
)


def mutated(content, changes):
    for place, length, piece in changes:
        place %= len(content)
        content = content[:place] + piece + content[place + length :]
    return content


@settings(max_examples=300)
@given(st.sampled_from([b"", b"\x1f\x8b", b"PK\x03\x04", b"\xff\xfe", b"asset,time,hours\n"]), st.binary())
def test_arbitrary_bytes_give_events_or_an_error(read_log, start, rest):
    events_or_an_error(read_log, start + rest)


@settings(max_examples=600)
@given(
    st.sampled_from(
        [CLEAN.encode(), SITE.encode(), SITE.encode("utf-16"), gzip.compress(SITE.encode(), mtime=0)]
    ),
    edits,
)
def test_mutated_tables_give_events_or_an_error(read_log, content, changes):
    events_or_an_error(read_log, mutated(content, changes))


@settings(max_examples=20)
@given(st.booleans(), edits)
def test_mutated_workbooks_give_events_or_an_error(read_log, workbook, inside, changes):
    content = workbook(Log=[["asset", "hours"], ["T1", 5], [7, 6.5]])
    if not inside:
        return events_or_an_error(read_log, mutated(content, changes))
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, mutated(old.read(name), changes) if "sheet1" in name else old.read(name))
    return events_or_an_error(read_log, file.getvalue())
