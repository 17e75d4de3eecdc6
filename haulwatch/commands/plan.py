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

    check_report(report_path, [fleet_path])
    fleet = load_fleet(fleet_path)
    components = fleet.labelled()
    programs = {program.settings.name: program.plan for program in fleet.programs}
    if as_json:
        plans = {
            label: {"policy": part.policy_name, "meter": part.meter, **findings_json(part.plan())}
            for label, part in components.items()
        }
        print_json(
            {"components": plans, "programs": {name: findings_json(plan) for name, plan in programs.items()}}
        )
    else:
        for name, plan in programs.items():
            show_findings(f"{name}: program", plan)
        for label, part in components.items():
            show_findings(f"{label}: {part.policy_name}", part.plan())
    if report_path:
        from haulwatch.report.plans import plan_sections

        write_report(report_path, "Maintenance plan", [fleet_path], plan_sections(fleet))
