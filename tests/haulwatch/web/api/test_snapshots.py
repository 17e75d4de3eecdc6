SNAPSHOT = """<Fleet xmlns="http://standards.iso.org/iso/15143/-3"><Equipment>
<EquipmentHeader><EquipmentID>T1</EquipmentID></EquipmentHeader>
<CumulativeOperatingHours datetime="2025-03-01T14:00:00"><Hour>950</Hour></CumulativeOperatingHours>
</Equipment></Fleet>"""


def test_a_posted_snapshot_and_a_completion_are_in_the_services_zone(launch, fleet_file):
    service = launch(fleet_file, "--timezone", "Australia/Perth")
    assert service.post("/v1/events", SNAPSHOT)["accepted"] == 1
    assert service.use("T1", 950, time="2025-03-01T06:00:00Z")["duplicates"] == 1
    (order,) = service.orders()
    done = service.post(f"/v1/orders/{order['id']}/complete", {"time": "2025-03-02T08:00:00", "hours": 960})
    assert done["closed_time"] == "2025-03-02T00:00:00Z"


def test_a_snapshot_from_the_future_is_kept_under_its_asset(service):
    assert "future" in service.post("/v1/events", SNAPSHOT.replace("2025", "2205"), 422)["error"]
    (kept,) = service.get("/v1/rejections?asset=T1")["rejections"]
    assert "950" in kept["text"]
