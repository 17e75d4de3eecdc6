from datetime import date

import pytest

HEAD = ["Truck", "Date", "SMU", "Event", "Component"]
ROW = ["T1", date(2026, 3, 1), 100, "failure", "engine"]


@pytest.fixture(params=["xlsx", "csv"])
def saved(request, workbook):
    def save(*rows):
        if request.param == "xlsx":
            return workbook(Log=[[], *([None, *row] for row in (HEAD, *rows))])
        return "\n" + "".join(",".join(map(str, row)) + "\n" for row in (HEAD, *rows))

    return save


def test_an_error_that_hides_what_a_row_says_rejects_it(read_log, saved):
    rows = [[*ROW[:at], "#REF!", *ROW[at + 1 :]] for at in (0, 1, 3, 4)]
    reading = read_log(saved(ROW, *rows, ["#REF!"] * 5), events=(("failure", "failure"), ("*", "ignore")))
    assert len(reading.events) == 1
    assert [one.reason.split()[0] for one in reading.rejected] == [*HEAD[:2], *HEAD[3:], "Event"]
    assert all("#REF!" in one.reason for one in reading.rejected)


def test_a_dated_job_stands_without_its_meter_and_the_run_says_so(read_log, saved):
    job = [*ROW[:2], "#N/A", *ROW[3:]]
    reading = read_log(saved(job, job, [*job[:3], "usage", ""]))
    assert [(one.type, one.hours) for one in reading.events] == [("failure", None)] * 2
    assert len(reading.rejected) == 1
    assert ":3 and 1 more: read as blank: SMU is the spreadsheet error '#N/A'" in reading.reader.remarks[0]


def test_an_error_in_an_unused_column_is_harmless(read_log, workbook):
    reading = read_log(workbook(Log=[[*HEAD, "Cost"], [*ROW, "#DIV/0!"]]))
    assert (reading.column("type"), reading.reader.remarks) == (["failure"], [])


def test_a_formula_with_no_saved_result_is_not_blank(read_log, workbook):
    reading = read_log(workbook(Log=[HEAD, ROW, [*ROW[:3], "=D2"], ["=A2", "=B2"]]))
    assert len(reading.events) == 1
    assert ["no saved result" in one.reason for one in reading.rejected] == [True, True]


@pytest.mark.parametrize("error", ["#NV", "#N/D", "#¡REF!", "#BEZUG!", "#¿NOMBRE?", "#####"])
def test_errors_in_other_languages_name_no_truck(read_log, error):
    reading = read_log(f"asset,hours\n#12,5\n{error},6\n")
    assert ([one.asset for one in reading.events], len(reading.rejected)) == (["#12"], 1)
