import json
from datetime import UTC, datetime

import pytest

from agent.events.event import Event, Rejection
from agent.events.messages import read_message
from agent.events.parser import EventParser
from tests.fleets import OVERHAUL_AT_5000

MACHINE = """<Equipment>
<EquipmentHeader><EquipmentID>Süd 007</EquipmentID><SerialNumber>S1</SerialNumber></EquipmentHeader>
<CumulativeOperatingHours datetime="2026-03-01T06:00:00Z"><Hour>1200.5</Hour></CumulativeOperatingHours>
<CumulativeIdleHours datetime="2026-03-01T06:00:00Z"><Hour>99</Hour></CumulativeIdleHours>
<CumulativeLoadCount><Count>40</Count><datetime>2026-03-01T14:00:00+08:00</datetime></CumulativeLoadCount>
<Distance dateTime="2026-03-01T05:00:00Z"><OdometerUnits>mile</OdometerUnits><Odometer>1000</Odometer>
<ResetDateTime>2020-01-01T00:00:00Z</ResetDateTime></Distance>
<FuelUsed datetime="2026-03-01T05:00:00Z"><FuelUnits>Gallons</FuelUnits><FuelConsumed>1000</FuelConsumed>
</FuelUsed><FuelUsedLast24><FuelConsumed>9</FuelConsumed></FuelUsedLast24>
</Equipment>"""
XML = f'<Fleet xmlns="http://standards.iso.org/iso/15143/-3">\n{MACHINE}\n</Fleet>'
ENTRY = {
    "EquipmentHeader": {"EquipmentID": "Süd 007"},
    "CumulativeOperatingHours": {"datetime": "2026-03-01T06:00:00Z", "Hour": "1200.5"},
    "CumulativeLoadCount": {"@datetime": "2026-03-01T06:00:00Z", "Count": 40},
    "Distance": {"Datetime": "2026-03-01T05:00:00Z", "Odometer": 1609344, "OdometerUnits": "meter"},
    "FuelUsed": {"datetime": "2026-03-01T05:00:00Z", "FuelConsumed": 3785.411784, "FuelUnits": "liter"},
}
SIX, FIVE = (datetime(2026, 3, 1, hour, tzinfo=UTC) for hour in (6, 5))
EVENTS = [
    Event("usage", "Süd 007", SIX, hours=1200.5, cycles=40),
    Event("usage", "Süd 007", FIVE, km=1609.344, fuel=3785.411784),
]


def read(body):
    body = json.dumps(body) if isinstance(body, dict | list) else body
    parser = EventParser(datetime(2026, 6, 1, tzinfo=UTC))
    items = read_message(body if isinstance(body, bytes) else body.encode(), "line ", parser)
    return [item if isinstance(item, Rejection) else item[0] for item in items]


def test_bells_snapshot(report, data):
    result = report(
        f"replay {data}/telematics/bell_fleet.xml --fleet fleet.toml", {"fleet.toml": OVERHAUL_AT_5000}
    )
    meters = result["assets"]["DT 001"]["meters"]
    assert (meters["hours"], meters["cycles"]) == (29144.8, 50868)
    assert "assum" in result["orders"][0]["reason"]


def test_rexroths_snapshot(report, data):
    result = report(
        f"replay {data}/telematics/rexroth_fleet.json --fleet fleet.toml", {"fleet.toml": OVERHAUL_AT_5000}
    )
    meters = {name: (one["meters"]["hours"], one["meters"]["fuel"]) for name, one in result["assets"].items()}
    assert meters == {"sn90001": (162, 730), "sn90002": (162, 730)}


