import pytest

from agent.events.event import Event
from agent.fleet.reader import MAX_BYTES, load_fleet, read_fleet
from policies.errors import InputError
from tests.fleets import EXAMPLE_FILES

KEYS = {
    "name": '"engine"',
    "policy": '"dynamic"',
    "model": '{ repair = "ara", shape = 2.458, scale = 15582, theta = 0.471 }',
    "cost": "{ preventive = 1, failure = 3 }",
}


def table(**changes):
    return "[[component]]\n" + "".join(
        f"{key} = {value}\n" for key, value in (KEYS | changes).items() if value
    )


def model(old, new):
    return {"model": KEYS["model"].replace(old, new)}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"leed": "5"}, "leed: unknown key; did you mean 'lead'?"),
        ({"policy": None, "polcy": '"fixed"'}, "'polcy': unknown key; did you mean 'policy'?"),
        ({"policy": None}, "policy is missing; use one of"),
        ({"policy": '"dinamic"'}, "policy: 'dinamic' is unknown; did you mean 'dynamic'?"),
        ({"meter": '"hour"'}, "meter: 'hour' is unknown; did you mean 'hours'?"),
        ({"lead": "-1"}, "lead: -1 will not do; expected a number >= 0"),
        ({"lead": "true"}, "lead: True will not do; expected a number"),
        ({"lead": "nan"}, "lead: nan will not do; give a finite number"),
        ({"lead": '"soon"'}, "lead: 'soon' is not a duration; write hours"),
        ({"meter": '"km"', "lead": '"2 weeks"'}, "lead: '2 weeks' does not fit the meter km"),
        ({"assets": "[7]"}, "assets[0]: 7 will not do; expected text"),
        ({"assets": "[]"}, "assets: the list is empty"),
        ({"assets": '["T07 "]'}, "assets: 'T07 ' will not do"),
        ({"cost": "{ preventive = 1 }"}, "cost: add the missing key `failure`"),
        (model("shape", "shap"), "model.shap: unknown key; did you mean 'shape'?"),
        (model("0.471", "1.5"), "model.theta: 1.5 will not do; expected a number <= 1"),
        (model("15582", "0"), "model.scale: 0 will not do; expected a number > 0"),
        (model("15582", "inf"), "model.scale: inf will not do"),
        (model(", theta = 0.471", ""), 'model: repair = "ara" needs `theta`'),
    ],
)
def test_a_fault_is_refused_with_its_place_and_mend(changes, message):
    with pytest.raises(InputError) as refusal:
        read_fleet(table(name='"pump"') + table(**changes), "fleet.toml")
    assert str(refusal.value).startswith(f"fleet.toml: component 'engine': {message}")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no components"),
        ("[[components]]", "did you mean 'component'"),
        ("[component]", "double brackets"),
        ("[[component]]\nname = engine", "line 2"),
        (table() + table(name='"Engine"'), "same name and assets"),
    ],
)
def test_a_malformed_file_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        read_fleet(text)


def test_durations_become_hours_at_any_depth():
    part = read_fleet(table(lead='"2 days"', **model("15582", '"2 years"'))).components[0]
    assert (part.lead, part.policy.settings.model.scale) == (48, 2 * 365.25 * 24)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_loads(tmp_path, encoding):
    path = tmp_path / "fleet.toml"
    path.write_text(table(name='"Kühler"'), encoding, newline="\r\n")
    assert load_fleet(path).components[0].name == "Kühler"


def test_a_file_that_cannot_be_read_is_explained(tmp_path):
    path = tmp_path / "fleet.toml"
    with pytest.raises(InputError, match="haulwatch fit"):
        load_fleet(path)
    path.write_text(table(name='"Kühler"'), "latin-1")
    with pytest.raises(InputError, match=r"fleet\.toml:2: not UTF-8"):
        load_fleet(path)
    path.write_bytes(b"#" * (MAX_BYTES + 1))
    with pytest.raises(InputError, match="over the limit"):
        load_fleet(path)


def test_every_example_loads():
    paths = list(EXAMPLE_FILES.glob("*.toml"))
    assert paths
    assert all(load_fleet(path).components for path in paths)


@pytest.mark.parametrize(
    ("asset", "leads"), [("T07", [1]), ("T08", [2]), ("T100", []), ("t08", []), ("LHD[1]", [2])]
)
def test_the_first_table_that_fits_an_asset_wins(asset, leads):
    fleet = read_fleet(table(assets='"T07"', lead="1") + table(assets='["T??", "LHD[1]"]', lead="2"))
    assert [part.lead for part in fleet.equipment(asset).components] == leads


def test_an_event_names_its_component_unless_only_one_can_be_meant():
    fleet = read_fleet(table(assets='"T*"') + table(name='"pump"', assets='"T1"'))

    def target(asset, component=None):
        return fleet.equipment(asset).target(Event("failure", asset, component=component))

    assert (target("T2"), target("T1", "PUMP")) == ("engine", "pump")
    for case, words in [(["T1"], "engine, pump"), (["T1", "pmp"], "mean 'pump'"), (["X"], "assets pattern")]:
        with pytest.raises(LookupError, match=words):
            target(*case)


def test_only_settings_that_bear_on_orders_change_the_digest():
    def digest(**changes):
        return read_fleet(table(**changes)).equipment("T07").digest

    assert digest(lead="24") == digest(lead='"1 day"', assets='"T*"') != digest(lead="25")
