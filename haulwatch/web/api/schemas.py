"""The JSON Schemas of what the API takes and gives, derived from the types where there is one."""

from typing import Any

import msgspec

from agent.events.event import METERS, Event
from agent.events.parser import FIELDS as EVENT_FIELDS
from agent.events.parser import TYPES
from agent.ledger.actions import FIELDS as DECISION_FIELDS
from agent.ledger.corrections import FIELDS as AMENDMENT_FIELDS
from agent.ledger.corrections import SETTABLE, Amended
from agent.orders.order import Order
from agent.orders.standing import Standing
from agent.runtime.http.replies import Problem
from haulwatch.web.api.reads import KeptRejection
from haulwatch.web.api.results import IntakeReport

Schema = dict[str, Any]

TEXT = {"type": "string"}
_TIME = {"type": "string", "format": "date-time"}
_TEXT_OR_NULL = {"type": ["string", "null"]}
_NUMBER_OR_NULL = {"type": ["number", "null"]}
_REFERENCE = "#/components/schemas/{name}"


def ref(name: str) -> Schema:
    return {"$ref": _REFERENCE.format(name=name)}


def array(name: str) -> Schema:
    return {"type": "array", "items": ref(name)}


def schemas() -> dict[str, Schema]:
    _, found = msgspec.json.schema_components(
        (Event, Order, Standing, Amended, IntakeReport, KeptRejection, Problem), ref_template=_REFERENCE
    )
    fields = found["Event"]["properties"] | {"time": _TIME, "until_time": _TIME}
    found["Event"] = {
        "type": "object",
        "description": "Needs a time or a meter reading. Without an id, its content is its identity.",
        "properties": {name: field for name, field in fields.items() if name in EVENT_FIELDS}
        | {"type": {"enum": sorted(TYPES)}},
        "required": ["type", "asset"],
    }
    for verb, names in DECISION_FIELDS.items():
        found[verb.capitalize()] = {"type": "object", "properties": {name: fields[name] for name in names}}
    settable = {
        name: {"anyOf": [field, {"type": "null"}]}
        for name, field in found["Event"]["properties"].items()
        if name in SETTABLE
    }
    amending = {
        "set": {
            "type": "object",
            "description": "Null clears a field. Another asset moves the event.",
            "properties": settable,
        },
        "by": TEXT,
        "reason": TEXT,
        "new_asset": {"type": "boolean", "description": "Confirms a move to a name that looks like a slip."},
    }
    for verb, names in AMENDMENT_FIELDS.items():
        found[verb.capitalize()] = {"type": "object", "properties": {name: amending[name] for name in names}}
    found["Correct"]["required"] = ["set"]
    found["Recorded"] = {
        "type": "object",
        "description": "An event as stored, which may also be a decision on an order.",
        "properties": fields,
        "required": ["type", "asset", "id"],
    }
    found["StoredEvent"]["properties"]["event"] = ref("Recorded")
    for side in ("before", "after"):
        found["Amendment"]["properties"][side] = {"anyOf": [ref("Recorded"), {"type": "null"}]}
    meters = {"type": "object", "properties": {name: {"type": "number"} for name in METERS}}
    components = {"type": "object", "additionalProperties": ref("Component")}
    return found | {
        "Component": _object(
            # Only an asset with a program has these.
            dict.fromkeys(("down", "last_down"), _TEXT_OR_NULL)
            | dict.fromkeys(("last_down_hours", "extra_cost"), _NUMBER_OR_NULL),
            policy=TEXT,
            meter=TEXT,
            age={"type": "number"},
            assumed_new={"type": "boolean"},
            failures={"type": "integer"},
            **dict.fromkeys(("action", "due_time", "limit", "reason", "silenced"), _TEXT_OR_NULL),
            **dict.fromkeys(("due_hours", "due_in", "expected_failures", "failure_risk"), _NUMBER_OR_NULL),
        )
        | {"description": "Each policy adds figures of its own, such as virtual_age."},
        "Asset": _object(
            asset=TEXT,
            **dict.fromkeys(("time", "as_of", "idle_since"), _TEXT_OR_NULL),
            retired={"type": "boolean"},
            meters=meters,
            components=components,
        )
        | {"description": "Has a warning too, if no component of the fleet file fits the asset."},
        "AssetWithOrders": {"allOf": [ref("Asset"), _object(orders=array("Order"))]},
        "Change": _object(
            revision={"type": "integer"},
            recorded=_TIME,
            cause=TEXT,
            event_id=_TEXT_OR_NULL,
            order=ref("Order"),
        ),
        "OrderWithChanges": {
            "allOf": [ref("Order"), _object(standing=ref("Standing"), changes=array("Change"))]
        },
        "AssetPage": _object(assets=array("Asset"), next=_TEXT_OR_NULL),
        "EventPage": _object(events=array("StoredEvent"), next=_TEXT_OR_NULL),
        "OrderPage": _object(
            orders=array("Order"),
            standing={"type": "object", "additionalProperties": ref("Standing")},
            next=_TEXT_OR_NULL,
        ),
        "RejectionPage": _object(rejections=array("KeptRejection"), next=_TEXT_OR_NULL),
        "Probe": _object(status=TEXT),
    }


def _object(optional: Schema | None = None, /, **properties: Schema) -> Schema:
    return {"type": "object", "properties": properties | (optional or {}), "required": list(properties)}