FORMS = {
    "XML": XML,
    "one machine": MACHINE,
    "prefixes": XML.replace("<", "<iso:").replace("<iso:/", "</iso:").replace("xmlns", "xmlns:iso"),
    "Latin-1": f'\n<?xml version="1.0" encoding="ISO-8859-1"?>{XML}'.encode("latin-1"),
    "UTF-16": f'<?xml version="1.0" encoding="utf-16"?>{XML}'.encode("utf-16"),
    "duration": XML.replace("1200.5", "P50DT30M"),
    "JSON machine": ENTRY,
    "JSON machines": [ENTRY],
    "JSON fleet": {"Links": [{"rel": "self", "href": "/1"}], "Equipment": [ENTRY]},
    "JSON from XML": {"Fleet": {"@version": "1", "Equipment": ENTRY}},
    "camel case": json.dumps([{"equipment": [ENTRY]}]).replace('"E', '"e').replace('"Cum', '"cum'),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_counter_keeps_its_own_time_in_km_and_litres(form):
    assert read(FORMS[form]) == EVENTS


def test_the_serial_number_or_pin_names_a_machine_without_an_id():
    headers = [{"EquipmentID": " ", "SerialNumber": "S1", "PIN": "P1"}, {"PIN": 12}, {"Model": "793F"}]
    *events, rejection = read([ENTRY | {"EquipmentHeader": header} for header in headers])
    assert [event.asset for event in events] == ["S1", "S1", "12", "12"]
    assert "no EquipmentID" in rejection.reason


def test_two_machines_of_one_name_are_not_merged():
    *events, rejection = read(f"<Fleet>{MACHINE}\n{MACHINE.replace('S1', 'S2')}</Fleet>")
    assert (events, rejection.where) == (EVENTS, "line 11")
    assert "'S1' and 'S2'" in rejection.reason


def test_a_counter_without_a_time_has_its_own_snapshots():
    machine = {"EquipmentHeader": {"PIN": "A"}, "CumulativeOperatingHours": {"Hour": 5}}
    fleets = [{"Equipment": [machine]}, {"Equipment": [machine], "SnapshotTime": "2026-03-01T06:00:00Z"}]
    assert [event.time for event in read([*fleets, fleets[0]])] == [None, SIX, None]
    xml = XML.replace(' datetime="2026-03-01T06:00:00Z"', "").replace(
        "xmlns", 'snapshotTime="2026-03-01T06:00Z" a'
    )
    assert read(xml) == EVENTS


@pytest.mark.parametrize(
    "absent",
    [
        None,
        {},
        {"Hour": None, "datetime": "2026-03-01T06:00:00Z"},
        {"Hour": 0, "datetime": "0001-01-01T00:00:00"},
    ],
)
def test_a_counter_that_is_not_reported_is_no_reading_of_zero(absent):
    assert read({"EquipmentHeader": {"PIN": "A"}, "CumulativeOperatingHours": absent}) == []


@pytest.mark.parametrize(
    ("good", "bad", "said"),
    [
        ("mile", "league", "'league'"),
        ("<Odometer>1000", "<Odometer>1,000", "'1,000'"),
        ('dateTime="2026', 'dateTime="2062', "future"),
        ("Odometer>", "Reading>", "no reading"),
    ],
)
def test_a_bad_counter_spares_the_others(good, bad, said):
    rejection, first, second = read(XML.replace(good, bad))
    assert (rejection.where, rejection.asset) == ("line 2", "Süd 007")
    assert said in rejection.reason
    assert (first, second.km, second.fuel) == (EVENTS[0], None, 3785.411784)


def test_xml_that_breaks_off_keeps_its_whole_machines():
    *events, rejection = read(f"<Fleet>{MACHINE}{MACHINE[:200]}")
    assert events == EVENTS
    assert "not valid XML" in rejection.reason


@pytest.mark.parametrize(
    "entities",
    [
        '<!ENTITY e0 "ha">' + "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9)),
        '<!ENTITY e9 SYSTEM "fleet.toml">',
    ],
    ids=["expanding", "external"],
)
def test_entities_are_refused(run, tmp_path, entities):
    text = f"<!DOCTYPE Fleet [{entities}]>{XML.replace('S1', '&e9;')}"
    (rejection,) = read(text)
    assert "DOCTYPE" in rejection.reason
    (tmp_path / "log.xml").write_text(text)
    assert "log.xml:1: XML with a DOCTYPE" in run("fit log.xml", exit=2).stderr
