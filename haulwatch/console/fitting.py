"""How commands fit a fleet to logs: the options, and the run."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import click
import msgspec

from haulwatch.console import options
from haulwatch.console.logs import Logs, count_rejections
from haulwatch.console.terminal import progress
from policies.errors import InputError, quoted
from policies.registry import FITTED, fitter_of

if TYPE_CHECKING:
    from agent.events.event import Rejection
    from agent.intake.files.spool import Spool
    from agent.learning.fitted import FitOptions, FittedFleet


def takes_terms(command: Callable[..., None]) -> Callable[..., None]:
    """Adds an option for each field of `FitOptions`."""
    for option in (
        click.option(
            "--policy", type=click.Choice(FITTED), help="The policy to fit. By default, the log decides."
        ),
        click.option(
            "--on-failure",
            type=click.Choice(["replace", "repair"]),
            help="Whether a failed part is changed out or repaired. By default, the log's actions decide.",
        ),
        click.option("--run-to-failure", is_flag=True, help="Fit as if every record ends in a failure."),
        click.option("--lead", type=options.DURATION, help='Notice the workshop needs: hours, or "2 weeks".'),
        click.option(
            "--currency", metavar="NAME", help="The unit of the costs, such as AUD, for results to name."
        ),
        click.option("--failure-cost", type=options.POSITIVE, help="What one failure costs."),
        click.option("--preventive-cost", type=options.POSITIVE, help="What one planned job costs."),
    ):
        command = option(command)
    return command


def given_terms(given: dict[str, object]) -> "FitOptions":
    from agent.learning.fitted import FitOptions

    terms = msgspec.convert({key: value for key, value in given.items() if value is not None}, FitOptions)
    if terms.policy and terms.on_failure:
        renews = fitter_of(terms.policy).one_failure
        if renews != (terms.on_failure == "replace"):
            raise click.UsageError(
                f"Under --policy {terms.policy} a failed part is {'changed out' if renews else 'repaired'}, "
                f"but --on-failure says {terms.on_failure}; leave out one of them."
            )
    if (name := terms.currency) is not None and not (name.strip() and name.isprintable() and len(name) <= 40):
        raise click.UsageError(f"--currency {quoted(name)} will not do; give a short name, such as AUD.")
    return terms


def fit_logs(
    logs: Logs, spool: "Spool", terms: "FitOptions", bootstrap: int = 0
) -> tuple["FittedFleet", list["Rejection"]]:
    """The fitted fleet, and the events that had to be left out of the fit."""
    from agent.learning.fitted import fit_fleet
    from agent.learning.lives import read_lives

    records = read_lives(spool.assets(), terms.run_to_failure)
    try:
        with progress("Bootstrap", bootstrap * len(records.by_component)) as advance:
            return fit_fleet(records.by_component, terms, logs.unit, bootstrap, advance), records.rejections
    except InputError as error:
        count_rejections([*spool.rejections, *records.rejections], strict=False)
        raise InputError(f"{', '.join(logs.names)}: {error}") from None
