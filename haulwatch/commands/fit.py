"""`haulwatch fit`."""

from pathlib import Path

import click

from haulwatch.console import options
from haulwatch.console.fitting import fit_logs, given_terms, takes_terms
from haulwatch.console.logs import Logs, count_rejections, takes_logs
from haulwatch.console.reporting import check_report, takes_report, write_report


@click.command("fit")
@takes_logs()
@click.option("--out", type=options.FILE, metavar="FLEET", help="Write a commented fleet file.")
@takes_terms
@click.option(
    "--bootstrap",
    type=click.IntRange(0, 100_000),
    default=0,
    metavar="N",
    help="Give intervals for the best limits, from N simulated logs.",
)
@takes_report
@options.as_json
@options.strict
def command(
    logs: Logs,
    out: Path | None,
    bootstrap: int,
    report_path: Path | None,
    as_json: bool,
    strict: bool,
    **given: object,
) -> None:
    """Fit and rank failure models for each component in the logs."""
    from haulwatch.console.files import save
    from haulwatch.console.listings import findings_json, show_findings
    from haulwatch.console.terminal import note, say

    terms = given_terms(given)
    check_report(report_path, logs.names, [out])
    with logs.read() as spool:
        fitted, left_out = fit_logs(logs, spool, terms, bootstrap)
        rejected = [*spool.rejections, *left_out]
        if report_path:
            from haulwatch.report.fits import fit_sections

            sections = fit_sections(fitted, spool, logs.unit, terms.run_to_failure)
            warnings = [terms.placeholder_warning]
            write_report(report_path, "What the failures show", logs.names, sections, warnings, rejected)
    if out is not None:
        save(out, fitted.text.encode(), logs.names)
    if as_json:
        components = {name: findings_json(findings) for name, findings in fitted.findings.items()}
        logs.print_json({"components": components}, rejected)
    else:
        for name, findings in fitted.findings.items():
            show_findings(name, findings)
        if out is None:
            say("Add --out fleet.toml to write a fleet file.")
        else:
            say(f"Wrote {out}. `haulwatch plan {out}` shows its best limits.")
    if terms.placeholder_warning and (out or bootstrap):
        note(f"Warning: {terms.placeholder_warning}")
    count_rejections(rejected, strict)
