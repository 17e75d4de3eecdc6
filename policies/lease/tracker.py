"""The policy `lease`: services through a contract, and an account of that contract."""

from random import Random
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from policies.findings import Findings
from policies.lease.contract import Contract, Mark, Progress
from policies.lease.plan import lease_plan, why_no_service
from policies.lease.settings import LeaseSettings
from policies.lease.wear import LeasedPart
from policies.points import time_of
from policies.protocol import Assessment, Limit, Moment, Need, Observation, Pace, Part, Policy
from policies.wording import amount

_NO_START = "The contract has no start, so nothing is ordered; send a start event, or set `start` to a date."
_NO_TIMES = "A contract runs on the calendar and the events carry no times, so nothing is ordered."


class LeaseState(Struct, frozen=True, array_like=True):
    started: bool = False
    part_age: float = 0.0
    """The stated age of a part fitted before the contract began."""
    progress: Progress | None = None
    clock: float = 0.0
    """Added to the part's calendar age, this gives the contract's."""
    meter: float | None = None
    """Added to the part's age, this gives the contract's usage. None until the meter is read."""
    before: Mark | None = None
    """The last reading before the start date, as contract time and the part's age."""
    estimated: bool = False
    """The meter at the start is unknown, so early usage is taken from the planned rate."""


