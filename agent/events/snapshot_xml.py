"""Reads a snapshot in XML, one machine at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, TextIO
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException
from defusedxml.expatreader import DefusedExpatParser

from agent.events.event import MAX_NESTING, MAX_OTHER_VALUES, MAX_TEXT, Item, Rejection
from agent.events.parser import EventParser
from agent.events.snapshot import HEADER, SnapshotReader, plain_name
from policies.errors import InputError, quoted

_CHUNK = 2**16


@dataclass(slots=True)
class _Element:
    name: str
    line: int
    members: dict[str, Any]
    text: list[str] = field(default_factory=list)


class XmlSnapshot(ContentHandler):
    """Namespaces are passed over, since vendors use several. Attributes count as children."""

    def __init__(self, prefix: str, parser: EventParser) -> None:
        super().__init__()
        self.root: dict[str, Any] = {}
        """Once read: all but the machines."""
        self.whole = False
        self._prefix, self._snapshots = prefix, SnapshotReader(parser)
        self._reader = DefusedExpatParser(forbid_dtd=True)
        self._reader.setContentHandler(self)
        self._open: list[_Element] = []
        self._items: list[Item] = []
        self._machines = self._blank_lines = 0
        # Since the last machine ended.
        self._characters = self._elements = 0

    def read(self, source: TextIO) -> Iterator[Item]:
        """Raises InputError unless it is a snapshot. One that breaks off keeps its whole machines."""
        fault, begun = None, False
        try:
            while chunk := source.read(_CHUNK):
                self._characters += len(chunk)
                if self._characters > MAX_TEXT:
                    raise self._refusal(f"one machine's entry is over the limit of {MAX_TEXT:,} characters")
                if not begun:
                    content = chunk.lstrip("\ufeff \t\r\n")
                    self._blank_lines += chunk.count("\n", 0, len(chunk) - len(content))
                    chunk, begun = content, bool(content)
                # Text is given as such, so the encoding that it declares is not applied again.
                self._reader.feed(chunk.replace("\x1a", ""))
                yield from self._items
                self._items.clear()
            self._reader.close()
        except SAXParseException as error:
            line = (error.getLineNumber() or 1) + self._blank_lines
            fault = Rejection(
                f"{self._prefix}{line}",
                f"not valid XML ({error.getMessage()}), so nothing past here was read; export it again",
            )
        except DefusedXmlException:
            raise self._refusal("XML with a DOCTYPE is refused, since its entities can expand") from None
        except UnicodeError:
            raise InputError(f"{self._prefix}1: the XML is not in its stated encoding; use UTF-8") from None
        if fault and not self._machines:
            raise InputError(f"{fault.where}: {fault.reason}")
        yield from self._items
        if fault:
            yield fault

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        self._elements += 1
        if len(self._open) >= MAX_NESTING:
            raise self._refusal(f"the XML is nested over the limit of {MAX_NESTING} levels")
        if self._elements > MAX_OTHER_VALUES:
            raise self._refusal(f"one machine's entry is over the limit of {MAX_OTHER_VALUES:,} elements")
        members = {plain_name(key): value for key, value in attrs.items() if not key.startswith("xmlns")}
        self._snapshots.time = members.get("snapshottime", self._snapshots.time)
        self._open.append(_Element(plain_name(name), self._line(), members))

    def characters(self, content: str) -> None:
        self._open[-1].text.append(content)

    def endElement(self, name: str) -> None:
        element = self._open.pop()
        members, text = element.members, "".join(element.text).strip()
        if HEADER in members or (element.name == "equipment" and self._open and _has_counters(members)):
            members.setdefault(HEADER, None)
            self._items += self._snapshots.read(members, f"{self._prefix}{element.line}")
            self._machines += 1
            self._characters = self._elements = 0
            if self._open:
                self._open[-1].text.clear()
        elif not self._open:
            self.root, self.whole = members, True
            if not self._machines and element.name != "fleet":
                raise self._refusal(f"{quoted(name)} holds no Equipment with an EquipmentHeader")
        else:
            members.pop("nil", None)
            if element.name == "snapshottime" and len(self._open) == 1:
                self._snapshots.time = text
            value = (members | {"#text": text} if text else members) if members else text
            _add(self._open[-1].members, element.name, value)

    def _line(self) -> int:
        return (self._reader.getLineNumber() or 1) + self._blank_lines

    def _refusal(self, fault: str) -> InputError:
        return InputError(f"{self._prefix}{self._line()}: {fault}; give a plain ISO 15143-3 fleet snapshot")


def _has_counters(members: dict[str, Any]) -> bool:
    return any(name.startswith(("cumulative", "distance", "fuelused")) for name in members)


def _add(members: dict[str, Any], name: str, value: object) -> None:
    if name not in members:
        members[name] = value
    elif isinstance(members[name], list):
        members[name].append(value)
    else:
        members[name] = [members[name], value]
