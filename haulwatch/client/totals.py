"""Adds up a service's answers, and traces each rejection to its place in the logs."""

from collections.abc import Sequence

from agent.events.event import Arrival, Rejection, encode_event
from haulwatch.web.api.results import IntakeReport


class Totals:
    """Batches must come by asset, as a spool gives them."""

    def __init__(self) -> None:
        self.accepted = self.duplicates = self.queued = 0
        self.rejections: list[Rejection] = []
        # Accepted events that a later batch could overrule: those of the asset still being sent.
        self._places: dict[tuple[str | None, str | None], str] = {}
        self._aside: dict[tuple[str | None, str | None], Rejection] = {}
        self._asset = ""

    def add(self, batch: Sequence[Arrival], report: IntakeReport) -> None:
        if batch[0][0].asset != self._asset:
            self._places.clear()
        self._asset = batch[-1][0].asset
        self.accepted += report.accepted
        self.duplicates += report.duplicates
        self.queued += report.queued
        for (event, where), result in zip(batch, report.results, strict=True):
            if result.status == "rejected":
                text = encode_event(event).decode()
                self._reject(Rejection(where, result.reason or "", text, event.asset, event.id))
            elif result.status == "accepted" and event.asset == self._asset:
                self._places[event.asset, event.id] = where
        for result in report.revised:
            key = result.asset, result.id
            if result.status == "rejected" and key in self._places:
                self.accepted -= 1
                self._reject(Rejection(self._places.pop(key), result.reason or "", "", *key))
            elif result.status == "accepted" and key in self._aside:
                self.accepted += 1
                self._places[key] = self._aside[key].where
                self.rejections.remove(self._aside.pop(key))

    def _reject(self, rejection: Rejection) -> None:
        self.rejections.append(rejection)
        self._aside.setdefault((rejection.asset, rejection.event_id), rejection)
