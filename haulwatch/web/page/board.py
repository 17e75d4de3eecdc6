"""The first screen: what to take in this week. And its orders as CSV."""

from datetime import datetime

from aiohttp import web

from agent.ledger.views import progress_of, standings, stored_orders
from agent.orders.export import orders_csv
from agent.orders.order import Order, decode_order
from haulwatch.dates import local
from haulwatch.web.page.agenda import SECTIONS, Visit, agenda, week_end
from haulwatch.web.page.paging import Pager, chosen, typed
from haulwatch.web.page.render import HEADERS, render
from haulwatch.web.page.site import PageContext

_VISITS_PER_SECTION = 20


def board_routes(site: PageContext) -> list[web.RouteDef]:
    return [web.get("/", site.threaded(_board)), web.get("/orders.csv", site.threaded(_export))]


def _board(site: PageContext, request: web.Request) -> web.Response:
    search, show = typed(request, "q"), chosen(request, "show", SECTIONS)
    assets, _, newest = site.ledger.store.queries.fleet_totals()
    today, ended = site.today(), site.overview.ended()
    sections = _sections(site, search, today, ended)
    pager = Pager(request, len(sections[show])) if show else None
    if pager:
        shown = {show: sections[show][pager.offset : pager.offset + pager.size]}
    else:
        shown = {name: visits[:_VISITS_PER_SECTION] for name, visits in sections.items()}
    orders = [order for visits in shown.values() for visit in visits for order in visit.orders]
    return render(
        request,
        "board.html",
        search=search,
        show=show,
        pager=pager,
        sections=shown,
        counts={name: sum(len(visit.orders) for visit in visits) for name, visits in sections.items()},
        standings=standings(site.ledger.store, orders, today),
        today=today,
        ended=ended,
        refused={name: site.overview.rejection_count(kind) for name, kind in site.rejections().items()},
        week_end=week_end(today),
        assets=assets,
        stale=newest if newest is not None and newest <= site.silent_since else None,
        silent=site.ledger.store.queries.silent_count(site.silent_since),
        silenced=site.overview.component_count("silenced"),
    )


def _export(site: PageContext, request: web.Request) -> web.Response:
    store, today, zone = site.ledger.store, site.today(), site.settings.zone
    if request.query.get("status") == "all":
        orders, name = stored_orders(store), "all"
    else:
        sections = _sections(site, typed(request, "q"), today, site.overview.ended())
        show = chosen(request, "show", SECTIONS)
        visits = sections[show] if show else [visit for visits in sections.values() for visit in visits]
        orders, name = [order for visit in visits for order in visit.orders], show or "live"
    date = local(site.ledger.clock(), zone).date()
    return web.Response(
        # Without the mark, Excel reads the file in the machine's own code page.
        body=orders_csv(orders, standings(store, orders, today), zone).encode("utf-8-sig"),
        content_type="text/csv",
        charset="utf-8",
        headers=HEADERS | {"Content-Disposition": f'attachment; filename="orders-{name}-{date}.csv"'},
    )


def _sections(site: PageContext, search: str, today: datetime, ended: set[str]) -> dict[str, list[Visit]]:
    orders = list(map(decode_order, site.overview.live_orders()))
    if search:
        orders = _matching(orders, search)
    undated = progress_of(site.ledger.store, (order.asset for order in orders if not order.due_time))
    return agenda(orders, undated, today, ended)


def _matching(orders: list[Order], search: str) -> list[Order]:
    """The phrase if any order has it, so that "Truck 7" leaves out Truck 17. Else all of its words."""

    def folded(text: str) -> str:
        return text.casefold().replace("_", " ")

    phrase = folded(search)
    texts = [(folded(f"{order.asset}\n{order.component}"), order) for order in orders]
    return [order for text, order in texts if phrase in text] or [
        order for text, order in texts if all(word in text or word == order.action for word in phrase.split())
    ]
