from math import inf

import pytest

FLEET = '[[component]]\npolicy = "alarm"\nlevel = 9\n'


def orders(report, levels, keys="", ending=""):
    rows = "".join(f"A,{10 * number},{level},\n" for number, level in enumerate(levels, 1))
    files = {"log.csv": f"asset,hours,rms,event\n{rows}{ending}", "fleet.toml": FLEET + keys}
    found = report("replay log.csv --fleet fleet.toml", files)["orders"]
    return [(order["due_hours"], order["status"]) for order in found]


def test_the_order_is_due_at_the_crossing_and_outlasts_lower_readings(report):
    assert orders(report, [5, 8.9]) == []
    assert orders(report, [5, 9, 4, 12]) == [(20, "open")]


def test_a_low_reading_breaks_a_run_and_a_stopped_machine_does_not(report):
    keys = "consecutive = 2\nreadings = { stopped_below = 1 }"
    assert orders(report, [10, 5, 10, 0.2, 0, 10], keys) == [(60, "open")]


@pytest.mark.parametrize("event", ["failure", "replace"])
def test_a_new_part_has_an_alarm_of_its_own(report, event):
    ending = f"A,15,,{event}\nA,20,5,\nA,30,11,\n"
    assert orders(report, [10], ending=ending) == [(10, "done"), (30, "open")]


@pytest.mark.parametrize("place", range(4))
def test_a_higher_reading_never_puts_the_alarm_off(report, place):
    def due(level):
        levels = [10, 5, 10, 10]
        levels[place] = level
        return min((due for due, _ in orders(report, levels, "consecutive = 2")), default=inf)

    dues = list(map(due, (0.001, 8.9, 9, 1e3, 1e12)))
    assert dues == sorted(dues, reverse=True)
