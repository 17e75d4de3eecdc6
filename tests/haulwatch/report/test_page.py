"""The report as a file, and in a browser."""

import csv
import json
from pathlib import Path

import pytest

from tests.fleets import EXAMPLE_FILES

ENGINES = EXAMPLE_FILES / "engines.toml"
NAMES = ("</script><script>alert(1)</script>", "<b>a</b> &amp; %{x} $x$", '<a href="x">{{7*7}}</a><!--')


def opened(page, name="out.html"):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(Path(name).resolve().as_uri())
    assert requests == [Path(name).resolve().as_uri()]


def test_the_conclusion_leads_and_every_plot_is_drawn_and_fits_the_paper(run, page):
    run(f"fit {EXAMPLE_FILES / 'engines.csv'} --report out.html")
    opened(page)
    assert page.locator("h2").all_inner_texts()[:2] == ["Conclusion", "Warnings"]
    assert page.locator(".lead").inner_text().startswith("Overhaul when")
    assert "placeholders" in page.locator("#warnings").inner_text()
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 1000})  # A4, less its margins.
    assert page.locator(".plot").count() == 3
    for plot in page.locator(".plot").all():
        line = plot.locator("path.line").first.bounding_box()
        assert line["width"] > 300 and line["height"] > 100
    assert page.evaluate("document.documentElement.scrollWidth") <= 688


def test_names_full_of_markup_stay_text(run, page):
    component = "<i>e</i></script>"
    Path("f.toml").write_text(ENGINES.read_text().replace('"engine"', json.dumps(component)))
    with Path("<u>.csv").open("w", newline="") as file:
        csv.writer(file).writerows([("asset", "hours"), *((name, 9000) for name in NAMES)])
    run(["replay", "<u>.csv", "--fleet", "f.toml", "--report", "out.html"])
    opened(page)
    legend = page.locator("figure:first-of-type .key li").all_text_contents()
    assert {f"{name} (age 9,000 h)" for name in NAMES} <= set(legend)
    assert set(NAMES) | {component} <= set(page.locator("td").all_inner_texts())
    assert page.locator("main b, main i, u, svg a, script").count() == 0
    assert page.locator(".plot .line-1 title").first.text_content() == f"{legend[1]}: 0; 100%"


@pytest.mark.parametrize("command", ["fit log.csv", "replay log.csv", f"plan {ENGINES}"])
def test_json_output_is_the_same_with_a_report(report, command):
    files = {"log.csv": "asset,hours,event\nA,10,failure\nA,30,failure\nB,20,failure\nB,x,end\n"}
    assert report(f"{command} --report out.html", files) == report(command)
    assert ("Rows rejected" in Path("out.html").read_text()) == ("log.csv" in command)


@pytest.mark.parametrize(
    ("words", "mend"),
    [
        ("fit log.html --report log.html", "also reads that file"),
        ("fit log.html --report link.html", "also reads that file"),
        ("plan log.html --report ./log.html", "also reads that file"),
        ("replay absent.csv --fleet log.html --report log.html", "also reads that file"),
        ("backtest --fleet absent.toml --truth log.html --report log.html", "also reads that file"),
        ("fit --report a.csv log.html", "ends in .html"),
        ("fit absent.csv --out a.html --report a.html", "also writes"),
        ("replay absent.csv --db sqlite:///a.html --report a.html", "also writes"),
        ("replay absent.csv --trace a.html --report a.html", "also writes"),
        ("fit absent.csv --report nowhere/a.html", "cannot be written"),
        ("fit absent.csv --report log.html", "absent.csv"),
        ("fit absent.csv --report new.html", "absent.csv"),
    ],
)
def test_a_run_that_is_refused_changes_no_file(run, words, mend):
    Path("log.html").write_text("kept")
    Path("link.html").symlink_to("log.html")
    assert mend in run(words, exit=2).stderr
    assert {path.name: path.read_text() for path in Path().iterdir()} == {
        "log.html": "kept",
        "link.html": "kept",
    }


def test_a_long_fleet_file_is_cut_short_and_the_page_says_so(run):
    table = 'policy = "periodic"\nmodel = { repair = "minimal", shape = 2, scale = 900 }\n'
    table += "cost = { preventive = 1, failure = 4 }\n"
    Path("f.toml").write_text("".join(f'[[component]]\nname = "p{n}"\n{table}' for n in range(210)))
    run("plan f.toml --report out.html")
    page = Path("out.html").read_text()
    assert page.count('<svg class="plot"') == 40
    assert "only the first 40 parts have plots" in page and "first 200 of 210" in page
