"""Processor time to plan a program of 100 made-up components, half of them inspected."""

from random import Random
from time import process_time

from msgspec import convert

from policies.downs import ProgramSettings
from policies.program.schedule import CountedProgram
from policies.program.settings import BlockSettings, InspectionSettings, Member


def component(random: Random, *, inspected: bool) -> Member:
    price = random.uniform(500, 5000)
    model = {"shape": random.uniform(1.2, 6), "scale": random.uniform(2000, 40_000)}
    cost = {"preventive": price, "failure": price * random.uniform(1.2, 4)}
    cost["repair"] = price * random.uniform(0.3, 1)
    table = {"program": "main", "repair_time": 8, "model": model, "cost": cost}
    if not inspected:
        return convert(table, BlockSettings)
    model["defect_mean"], cost["inspection"] = random.uniform(2000, 40_000), price / 20
    return convert(table, InspectionSettings)


def main() -> None:
    random = Random(1)
    components = [component(random, inspected=index % 2 == 0) for index in range(100)]
    for floor in (None, 0.98, 0.99):
        start = process_time()
        plan = CountedProgram(
            ProgramSettings(down_cost=6000, down_time=12, availability_floor=floor), components
        )
        availability = plan.plan.figures["availability"]
        for index in range(len(components)):
            plan.member_plan(index)
        seconds = process_time() - start
        print(f"floor {floor}: {plan.downs.interval:g} h, {availability:.2%} available, {seconds:.1f} s")


if __name__ == "__main__":
    main()
