"""Backtests a whole fleet file: one comparison for each component, and one for each program."""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import NamedTuple

from agent.fleet.fleet import Component, Fleet
from policies.program.schedule import CountedProgram
from policies.settings import Meter
from policies.wording import amount
from simulators.backtest.result import Comparison, Outcome, Results, saving_of
from simulators.backtest.simulated.contender import CannotSimulate, Contender, World
from simulators.backtest.simulated.estimate import Figure, Rates, saving
from simulators.backtest.simulated.lineup import IDEAL, lineup
from simulators.backtest.simulated.programs import PLANNED, member_contender, variants
from simulators.backtest.simulated.sizing import Effort, Run, run_all
from simulators.backtest.simulated.truth import true_table, truth_of
from simulators.backtest.simulated.world import world_of
from simulators.backtest.site import Site


class _Trial(NamedTuple):
    comparison: Comparison
    rates: dict[str, Rates]


def backtest_fleet(
    fleet: Fleet,
    truth: Fleet | None = None,
    sites: Mapping[str, Site] | None = None,
    effort: Effort | None = None,
    on_start: Callable[[str], None] | None = None,
) -> Results:
    """`sites` go by the name of a component or a program."""
    sites, effort, results = sites or {}, effort or Effort(), Results()
    parts = fleet.labelled()
    truths = {label: true_table(part, truth) for label, part in parts.items()}
    programs = {program: _variants(program, parts, truths, sites) for program in fleet.programs}  # type: ignore[arg-type]
    rates: dict[str, dict[str, Rates]] = {}
    for label, part in parts.items():
        if on_start:
            on_start(label)
        warnings = ["The true fleet file has no model for it, so its own is taken as true."]
        warnings *= truth is not None and truths[label] is None
        site = sites.get(part.name, Site())
        try:
            results.components[label], rates[label] = _try_component(
                label,
                part,
                truths[label],
                site,
                programs.get(part.program) if part.program else None,
                effort,
                warnings,
            )
        except CannotSimulate as error:
            results.skipped[label] = str(error)
    for program, options in programs.items():
        members = {label: part for label, part in parts.items() if part.program is program}
        if members.keys() & rates.keys():
            results.programs[program.settings.name] = _whole_program(options, members, rates, results)
    return results


def _variants(
    program: CountedProgram,
    parts: Mapping[str, Component],
    truths: Mapping[str, Component | None],
    sites: Mapping[str, Site],
) -> dict[str, CountedProgram]:
    schedules, known = {}, {}
    for label, part in parts.items():
        if part.program is program:
            place, table = program.members.index(part.policy.settings), truths[label]
            if schedule := sites.get(part.name, Site()).schedule:
                schedules[place] = schedule
            if table is not None and table.policy_name == part.policy_name:
                known[place] = table.policy.settings
    interval = sites.get(program.settings.name, Site()).schedule
    if interval is not None and interval <= program.settings.down_time:
        raise CannotSimulate(
            f"one down of {program.settings.name} fills the whole --schedule; give a longer one"
        )
    return variants(program, interval, schedules, known)


def _try_component(
    label: str,
    part: Component,
    table: Component | None,
    site: Site,
    programs: Mapping[str, CountedProgram] | None,
    effort: Effort,
    warnings: list[str],
) -> _Trial:
    world = world_of(part, truth_of(part, table), site, warnings)
    if programs and part.program:
        place = part.program.members.index(part.policy.settings)
        contenders = {
            _member_key(key, part): member_contender(part, program, place)
            for key, program in programs.items()
        }
    else:
        contenders = lineup(part, world, site, table is not None)
    runs = {}
    for key, run in run_all(label, contenders, world, effort).items():
        if isinstance(run, Run):
            runs[key] = run
        elif key == part.policy_name:
            raise run
        else:
            warnings.append(f"{key} is left out: {run}.")
    rates = {key: run.rates for key, run in runs.items()}
    outcomes = {
        key: _outcome(
            contenders[key].setting,
            run.rates,
            bool(world.durations),
            world.stops_meter,
            {"lives": run.spells} | ({"horizon": span} if (span := contenders[key].horizon) else {}),
        )
        for key, run in runs.items()
    }
    if any(contenders[key].horizon for key in runs):
        warnings.append(
            "A part that is never renewed has no long-run cost under this model, so the figure for it "
            "depends on the span shown."
        )
    warnings += _cut_short(rates, effort)
    method = _method(contenders[part.policy_name], world, runs[part.policy_name].spells, table is not None)
    # With more downs a part costs less and the downs cost more, so only the whole program can be judged.
    apart = {_member_key(key, part): program.downs.interval for key, program in (programs or {}).items()}
    alike = {key: each for key, each in rates.items() if apart.get(key) == apart.get(part.policy_name)}
    if len(alike) < len(rates):
        method += " Policies with other downs are judged there too."
    return _Trial(_compared(part.policy_name, outcomes, alike, world.per, method, warnings), rates)


