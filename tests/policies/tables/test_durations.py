import pytest

from policies.errors import InputError
from policies.tables.durations import read_duration


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("250", 250),
        ("1e3", 1000),
        ("36 s", 0.01),
        ("90min", 1.5),
        (" .5 Days ", 12),
        ("6 weeks", 1008),
        ("12 months", 8766),
    ],
)
def test_a_duration_is_read_in_hours(text, hours):
    assert read_duration(text) == pytest.approx(hours)


@pytest.mark.parametrize("text", ["", "weeks", "-1 h", "5 m", "1,5 h", "nan", "1e999", "1 h 30 min"])
def test_anything_doubtful_is_refused(text):
    with pytest.raises(InputError, match="6 weeks"):
        read_duration(text)
