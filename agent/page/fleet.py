"""The fleet view: every asset with its next work, searched, filtered and paged in SQL."""

from math import inf
from typing import Any, cast

import msgspec
from aiohttp import web

from agent.page.paging import Pager, chosen, typed
from agent.page.render import render
from agent.page.site import Site
from storage.overview import FleetFilter, FleetRow, Trait

TRAITS: dict[Trait, str] = {
    "overdue": "With an overdue order",
    "ordered": "With a live order",
    "silent": "Silent",
    "silenced": "With a silenced component",
    "assumed": "With an assumed starting point",
    "unmatched": "Not in the fleet file",
}


def fleet_routes(site: Site) -> list[web.RouteDef]:
    return [web.get("/fleet", site.threaded(_fleet))]


def _fleet(site: Site, request: web.Request) -> web.Response:
    components = list(dict.fromkeys(part.name for part in site.ledger.fleet.components))
    trait = cast(Trait | None, chosen(request, "show", TRAITS) or None)
    wanted = FleetFilter(
        site.silent_since, typed(request, "q"), chosen(request, "component", components), trait
    )
    sort = chosen(request, "sort", ("name",))
    pager = Pager(request, site.overview.fleet_count(wanted))
    rows = site.overview.fleet(wanted, sort == "name", pager.offset, pager.size)
    return render(
        request,
        "fleet.html",
        wanted=wanted,
        sort=sort,
        pager=pager,
        traits=TRAITS,
        components=components,
        assets=[_line(row, wanted) for row in rows],
    )


def _line(row: FleetRow, wanted: FleetFilter) -> dict[str, Any]:
    status = msgspec.json.decode(row.status)
    parts = {name: part for name, part in status["components"].items() if wanted.component in ("", name)}
    due = [
        (inf if part["due_in"] is None else part["due_in"], name)
        for name, part in parts.items()
        if part["action"]
    ]
    return {
        "row": row,
        "status": status,
        "next": parts[min(due)[1]] | {"name": min(due)[1]} if due else None,
        "silent": not row.ended and row.received <= wanted.silent_since,
        "silenced": any(part["silenced"] for part in parts.values()),
        "assumed": any(part["assumed_new"] for part in parts.values()),
    }
