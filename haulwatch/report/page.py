"""The page: conclusions, warnings, then a section for each component."""

from collections.abc import Iterable, Sequence
from importlib.metadata import version
from importlib.resources import files
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from haulwatch.charts.svg import STYLESHEET, Drawing, draw
from haulwatch.charts.words import summary
from policies.costs import AssumedCosts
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
    costs: AssumedCosts | None = None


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
        for warning in dict.fromkeys(section.warnings):
            warnings.setdefault(warning, []).append(section.title)
    style = files(__package__).joinpath("templates", "report.css")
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
        style=style.read_text(encoding="utf-8") + STYLESHEET.read_text(encoding="utf-8"),
        version=version("haulwatch"),
    )
    return page.encode()


def _charts(sections: Sequence[Section]) -> tuple[list[list[Drawing]], int]:
    """Each section's charts, and how many sections came before the limit."""
    charts: list[list[Drawing]] = []
    for section in sections:
        if sum(map(len, charts)) >= MOST_CHARTS:
            break
        charts.append([draw(chart, summary(chart), detailed=True) for chart in section.charts if chart])
    return charts + [[]] * (len(sections) - len(charts)), len(charts)


def _printable(value: Any) -> Any:
    """Control codes, and the bytes of a file name that are not Unicode, are spelled out."""
    if type(value) is not str or value.isprintable():
        return value
    return "".join(c if c.isprintable() else " " if c.isspace() else repr(c)[1:-1] for c in value)