class Lease(Policy[LeaseSettings, LeaseState]):
    settings_type = LeaseSettings
    state_type = LeaseState
    follows_usage = True
    explainer_path = "policies.lease.explaining:LeaseExplainer"
    backtester_path = "policies.lease.backtesting:LeaseBacktester"

    def __init__(self, settings: LeaseSettings) -> None:
        super().__init__(settings)
        self._contract, self._start = Contract(settings), settings.start_hours()

    def start(self, now: Moment) -> LeaseState:
        return LeaseState(part_age=now.age)

    def renew(self, state: LeaseState, before: Moment, now: Moment) -> LeaseState:
        state = self._caught_up(state, before)
        if state.progress is None:
            return replace(state, part_age=now.age)
        shift = before.age - now.age
        return replace(
            state,
            progress=self._contract.replaced(state.progress, self._mark(state, before), now.age),
            clock=state.clock + before.ages.get("calendar", 0.0) - now.ages.get("calendar", 0.0),
            meter=None if state.meter is None else state.meter + shift,
            before=state.before and Mark(state.before.time, state.before.usage - shift),
        )

    def observe(self, state: LeaseState, seen: Observation, now: Moment) -> LeaseState:
        if seen.kind == "start":
            state = replace(state, started=True)
        state = self._caught_up(state, now)
        progress, contract = state.progress, self._contract
        if progress is None or contract.ended(progress) or (mark := self._mark(state, now)).time < 0:
            return state
        if seen.kind == "usage" and state.meter is not None:
            progress = contract.reviewed(progress, mark)
        elif seen.kind == "failure":
            progress = contract.failed(progress, seen.downtime)
        elif seen.kind == "service":
            progress = contract.serviced(progress, mark)
        return state if progress is state.progress else replace(state, progress=progress)

    def assess(self, state: LeaseState, now: Moment) -> Assessment:
        state = self._caught_up(state, now)
        progress, contract = state.progress, self._contract
        if progress is None:
            has_start = state.started or self._start is not None
            lacking = _NO_TIMES if has_start or "calendar" not in now.ages else _NO_START
            return Assessment(advice=lacking, figures={"contract": None}, steady=not has_start)
        mark, ended = self._mark(state, now), contract.ended(progress)
        needs = () if ended else (*self._overhaul(state, progress), *self._service(state, progress))
        advice = None
        if ended:
            limit = "usage" if progress.ended_by_usage else "time"
            lasted = amount(progress.began.time, "calendar")
            advice = f"The contract ended at its {limit} limit, after {lasted}."
        elif not needs and self.settings.model.shape <= 1:
            advice = why_no_service(self.settings)
        elif not needs:
            advice = (
                f"At {amount(24 * progress.rate, self.settings.meter)} of use a day, no "
                f"{'further ' * bool(progress.services)}service pays for itself before the contract ends."
            )
        return Assessment(
            needs=needs,
            advice=advice,
            figures={"contract": self._account(state, progress, mark, now.time)},
            expected_failures=contract.expected_failures(progress, mark.time),
            steady=ended,
        )

    def make_plan(self) -> Findings:
        return lease_plan(self.settings)

    def extra_cost(self, state: LeaseState, now: Moment, age: float) -> float | None:
        """Of the next service in this phase. The asset is taken to reach `age` at the rate in force."""
        state = self._caught_up(state, now)
        progress, contract = state.progress, self._contract
        if progress is None or not progress.services_left or contract.owes_overhaul(progress, progress.phase):
            return None
        mark = self._mark(state, now)
        # The question does not name the work, so it stays unanswered once an overhaul may be meant.
        if mark.time < 0 or contract.overhaul_met(progress, mark) is not None:
            return None
        return contract.early_cost(progress, mark, mark.time + (age - now.age) / progress.rate)

    def draw_pace(self, random: Random) -> Pace:
        groups = self.settings.groups()
        (group,) = random.choices(groups, [group.trucks for group in groups])
        return Pace(meter=self.settings.meter, per="calendar", ratio=group.rate)

    def new_part(self, random: Random) -> Part:
        law = next((phase.downtime for phase in self.settings.phase if phase.downtime), None)
        return LeasedPart(self.settings.model, self._contract.planned_rate, law, random)

    def _mark(self, state: LeaseState, now: Moment) -> Mark:
        time = state.clock + now.ages.get("calendar", 0.0)
        if state.meter is None:
            return Mark(time, max(0.0, time) * self._contract.planned_rate)
        return Mark(time, state.meter + now.age)

    def _caught_up(self, state: LeaseState, now: Moment) -> LeaseState:
        """With the contract begun, tied to the meter and in its present phase, as far as is known."""
        if "calendar" not in now.ages:
            return state
        if (progress := state.progress) is None:
            if self._start is not None and now.time is not None:
                time = now.time - self._start
            elif state.started:
                time = 0.0
            else:
                return state
            progress = self._contract.begin(state.part_age)
            state = replace(state, progress=progress, clock=time - now.ages["calendar"])
        if state.meter is None and self.settings.meter in now.ages:
            time, usage = self._mark(state, now)
            if time < 0:
                return replace(state, before=Mark(time, now.age))
            if last := state.before:
                usage = (now.age - last.usage) * time / (time - last.time)
            state = replace(state, meter=usage - now.age, before=None, estimated=not last and time > 0)
        moved = self._contract.moved(progress, self._mark(state, now))
        return state if moved is progress else replace(state, progress=moved)

    def _service(self, state: LeaseState, progress: Progress) -> tuple[Need, ...]:
        """The next one, in this phase or a later one, unless an overhaul comes first."""
        contract, at = self._contract, progress.reviewed
        while not progress.services_left:
            if contract.ended(progress) or contract.owes_overhaul(progress, progress.phase + 1):
                return ()
            at, by_usage = contract.phase_end(progress, at)
            progress = contract.next_phase(progress, at, by_usage)
        reason = (
            f"Service {progress.services + 1} of the lease is due {amount(progress.due, 'calendar')} into "
            f"the contract, with phase {progress.phase + 1} planned at one every "
            f"{amount(progress.interval, 'calendar')} for "
            f"{amount(24 * progress.rate, self.settings.meter)} of use a day."
        )
        return (Need("service", (Limit("calendar", progress.due - state.clock, reason),)),)

    def _overhaul(self, state: LeaseState, progress: Progress) -> tuple[Need, ...]:
        index, began, meter = progress.phase, progress.began, self.settings.meter
        if self._contract.owes_overhaul(progress, index):
            when = amount(began.time, "calendar")
            reason = f"Phase {index + 1} of the lease begins with an overhaul, {when} into the contract."
            return (Need("replace", (Limit("calendar", began.time - state.clock, reason),)),)
        if not self._contract.owes_overhaul(progress, index + 1):
            return ()
        phase = self.settings.phase[index]
        opening = f"Phase {index + 2} of the lease begins with an overhaul, once phase {index + 1} has"
        reason = f"{opening} run for {amount(phase.length, 'calendar')}."
        limits = [Limit("calendar", began.time + phase.length - state.clock, reason)]
        if phase.usage_limit is not None and state.meter is not None:
            reason = f"{opening} used its {amount(phase.usage_limit, meter)}."
            limits.append(Limit(meter, began.usage + phase.usage_limit - state.meter, reason))
        return (Need("replace", tuple(limits)),)

    def _account(
        self, state: LeaseState, progress: Progress, now: Mark, time: float | None
    ) -> dict[str, Any]:
        phases, ended = self.settings.phase, self._contract.ended(progress)
        phase_end, by_usage = progress.began, progress.ended_by_usage
        if not ended:
            phase_end, by_usage = self._contract.phase_end(progress, now)
        end = phase_end.time + sum(
            phase.time_left(progress.rate)[0] for phase in phases[progress.phase + 1 :]
        )
        began = None if time is None else time - now.time
        elapsed, usage = progress.began if ended else now
        return {
            "start": _date(began, 0.0),
            "phase": min(progress.phase + 1, len(phases)),
            "phases": len(phases),
            "ended": ended,
            "phase_end": _date(began, phase_end.time),
            "expected_end": _date(began, end),
            "binding_limit": self.settings.meter if by_usage else "calendar",
            "usage": round(usage, 6),
            "usage_estimated": state.estimated or (state.meter is None and elapsed > 0),
            "observed_rate": round(usage / elapsed, 6) if elapsed > 0 and state.meter is not None else None,
            "planned_rate": progress.rate,
            "replans": progress.replans,
            "services_done": progress.services,
            "services_left": progress.services_left,
            "interval": progress.interval if progress.services_left else None,
            "downtime": progress.downtime,
            "failures_without_downtime": progress.downtime_missing,
            "penalty": progress.penalty,
            "cost": progress.cost,
        }


def _date(start: float | None, later: float) -> str | None:
    time = None if start is None else time_of(start + later)
    return time.strftime("%Y-%m-%dT%H:%M:%SZ") if time else None
