"""GET /openapi.json."""

from importlib.metadata import version

from aiohttp import web

from agent.runtime.http.replies import reply
from haulwatch.web.api.bodies import MAX_BODY
from haulwatch.web.api.intake import MAX_EVENTS
from haulwatch.web.api.paging import DEFAULT_LIMIT, MAX_LIMIT
from haulwatch.web.api.schemas import TEXT, Schema, array, ref, schemas

_ERRORS = {
    400: "The request cannot be used as it stands.",
    401: "The token is missing or wrong.",
    403: "The request came from another web site.",
    404: "There is no such asset, event or order.",
    408: "The body took too long to arrive.",
    409: "The order is closed, or the event is withdrawn or moved.",
    413: "The body is over the limit.",
    415: "The body's encoding is not supported.",
    503: "The store is unavailable, or the service is busy or stopping. Try again.",
}
_BODY_ERRORS = (400, 408, 413, 415)
_DECISIONS = {
    "acknowledge": "Mark an order as seen, or bring back a cancelled one",
    "complete": "Record the work that an order asked for",
    "cancel": "Silence an order until a meter value, a date, or the end of the cycle",
}
_AMENDMENTS = {
    "correct": "Change fields of a stored event, or move it to another asset",
    "withdraw": "Take a stored event out of the history; it stays on record",
    "restore": "Undo a withdrawal",
}


def openapi_routes() -> list[web.RouteDef]:
    document = {
        "openapi": "3.1.0",
        "info": {"title": "haulwatch", "version": version("haulwatch")},
        "security": [{"token": []}, {}],
        "paths": _paths(),
        "components": {
            "schemas": schemas(),
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }

    async def openapi(_: web.Request) -> web.Response:
        return reply(document)

    return [web.get("/openapi.json", openapi)]


def _paths() -> dict[str, Schema]:
    limit = {"type": "integer", "minimum": 1, "maximum": MAX_LIMIT, "default": DEFAULT_LIMIT}
    paging = [_query("limit", "The most rows on a page.", limit), _query("cursor", "The last page's `next`.")]
    asset = _query("asset", "An asset's exact name.")
    filters = [
        _query("status", "Any of open, acknowledged, done, cancelled and live, with commas between."),
        _query("component", "A component's exact name."),
        _query("overdue", "Whether the due point has been reached.", {"type": "boolean"}),
    ]
    events = _operation(
        "postEvents", "Store events, and answer after the commit", "IntakeReport", _BODY_ERRORS
    )
    events["requestBody"] = {
        "required": True,
        "description": "Events, or an ISO 15143-3 snapshot in JSON or XML. "
        f"At most {MAX_EVENTS:,} events and {MAX_BODY:,} bytes, before and after gzip.",
        "content": _json({"oneOf": [ref("Event"), array("Event")]})
        | {"application/x-ndjson": {"schema": TEXT}, "application/xml": {"schema": TEXT}},
    }
    events["responses"]["202"] = {"description": "Queued in Kafka.", "content": _json(ref("IntakeReport"))}
    events["responses"]["422"] = {"description": "All were rejected.", "content": _json(ref("IntakeReport"))}
    reads = {
        "/v1/assets": _operation("listAssets", "Assets, by name", "AssetPage", (400,), *paging),
        "/v1/assets/{asset}": _operation(
            "getAsset", "One asset, with its live orders", "AssetWithOrders", (404,), _path("asset")
        ),
        "/v1/orders": _operation(
            "listOrders", "Orders by asset, oldest first", "OrderPage", (400,), asset, *filters, *paging
        ),
        "/v1/orders/{id}": _operation(
            "getOrder", "One order, with every change to it", "OrderWithChanges", (404,), _path("id")
        ),
        "/v1/rejections": _operation(
            "listRejections", "Rejected events, newest first", "RejectionPage", (400,), asset, *paging
        ),
        "/healthz": _operation("getHealth", "The process is alive", "Probe") | {"security": []},
        "/readyz": _operation("getReadiness", "Plans are solved and the store answers", "Probe")
        | {"security": []},
        "/metrics": _operation("getMetrics", "Prometheus metrics", {"text/plain": {"schema": TEXT}}),
        "/openapi.json": _operation("getOpenApi", "This document", _json({"type": "object"})),
    }
    paths = {"/v1/events": {"post": events}} | {path: {"get": read} for path, read in reads.items()}
    for verb, summary in _DECISIONS.items():
        decision = _operation(f"{verb}Order", summary, "Order", (*_BODY_ERRORS, 404, 409), _path("id"))
        decision["requestBody"] = {"required": False, "content": _json(ref(verb.capitalize()))}
        paths[f"/v1/orders/{{id}}/{verb}"] = {"post": decision}
    return paths | _event_paths(paging)


def _event_paths(paging: list[Schema]) -> dict[str, Schema]:
    events, asset, id = "/v1/assets/{asset}/events", _path("asset"), _path("id")
    filters = [
        _query("status", "Any of applied, set_aside, withdrawn, moved and amended, with commas between."),
        _query("type", "One type of event."),
        _query("until", "The last date or time to list."),
    ]
    summary = "An asset's stored events: undated ones, then the newest first"
    listing = _operation("listEvents", summary, "EventPage", (400, 404), asset, *filters, *paging)
    one = _operation("getEvent", "One stored event, with its amendments", "StoredEvent", (404,), asset, id)
    paths = {events: {"get": listing}, f"{events}/{{id}}": {"get": one}}
    for verb, summary in _AMENDMENTS.items():
        amendment = _operation(f"{verb}Event", summary, "Amended", (*_BODY_ERRORS, 404, 409), asset, id)
        amendment["requestBody"] = {"required": verb == "correct", "content": _json(ref(verb.capitalize()))}
        paths[f"{events}/{{id}}/{verb}"] = {"post": amendment}
    return paths


def _operation(
    name: str, summary: str, answer: str | Schema, errors: tuple[int, ...] = (), *parameters: Schema
) -> Schema:
    content = _json(ref(answer)) if isinstance(answer, str) else answer
    responses = {"200": {"description": summary, "content": content}}
    for status in sorted((*errors, 401, 403, 503)):
        responses[str(status)] = {"description": _ERRORS[status], "content": _json(ref("Problem"))}
    return {"operationId": name, "summary": summary, "parameters": parameters, "responses": responses}


def _json(schema: Schema) -> Schema:
    return {"application/json": {"schema": schema}}


def _query(name: str, description: str, schema: Schema = TEXT) -> Schema:
    return {"name": name, "in": "query", "description": description, "schema": schema}


def _path(name: str) -> Schema:
    return {"name": name, "in": "path", "required": True, "schema": TEXT}