def _member_key(key: str, part: Component) -> str:
    return key.replace(PLANNED, part.policy_name)


def _whole_program(
    options: Mapping[str, CountedProgram],
    members: Mapping[str, Component],
    rates: Mapping[str, Mapping[str, Rates]],
    results: Results,
) -> Comparison:
    terms, tried = options[PLANNED].settings, {label: members[label] for label in members if label in rates}
    timed = any(
        results.components[label].policies[part.policy_name].availability is not None
        for label, part in tried.items()
    )
    totals, outcomes = {}, {}
    for key, program in options.items():
        shares = [rates[label].get(_member_key(key, part)) for label, part in tried.items()]
        if None in shares:
            continue
        apart = program.downs.interval
        downs = Rates(Figure(program.price(1.0)), Figure(0.0), Figure(0.0), Figure(terms.down_time / apart))
        totals[key] = Rates(
            *(reduce(Figure.plus, column) for column in zip(downs, *filter(None, shares), strict=True))
        )
        setting = f"a down every {amount(apart, terms.meter)}" + ", no planned work" * (
            key == "run_to_failure"
        )
        outcomes[key] = _outcome(setting, totals[key], timed or terms.down_time > 0, stops_meter=False)
    method = f"The downs' own cost, with that of {', '.join(tried)}."
    warnings = [f"{label} is left out of the cost." for label in members if label not in tried]
    return _compared(PLANNED, outcomes, totals, terms.meter, method, warnings)


def _outcome(
    setting: str, rates: Rates, timed: bool, stops_meter: bool, figures: dict[str, float] | None = None
) -> Outcome:
    def available(downtime: float) -> float:
        return 1 / (1 + downtime) if stops_meter else max(1 - downtime, 0.0)

    cost, (least, most) = rates.cost, rates.downtime.interval
    return Outcome(
        setting=setting,
        cost_rate=cost.value,
        interval=cost.interval,
        failure_rate=rates.failures.value,
        failure_interval=rates.failures.interval,
        job_rate=rates.jobs.value,
        job_interval=rates.jobs.interval,
        availability=available(rates.downtime.value) if timed else None,
        availability_interval=(available(most), available(least)) if timed else None,
        source="simulation",
        figures=figures or {},
    )


def _compared(
    policy: str,
    outcomes: dict[str, Outcome],
    rates: Mapping[str, Rates],
    meter: Meter,
    method: str,
    warnings: list[str],
) -> Comparison:
    savings = [
        saving_of(policy, other, *saving(rates[policy].cost, rates[other].cost))
        for other in rates
        if other != policy and rates[other].cost.value > 0
    ]
    return Comparison(
        evidence="simulation",
        meter=meter,
        policy=policy,
        policies=outcomes,
        savings=sorted(savings, key=lambda one: one.against != IDEAL),
        method=method,
        warnings=warnings,
    )


def _cut_short(rates: Mapping[str, Rates], effort: Effort) -> list[str]:
    wide = [
        f"{key} to {each.cost.margin / each.cost.value:.1%}"
        for key, each in rates.items()
        if 0 < effort.precision * each.cost.value < each.cost.margin
    ]
    if not wide:
        return []
    return [
        f"The limit on work cut the simulation short of {effort.precision:.0%}: it knows the cost of "
        f"{', '.join(wide)}. --budget {4 * effort.budget:g} would about halve that."
    ]


def _method(trial: Contender, world: World, spells: int, other_truth: bool) -> str:
    unit = "contracts" if world.profiles[0].contract else "lives"
    model = "the true model" if other_truth else "the fleet file's model"
    method = (
        f"The agent raised the orders through {spells:,} simulated {unit}, with parts that follow {model}. "
        "The other policies met the same parts."
    )
    if trial.component.program:
        method += " The downs' own cost is counted with the program, and not here."
    return method
