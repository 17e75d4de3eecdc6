"""`haulwatch plan`."""

from pathlib import Path

import click

from haulwatch.console import options
from haulwatch.console.reporting import check_report, takes_report, write_report


@click.command("plan")
@click.argument("fleet_path", metavar="FLEET", type=options.FILE, envvar="HAULWATCH_FLEET")
@takes_report
@options.as_json
def command(fleet_path: Path, report_path: Path | None, as_json: bool) -> None:
    """Show each program's and component's best limits, their cost and the saving."""
    from agent.fleet.reader import load_fleet
    from haulwatch.console.listings import findings_json, show_findings
    from haulwatch.console.terminal import print_json
    from policies.costs import costs_of_downs

    check_report(report_path, [fleet_path])
    fleet = load_fleet(fleet_path)
    components = fleet.labelled()
    programs = {program.settings.name: program for program in fleet.programs}
    if as_json:
        plans = {
            label: {"policy": part.policy_name, "meter": part.meter, "costs": part.costs}
            | findings_json(part.plan())
            for label, part in components.items()
        }
        downs = {
            name: {"costs": costs_of_downs(one), **findings_json(one.plan)} for name, one in programs.items()
        }
        print_json({"components": plans, "programs": downs})
    else:
        for name, one in programs.items():
            costs = costs_of_downs(one).in_words()
            show_findings(f"{name}: program", one.plan.extended({}, [costs]))
        for label, part in components.items():
            stated = [part.costs.in_words()] if part.costs.amounts else []
            show_findings(f"{label}: {part.policy_name}", part.plan().extended({}, stated))
    if report_path:
        from haulwatch.report.plans import plan_sections

        write_report(report_path, "Maintenance plan", [fleet_path], plan_sections(fleet))
