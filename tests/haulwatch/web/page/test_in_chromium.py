from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

MARKUP = "T<img src=x onerror=alert(1)>\"'&amp;{{7*7}}/../?#"


@pytest.fixture
def service(plant):
    service = plant(zone=ZoneInfo("Australia/Perth"))
    service.run_to(MARKUP, 1010)
    service.run_to("T2", 900)
    return service


def order_of(page, asset):
    return page.locator(".order").filter(has=page.get_by_role("link", name=asset, exact=True))


def after_refresh(page):
    page.clock.fast_forward(31_000)


def test_an_order_is_acknowledged_exported_and_completed(page, service):
    page.goto(service.address)
    order = order_of(page, MARKUP)
    order.get_by_role("button", name="Acknowledge").click()
    expect(order).to_contain_text("Acknowledged")
    with page.expect_download() as download:
        page.get_by_role("link", name="Export CSV").click()
    assert "acknowledged" in download.value.path().read_text()
    order.get_by_text("Complete").click()
    order.get_by_label("Done at").fill("2026-03-10T19:00")
    order.get_by_role("button", name="Record as done").dblclick()
    expect(page.get_by_role("status")).to_have_text(f"{MARKUP}: the order to replace engine is done.")
    assert [one["closed_time"] for one in service.orders("status=done")] == ["2026-03-10T11:00:00Z"]


def test_a_name_full_of_markup_is_found_and_given_a_failure(page, service):
    page.goto(f"{service.address}/fleet")
    page.get_by_label("Name", exact=True).fill("<IMG")
    page.keyboard.press("Enter")
    expect(page.locator("tbody th")).to_have_text([MARKUP])
    page.get_by_role("link", name=MARKUP).click()
    expect(page.locator("h1")).to_contain_text(MARKUP)
    page.locator("main a[href^='/record']").first.click()
    page.get_by_role("button", name="Record the failure").click()
    expect(page.get_by_role("status")).to_contain_text(f"{MARKUP}: the failure of engine is recorded")


def test_an_order_is_cancelled_by_keyboard_alone(page, service):
    page.goto(f"{service.address}/?q=T2")
    for _ in range(25):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.textContent") == "Cancel":
            break
    for key in ("Enter", "Tab", "Escape", "Enter"):
        page.keyboard.press(key)
    while page.evaluate("document.activeElement.name") not in ("until_hours", "q"):
        page.keyboard.press("Tab")
    page.keyboard.type("980\n")
    expect(page.get_by_role("status")).to_contain_text("is cancelled")
    assert service.get("/v1/assets/T2")["components"]["engine"]["silenced"] == "until 980 h"


def test_a_refresh_keeps_the_focus_and_a_half_filled_form(page, service):
    page.clock.install()
    page.goto(service.address)
    order = order_of(page, "T2")
    order.get_by_text("Complete").click()
    order.get_by_label("Note").press_sequentially("new turbo")
    page.keyboard.press("Home")
    service.run_to("T3", 1200)
    service.use("T2", 905, time="2026-03-10T11:00:00Z")
    after_refresh(page)
    expect(order_of(page, "T3")).to_be_visible()
    expect(order).to_contain_text("95 h left")
    page.keyboard.type("A ")
    expect(order.get_by_label("Note")).to_have_value("A new turbo")

    order_of(page, "T3").get_by_role("button", name="Acknowledge").focus()
    service.post(f"/v1/orders/{service.orders('asset=T2')[0]['id']}/cancel")
    after_refresh(page)
    expect(page.get_by_text("has left the list")).to_be_visible()
    expect(order.get_by_label("Note")).to_have_value("A new turbo")
    expect(order_of(page, "T3").get_by_role("button", name="Acknowledge")).to_be_focused()


def test_a_failed_refresh_is_announced_until_one_succeeds(page, service):
    page.clock.install()
    page.goto(service.address)
    page.context.set_offline(True)
    after_refresh(page)
    expect(page.get_by_role("alert")).to_contain_text("cannot be reached")
    expect(page.get_by_role("alert")).to_contain_text("from 10 Mar 2026, 20:00")
    page.faults[:] = [fault for fault in page.faults if "ERR_INTERNET_DISCONNECTED" not in fault]
    page.context.set_offline(False)
    service.now[0] += 120
    after_refresh(page)
    expect(page.locator("#as-of")).to_have_text("10 Mar 2026, 20:02")
    expect(page.locator("#trouble")).to_be_empty()


def test_a_link_from_another_site_leads_through_the_sign_in(page, plant, tmp_path):
    service = plant(token="secret")
    service.run_to("T2", 900)
    (tmp_path / "alert.html").write_text(f'<a href="{service.address}/?q=T2">Alert</a>')
    page.clock.install()
    page.goto((tmp_path / "alert.html").as_uri())
    page.get_by_role("link").click()
    page.get_by_label("Access token").fill("secret")
    page.keyboard.press("Enter")
    expect(page).to_have_url(f"{service.address}/?q=T2")
    assert page.evaluate("document.cookie") == ""
    page.goto((tmp_path / "alert.html").as_uri())
    page.get_by_role("link").click()
    expect(order_of(page, "T2")).to_be_visible()
    page.get_by_role("button", name="Sign out").click()
    page.goto(service.address)
    page.get_by_label("Access token").fill("secret")
    page.keyboard.press("Enter")
    page.wait_for_url(f"{service.address}/")
    service.now[0] += 13 * 3600
    after_refresh(page)
    expect(page.get_by_role("alert")).to_contain_text("sign-in has run out")


def test_a_tablet_without_scripts_can_do_the_work(browser, service):
    service.run_to("T" + "x" * 199, 950)
    size = {"width": 768, "height": 1024}
    with browser.new_context(
        viewport=size, has_touch=True, is_mobile=True, java_script_enabled=False
    ) as tablet:
        page = tablet.new_page()
        for path in ("/fleet", "/health", "/record", "/"):
            page.goto(service.address + path)
            assert page.evaluate("document.documentElement.scrollWidth") == 768, path
        order = order_of(page, "T2")
        assert order.get_by_text("Complete").bounding_box()["height"] >= 44
        order.get_by_text("Complete").tap()
        order.get_by_role("button", name="Record as done").tap()
        expect(page.get_by_role("status")).to_contain_text("is done")
