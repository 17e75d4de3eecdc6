import pytest

from agent.runtime.settings import RuntimeSettings
from haulwatch.web.page.routes import page_routes
from haulwatch.web.page.site import PageContext

TOKEN = "a-long-enough-secret"
LINK = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate", "Sec-Fetch-Dest": "document"}


def sign_in(planner, **entered):
    return planner.send(planner.open("/sign-in"), "/sign-in", token=TOKEN, **entered)


def test_with_a_token_every_page_and_form_needs_the_sign_in(plant):
    service = plant(token=TOKEN)
    keys = service.planner.open("/sign-in").form("/sign-in")
    routes = page_routes(PageContext(service.ledger, None, RuntimeSettings()))
    private = [route for route in routes if not route.path.startswith(("/static/", "/sign-"))]
    assert len(private) > 10
    for route in private:
        answer = service.planner.ask(route.method, route.path, keys if route.method == "POST" else None)
        assert answer.headers["Location"].startswith("/sign-in?"), route.path


def test_the_cookie_hides_the_token_expires_and_does_not_open_the_api(plant):
    service = plant(token=TOKEN)
    planner = service.planner
    form = planner.open("/sign-in")
    assert "not the token" in planner.send(form, "/sign-in", 403, token="wröng").text
    cookie = planner.ask("POST", "/sign-in", form.form("/sign-in") | {"token": TOKEN}).headers["Set-Cookie"]
    assert all(part in cookie for part in ("HttpOnly", "SameSite=Lax", "Max-Age=43200"))
    assert TOKEN not in cookie
    planner.open("/v1/orders", 401)
    service.now[0] += 12 * 3600 - 1
    planner.open("/")
    service.now[0] += 2
    planner.open("/", 303)


def test_a_sign_in_holds_on_another_process_with_the_same_token_only(plant, planner_at):
    first = plant(token=TOKEN).planner
    sign_in(first)
    for token, status in ((TOKEN, 200), ("another-secret", 303)):
        other = planner_at(plant(token=token).port)
        other.cookies = dict(first.cookies)
        assert other.ask("GET", "/", headers={"Host": f"localhost:{first.port}"}).status == status


def test_signing_in_leads_only_to_this_site(plant):
    planner = plant(token=TOKEN).planner
    form = planner.open("/sign-in").form("/sign-in") | {"token": TOKEN}
    for back in (
        "//other.example",
        "https://other.example",
        "/\\other.example",
        "/\t/other.example",
        "x",
        "",
    ):
        assert planner.ask("POST", "/sign-in", form | {"back": back}).headers["Location"] == "/"
    assert planner.ask("POST", "/sign-in", form | {"back": "/fleet?q=T"}).headers["Location"] == "/fleet?q=T"


def test_a_form_needs_this_browsers_token_and_this_origin(plant, planner_at):
    service = plant()
    service.use("T1", 990)
    planner, path = service.planner, "/order/cancel"
    form, theirs = planner.open("/").form(path), planner_at(service.port).open("/").form(path)
    assert planner.ask("POST", path, form | {"form_token": ""}).status == 403
    assert planner.ask("POST", path, theirs).status == 403
    assert planner.ask("POST", path, form, {"Origin": "http://other.example"}).status == 403
    assert planner.ask("POST", path, form, LINK).status == 403
    assert service.orders()[0]["status"] == "open"


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/", LINK, 200),
        ("/", LINK | {"Sec-Fetch-Dest": "iframe"}, 403),
        ("/", LINK | {"Sec-Fetch-Mode": "no-cors", "Sec-Fetch-Dest": "script"}, 403),
        ("/", LINK | {"Host": "other.example"}, 403),
        ("/v1/orders", LINK, 403),
        ("/metrics", LINK, 403),
    ],
)
def test_another_site_may_link_to_a_page_and_do_no_more(plant, path, headers, status):
    assert plant().planner.ask("GET", path, headers=headers).status == status


def test_errors_are_pages_for_browsers_and_json_for_the_api(plant):
    service = plant()
    for path in ("/nothing", "/order/complete", "/asset?name=none"):
        shown = service.planner.open(path, 404)
        assert "Search the fleet" in shown.text
        policy = shown.headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
    assert service.planner.open("/v1/nothing", 404).headers["Content-Type"] == "application/json"
    assert "error" in service.get("/nothing", 404)


def test_a_broken_store_gives_a_page_that_says_so(plant):
    service = plant(wall_clock=False)
    with service.ledger.store.database.writing() as connection:
        connection.exec_driver_sql("DROP TABLE orders")
    assert "The store is unavailable; try again" in service.planner.open("/", 503).text
