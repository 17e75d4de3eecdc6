"""A moving view of a JSON text of any length, which finds where values end without decoding them."""

import re
from typing import TextIO

from agent.events.event import MAX_NESTING, MAX_TEXT
from policies.errors import InputError

CHUNK = 2**16
# A string stops at the end of its line, so that a missing quote harms only that line.
STRING = r'"(?:[^"\\\n]++|\\.?)*+"?'
BLANK = re.compile(r"[\s,\ufeff\x1a\x1e]*+")
_TO_BRACKET = re.compile(rf'(?:[^"{{}}\[\]]++|{STRING})*+')
_TO_BRACKET_OR_MARGIN = re.compile(rf'(?:[^"{{}}\[\]\n]++|{STRING}|\n(?=[\s"}}\],]))*+')
_CONTENT_FOLLOWS = re.compile(r"\{[ \t]*+[^\n]")


class Window:
    def __init__(self, source: TextIO, prefix: str) -> None:
        """A place is `prefix` and a line's number."""
        self._source, self.prefix = source, prefix
        self.text, self.at, self.line = "", 0, 1
        self.starts_line = True
        self.ended = False

    def fill(self, size: int = CHUNK) -> None:
        """Hold at least `size` characters past `at`, unless the source ends first."""
        while not self.ended and len(self.text) - self.at < size:
            chunk = self._source.read(max(size, 2 * CHUNK))
            self.ended = not chunk
            if "\r" in chunk:
                if chunk[-1] == "\r":
                    chunk += self._source.read(1)
                chunk = chunk.replace("\r\n", "\n").replace("\r", "\n")
            self.text, self.at = self.text[self.at :] + chunk, 0

    def widen(self) -> bool:
        """Take in more. False at the end of the source."""
        size = len(self.text) - self.at
        self._check(size)
        if self.ended:
            return False
        self.fill(min(2 * size + 1, MAX_TEXT + 1))
        return True

    def take(self, end: int) -> str:
        self._check(end - self.at)
        taken = self.text[self.at : end]
        if taken:
            self.at, self.starts_line = end, taken[-1] == "\n"
            self.line += taken.count("\n")
        return taken

    def match(self, pattern: re.Pattern[str]) -> str:
        """Take what the pattern matches, however far that runs."""
        while (found := pattern.match(self.text, self.at)) and found.end() == len(self.text):
            size = found.end() - self.at
            if not self.widen():
                return self.take(self.at + size)
        return self.take(found.end()) if found else ""

    def peek(self) -> str:
        """The next character that matters, or nothing at the end. Commas do not matter."""
        self.fill()
        self.match(BLANK)
        self.fill()
        return self.text[self.at : self.at + 1]

    def object_end(self) -> int | None:
        """Where the object at `at` closes or is seen to be broken. None if it runs out of view."""
        text, position = self.text, self.at + 1
        # An object that begins as a line of JSON Lines does is over when the next such line begins.
        in_lines = self.starts_line and _CONTENT_FOLLOWS.match(text, self.at)
        skip = (_TO_BRACKET_OR_MARGIN if in_lines else _TO_BRACKET).match
        opened = ["{"]
        while opened:
            start, position = position, skip(text, position).end()  # type: ignore[union-attr]
            mark = text[position : position + 1]
            if not mark or (mark == "\n" and position + 1 == len(text)):
                return None
            if mark == "\n":
                break
            if mark in "]}":
                if mark == "]" and opened[-1] == "{":
                    break
                opened.pop()
            elif opened[-1] == "{" and not text[start:position].rstrip().endswith(":"):
                break
            elif len(opened) > MAX_NESTING:
                end = text.find("\n", position)
                return None if end < 0 else end
            else:
                opened.append(mark)
            position += 1
        return position

    def _check(self, size: int) -> None:
        if size > MAX_TEXT:
            raise InputError(
                f"{self.prefix}{self.line}: one event or line is over the limit of {MAX_TEXT:,} characters; "
                "check for a missing bracket, or send a shorter waveform"
            )
