"""Backtests a whole fleet file: one comparison for each component, and one for each program."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import reduce

from msgspec.structs import replace

from agent.fleet.fleet import Component, Fleet
from policies.backtesting import IDEAL, PROGRAM, UNPLANNED
from policies.backtesting.world import TO_SIMULATE, CannotSimulate, Charges, Practice, World
from policies.costs import AssumedCosts, costs_of_downs
from policies.protocol import Program, ProgramPolicy
from policies.settings import Meter
from policies.wording import amount
from simulators.backtest.result import Comparison, Outcome, Results, outcome_of, saving_of
from simulators.backtest.simulated.estimate import SampledRate, SampledRates, saving
from simulators.backtest.simulated.sizing import Effort, Measurement, run_all


def backtest_fleet(
    fleet: Fleet,
    truth: Fleet | None = None,
    practices: Mapping[str, Practice] | None = None,
    effort: Effort | None = None,
    on_start: Callable[[str], None] | None = None,
) -> Results:
    """`practices` go by the name of a component or a program."""
    backtest, results = _FleetBacktest(fleet, truth, practices or {}, effort or Effort()), Results()
    for label in backtest.parts:
        if on_start:
            on_start(label)
        try:
            results.components[label] = backtest.component(label)
        except CannotSimulate as error:
            results.skipped[label] = str(error)
    for program in fleet.programs:
        if comparison := backtest.program(program, results.components):
            results.programs[program.settings.name] = comparison
    return results


class _FleetBacktest:
    def __init__(
        self, fleet: Fleet, truth: Fleet | None, practices: Mapping[str, Practice], effort: Effort
    ) -> None:
        self.parts, self._truth, self._effort = fleet.labelled(), truth, effort
        self._practices = defaultdict(Practice, practices)
        self._variants = {program: self._variants_of(program) for program in fleet.programs}
        self._rates: dict[str, dict[str, SampledRates]] = {}

    def component(self, label: str) -> Comparison:
        part = self.parts[label]
        policy, table, practice = part.policy, self._true_table(part), self._practices[part.name]
        warnings = ["The true fleet file has no model for it, so its own is taken as true."]
        warnings *= self._truth is not None and table is None
        world, contenders, apart = world_of(part, table, practice, warnings), {}, {}
        if isinstance(policy, ProgramPolicy):
            place = policy.program.members.index(policy.settings)
            for key, variant in self._variants[policy.program].items():
                row, member = _member_row(key, part), type(policy)(variant.members[place], variant)
                contenders[row], apart[row] = member.backtester.contender(world.truth), variant.downs.interval
        else:
            contenders = policy.backtester.lineup(part.policy_name, world, practice, table is not None)
        rates, outcomes = {}, {}
        timed, metered = bool(world.durations), part.program is not None or world.per == "calendar"
        for key, run in run_all(label, contenders, world, self._effort).items():
            if isinstance(run, Measurement):
                _, setting, horizon, _ = contenders[key]
                figures = {"lives": run.lives} | ({"horizon": horizon} if horizon else {})
                rates[key], outcomes[key] = run.rates, _outcome(setting, run.rates, timed, metered, figures)
            elif key == part.policy_name:
                raise run
            else:
                warnings.append(f"{key} is left out: {run}.")
        if any(contenders[key].horizon for key in rates):
            warnings.append(
                "A part that is never renewed has no long-run cost under this model, so the figure for it "
                "depends on the span shown."
            )
        warnings += _cut_short(rates, self._effort)
        lives = outcomes[part.policy_name].figures["lives"]
        method = (
            f"The agent raised the orders through {lives:,} simulated "
            f"{'contracts' if world.profiles[0].contract else 'lives'}, with parts that follow "
            + ("the true model" if table else "the fleet file's model")
            + ". The other policies met the same parts."
        )
        if part.program:
            method += " The downs' own cost is counted with the program, and not here."
        # With more downs a part costs less and the downs cost more, so only the whole program can be judged.
        alike = {key: each for key, each in rates.items() if apart.get(key) == apart.get(part.policy_name)}
        if len(alike) < len(rates):
            method += " Policies with other downs are judged there too."
        self._rates[label] = rates
        found = _compared(part.policy_name, outcomes, alike, world.per, method, warnings)
        return replace(found, costs=_costs(part, table, world))

    def program(self, program: Program, done: Mapping[str, Comparison]) -> Comparison | None:
        """From those of its components that are `done`. None if there are none."""
        members = {label: part for label, part in self.parts.items() if part.program is program}
        if not (tried := {label: part for label, part in members.items() if label in done}):
            return None
        terms, totals, outcomes = program.settings, {}, {}
        timed = any(done[label].policies[done[label].policy].availability is not None for label in tried)
        for key, variant in self._variants[program].items():
            shares = [self._rates[label].get(_member_row(key, part)) for label, part in tried.items()]
            if None in shares:
                continue
            apart = variant.downs.interval
            downs = SampledRates(*map(SampledRate, (variant.price(1.0), 0.0, 0.0, terms.down_time / apart)))
            totals[key] = reduce(SampledRates.plus, filter(None, shares), downs)
            setting = f"a down every {amount(apart, terms.meter)}" + ", no planned work" * (key == UNPLANNED)
            outcomes[key] = _outcome(setting, totals[key], timed or terms.down_time > 0, True, {})
        method = f"The downs' own cost, with that of {', '.join(tried)}."
        warnings = [f"{label} is left out of the cost." for label in members if label not in tried]
        found = _compared(PROGRAM, outcomes, totals, terms.meter, method, warnings)
        return replace(found, costs=costs_of_downs(program))

    def _true_table(self, part: Component) -> Component | None:
        tables = self._truth.components if self._truth else ()
        named = [one for one in tables if one.name.casefold() == part.name.casefold()]
        modelled = [one for one in named if one.policy.backtester.truth]
        return min(modelled, key=lambda one: one.assets != part.assets, default=None)

    def _variants_of(self, program: Program) -> dict[str, Program]:
        schedules, known, terms = {}, {}, program.settings
        for part in (part for part in self.parts.values() if part.program is program):
            place, table = program.members.index(part.policy.settings), self._true_table(part)
            if schedule := self._practices[part.name].schedule:
                schedules[place] = schedule
            if table and (truth := table.policy.backtester.truth) and part.policy.backtester.suits(truth):
                known[place] = truth.settings
        interval = self._practices[terms.name].schedule
        if interval is not None and interval <= terms.down_time:
            raise CannotSimulate(f"one down of {terms.name} fills the whole --schedule; give a longer one")
        return {PROGRAM: program, **program.variants(interval, schedules, known)}


def world_of(part: Component, table: Component | None, practice: Practice, warnings: list[str]) -> World:
    """Parts follow the model of `table`, or else their own."""
    own, true = part.policy.backtester, table or part
    if not own.simulates:
        raise CannotSimulate(f"the policy {part.policy_name} has no simulated parts; {TO_SIMULATE}")
    if (truth := true.policy.backtester.truth) is None:
        raise CannotSimulate("it has no `model` of how parts fail; add one, or give one with --truth")
    if true.meter != part.meter:
        raise CannotSimulate(
            f"its meter is {part.meter} and the true model's is {true.meter}; make them alike"
        )
    if table and not own.suits(truth):
        raise CannotSimulate(
            f"the true {table.policy_name} model does not suit the policy {part.policy_name}; "
            "give it the same kind of model, on the same meters"
        )
    world = own.world(truth, practice, warnings)
    if practice.downtime:
        job, failure = practice.downtime
        # A program's jobs are done within its downs, which have their own duration.
        world = replace(world, durations=Charges.of(0.0 if part.program else job, failure))
    if world.durations and world.per not in ("hours", "calendar"):
        warnings.append(f"Availability is a share of time, so there is none for rates per {world.per}.")
        world = replace(world, durations=None)
    return world


def _costs(part: Component, table: Component | None, world: World) -> AssumedCosts:
    """A component with no costs of its own takes the truth's, or else is priced in downtime."""
    hours = {"a planned job": world.costs.replace, "a failure": world.costs.failure}
    stated = (one.costs for one in (part, table) if one and one.costs.amounts)
    return next(stated, AssumedCosts(amounts=hours, currency="hours of downtime"))


def _member_row(key: str, part: Component) -> str:
    return key.replace(PROGRAM, part.policy_name)


def _outcome(
    setting: str, rates: SampledRates, timed: bool, metered: bool, figures: dict[str, float]
) -> Outcome:
    *counted, downtime = (rate.bounded for rate in rates)
    stopped = downtime if timed else None
    return outcome_of(counted, stopped, metered, setting=setting, source="simulation", figures=figures)


def _compared(
    policy: str,
    outcomes: dict[str, Outcome],
    rates: Mapping[str, SampledRates],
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


def _cut_short(rates: Mapping[str, SampledRates], effort: Effort) -> list[str]:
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
