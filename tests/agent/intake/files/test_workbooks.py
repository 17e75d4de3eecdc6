import io
import zipfile
from datetime import UTC, date, datetime, time, timedelta

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from policies.errors import InputError

HEAD = ["Truck", "Date", "SMU", "Event"]
FAILURE = ["T1", date(2026, 3, 1), 100, "failure"]


@pytest.mark.parametrize("change", [None, lambda book: setattr(book, "epoch", CALENDAR_MAC_1904)])
def test_typed_cells_keep_their_meaning(read_log, workbook, change):
    rows = [[], [None, "Report"], [None, *HEAD], [None, 107, datetime(2026, 3, 1, 6), 1.234]]
    rows += [[None, "007", datetime(2026, 3, 2), timedelta(hours=30.5), "PM"]]
    reading = read_log(workbook(change, Log=rows))
    assert [(e.asset, e.time, e.whole_day, e.hours, e.type) for e in reading.events] == [
        ("107", datetime(2026, 3, 1, 6, tzinfo=UTC), False, 1.234, "usage"),
        ("007", datetime(2026, 3, 2, tzinfo=UTC), False, 30.5, "maintenance"),
    ]
    assert reading.places[0].endswith("log[Log]:4")


def test_date_and_time_cells_join(read_log, workbook):
    rows = [["Truck", "Date", "Time", "SMU"], ["T1", date(2026, 3, 1), time(18, 30), 5]]
    assert read_log(workbook(Log=rows)).column("time") == [datetime(2026, 3, 1, 18, 30, tzinfo=UTC)]


def test_a_merged_name_holds_for_its_rows(read_log, workbook):
    rows = [[None, "Truck", "SMU"], [None, "T1", 5], [None, None, 6], [None, "T2", 7]]
    content = workbook(lambda book: book["Log"].merge_cells("B2:B3"), Log=rows)
    assert read_log(content).column("asset") == ["T1", "T1", "T2"]


def test_every_visible_table_is_read(read_log, workbook):
    sheets = {name: [HEAD, [name, *FAILURE[1:]]] for name in "ABC"}
    content = workbook(lambda book: setattr(book["C"], "sheet_state", "hidden"), Notes=[["Hello"]], **sheets)
    reading = read_log(content)
    assert reading.column("asset") == ["A", "B"]
    assert "[Notes]" in reading.reader.remarks[0] and "[C]" in reading.reader.remarks[1]
    assert read_log(content, sheets=("c",)).column("asset") == ["C"]


def test_a_summary_sheet_is_not_taken_for_readings(read_log, workbook):
    with pytest.raises(InputError, match=r"'Sums'.*--sheet"):
        read_log(workbook(Log=[HEAD, FAILURE], Sums=[["Truck", "Total hours"], ["T1", 90_000]]))


def test_dates_that_a_spreadsheet_half_converted_are_noticed(read_log, workbook):
    rows = [HEAD, ["T1", date(2026, 1, 3), 5], ["T1", "25/03/2026", 6]]
    with pytest.raises(InputError, match="swaps day and month"):
        read_log(workbook(Log=rows))


@pytest.mark.parametrize("far", ["XFD1048576", "Z1000000"])
def test_a_far_away_cell_is_refused(read_log, workbook, far):
    with pytest.raises(InputError, match="'Log' spans more than the limit"):
        read_log(workbook(lambda book: book["Log"].__setitem__(far, "x"), Log=[HEAD, FAILURE]))


def test_an_open_document_spreadsheet(read_log):
    def row(*texts):
        cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        return f"<table:table-row>{''.join(map(cell.format, texts))}</table:table-row>"

    rows = row("asset", "hours") + row("T1", "12,5") + row("T1", "")
    table = f'<table:table table:name="Log">{rows}</table:table>'
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f"<office:document-content>{table}</office:document-content>")
    reading = read_log(file.getvalue())
    assert [event.hours for event in reading.events] == [12.5]
    assert ":3: a cell is blank, or has an error" in reading.reader.remarks[0]
