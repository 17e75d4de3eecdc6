"""How commands take `--report`: the option, the check before the work, and the writing."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import click

from haulwatch.console import options
from policies.errors import InputError

if TYPE_CHECKING:
    from agent.events.event import Rejection
    from agent.intake.files.rejections import Rejections
    from haulwatch.report.page import Section

_REJECTIONS_SHOWN = 3

takes_report = click.option(
    "--report",
    "report_path",
    type=options.FILE,
    metavar="FILE.html",
    help="Also write a page with the conclusion and plots, which opens offline.",
)


def check_report(
    path: Path | None, inputs: Iterable[str | Path | None], outputs: Iterable[str | Path | None] = ()
) -> None:
    """Raises InputError if the report could not be written, or would replace another file of the command."""
    if path is None:
        return
    from haulwatch.console.files import check_writable

    # Without this, a forgotten name in `--report a.csv b.csv` would overwrite a log.
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report is a web page; give --report a name that ends in .html")
    check_writable(path, inputs)
    for other in filter(None, outputs):
        own = Path(str(other).removeprefix("sqlite:///"))
        if own.resolve() == path.resolve() or (own.exists() and path.exists() and own.samefile(path)):
            raise InputError(f"{path}: this command also writes something else there; choose another name")


def write_report(
    path: Path,
    title: str,
    sources: Iterable[str | Path | None],
    sections: Sequence["Section"],
    warnings: Iterable[str | None] = (),
    rejected: "Sequence[Rejection] | Rejections" = (),
) -> None:
    """The page names its sources without their folders, since it is made to be passed on."""
    from haulwatch.console.terminal import note
    from haulwatch.report.page import Report, render

    names = ["standard input" if name == "-" else Path(name).name for name in sources if name]
    page = render(Report(title, names, sections, [*filter(None, warnings), *_left_out(rejected)]))
    try:
        path.write_bytes(page)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    note(f"Wrote the report {path}.")


def _left_out(rejected: "Sequence[Rejection] | Rejections") -> Iterator[str]:
    if rejected:
        first = islice(rejected, _REJECTIONS_SHOWN)
        examples = "; ".join(f"{Path(one.where).name}: {one.reason}" for one in first)
        rest = "; and more, which --json lists" * (len(rejected) > _REJECTIONS_SHOWN)
        yield f"Rows rejected, which count in no figure here: {len(rejected):,}. {examples}{rest}."
