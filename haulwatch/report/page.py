"""The page: conclusions, warnings, then a section for each component."""

import json
from base64 import b64encode
from collections.abc import Iterable, Sequence
from hashlib import sha256
from importlib.metadata import version
from importlib.resources import files
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from haulwatch.charts.figure import figure, plotly_script
from policies.explaining.chart import Chart
from policies.findings import Listing

MOST_CHARTS = 40
MOST_SECTIONS = 200
MOST_ROWS = 200
MOST_WARNINGS = 50


class Section(NamedTuple):
    title: str
    conclusion: Sequence[str]
    details: Sequence[str | Listing] = ()
    warnings: Sequence[str] = ()
    charts: Iterable[Chart | None] = ()
    """Give a generator, so that charts past the page's limit are never worked out. None is skipped."""


class Report(NamedTuple):
    title: str
    sources: Sequence[str]
    """The files that it was made from."""
    sections: Sequence[Section]
    warnings: Sequence[str] = ()
    """Those that belong to no one section."""


def render(report: Report) -> bytes:
    sections = report.sections[:MOST_SECTIONS]
    charts, plotted = _charts(sections)
    warnings: dict[str, list[str]] = {warning: [] for warning in report.warnings}
    for section in report.sections:
        for warning in section.warnings:
            warnings.setdefault(warning, []).append(section.title)
    scripts = plotly_script(), _asset("draw.js")
    pages = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_printable,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = pages.get_template("report.html").render(
        report=report,
        sections=list(zip(sections, charts, strict=True)),
        plotted=plotted,
        warnings=list(warnings.items()),
        most_warnings=MOST_WARNINGS,
        most_rows=MOST_ROWS,
        figures=_embedded([figure(chart) for own in charts for chart in own]),
        scripts=scripts if any(charts) else (),
        hashes=[b64encode(sha256(script.encode()).digest()).decode() for script in scripts],
        style=_asset("report.css"),
        version=version("haulwatch"),
    )
    return page.encode()


def _charts(sections: Sequence[Section]) -> tuple[list[list[Chart]], int]:
    """Each section's charts, and how many sections came before the limit."""
    charts: list[list[Chart]] = []
    for section in sections:
        if sum(map(len, charts)) >= MOST_CHARTS:
            break
        charts.append([chart for chart in section.charts if chart is not None])
    return charts + [[]] * (len(sections) - len(charts)), len(charts)


def _asset(name: str) -> str:
    return files(__package__).joinpath("templates", name).read_text(encoding="utf-8")


def _embedded(value: object) -> str:
    """JSON with no `<`, so that nothing in it can end its script element."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _printable(value: Any) -> Any:
    """Control codes, and the bytes of a file name that are not Unicode, are spelled out."""
    if type(value) is not str or value.isprintable():
        return value
    return "".join(c if c.isprintable() else " " if c.isspace() else repr(c)[1:-1] for c in value)
