"""Finds how a file's text is encoded."""

import codecs
import re
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from msgspec import Struct

from agent.intake.files.unpacking import opening
from policies.errors import InputError, quoted

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
# In order of preference: on a few accents, statistics cannot tell these apart.
_LATIN = ("cp1252", "cp1250", "cp850", "mac_roman")
_OTHERS = [
    *("cp1251", "koi8_r", "cp866", "cp1253", "cp1255", "cp1256", "cp874"),
    *("gb18030", "cp950", "cp932", "euc_jp", "cp949"),
]
_CONTROLS = re.compile(rb"[\x00-\x08\x0e-\x19]")
_DECLARED = re.compile(rb"""<\?xml[^>]*encoding=["']([\w-]+)""")
_USUAL_SIGNS = "\xa0°ºª²³µ€£§®©™±×½¼¾–—‘’“”…•«»¿¡·"  # noqa: RUF001
_SAMPLE = 2**15
_STRAY_BYTES = "haulwatch.stray_bytes"


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY_BYTES, _as_western)


class Encoding(Struct, frozen=True):
    codec: str
    errors: str = "strict"
    doubt: str | None = None
    """What to tell the user, if this is a guess."""

    def open(self, path: Path) -> TextIO:
        """Any line end reads as a line feed, and a byte-order mark is dropped."""
        text = path.open(encoding=self.codec, errors=self.errors)
        try:
            if text.read(1) != "\ufeff":
                text.seek(0)
        except UnicodeError:
            text.close()
            raise
        return text


def find_encoding(path: Path, label: str, stated: str | None) -> Encoding:
    """A file that proves its encoding keeps it, so one `stated` serves a run over several files."""
    start = opening(path)
    for mark, codec in _MARKS.items():
        if start.startswith(mark):
            return Encoding(codec)
    if b"\0" in start:
        for codec in _WIDE:
            with suppress(UnicodeError):
                text = codecs.getincrementaldecoder(codec)().decode(start)
                if "\0" not in text[:20] and 3 * len(re.findall(r"[ -~]", text)) > len(text):
                    return Encoding(codec)
    if len(_CONTROLS.findall(start)) > 2 + len(start) / 25:
        raise InputError(f"{label}: the file is not text or a workbook; save it as CSV, xlsx or JSON")
    sound, unsound = _beyond_ascii(path)
    if not unsound:
        return Encoding("utf-8")
    if stated:
        return Encoding(stated)
    if declared := _DECLARED.match(start):
        with suppress(LookupError, UnicodeError):
            unsound.decode(declared[1].decode())
            return Encoding(declared[1].decode())
    guess = _legacy_codec(unsound)
    if start.startswith(codecs.BOM_UTF8) or (sound and guess == "cp1252") or sound > 4 * len(unsound):
        return Encoding("utf-8", _STRAY_BYTES, _doubt("UTF-8 mixed with cp1252", unsound, "cp1252"))
    if guess is None:
        raise InputError(f"{label}: the text is not UTF-8; name its encoding, as in --encoding cp1252")
    return Encoding(guess, doubt=_doubt(guess, unsound, guess))


def _beyond_ascii(path: Path) -> tuple[int, bytes]:
    """Of the lines that are not ASCII: the size of those in UTF-8, and a sample of the others."""
    sound, unsound, rest = 0, b"", b""
    with path.open("rb") as file:
        while len(unsound) < _SAMPLE and (chunk := rest + file.read(2**20)):
            # Cut after an ASCII byte that is part of no other character.
            cut = max(map(chunk.rfind, b"\n\r, ")) + 1 if len(chunk) >= 2**20 else 0
            chunk, rest = (chunk[:cut], chunk[cut:]) if cut else (chunk, b"")
            for line in () if chunk.isascii() else chunk.splitlines():
                try:
                    sound += len(line) * (len(line.decode()) < len(line))
                except UnicodeDecodeError as error:
                    if len(unsound) < _SAMPLE:
                        near = line if len(line) < _SAMPLE else line[error.start :][:_SAMPLE]
                        unsound += near + b"\n"
    return sound, unsound


def _legacy_codec(sample: bytes) -> str | None:
    from charset_normalizer import from_bytes

    oddities = {}
    for codec in _LATIN:
        with suppress(UnicodeError):
            oddities[codec] = _oddities(sample.decode(codec))
    latin = min(oddities, key=oddities.__getitem__)
    high = len(re.findall(rb"[\x80-\xff]", sample))
    # Accents stand among ASCII letters; other scripts fill whole words.
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{4,}|(?:[\x81-\x83][\x40-\xfc]){3,}", sample)))
    if in_runs < high / 4 and oddities[latin] <= high / 10:
        return latin
    words = b" ".join(re.findall(rb"[^\n,;\t]*[\x80-\xff][^\n,;\t]*", sample))
    best = from_bytes(words, cp_isolation=_OTHERS).best()
    return best.encoding if best else latin if in_runs < high / 4 else None


def _oddities(text: str) -> int:
    """Signs inside words, capitals after small letters, and signs that logs do not use."""
    count = 0
    for match in re.finditer(r"[^\x00-\x7f]", text):
        sign, before, after = match[0], text[match.start() - 1], text[match.end() : match.end() + 1]
        if sign.isalpha():
            count += (sign.isupper() and before.islower()) or sign in "ƒˆ"
        else:
            inside = before.isalpha() and after.isalpha() and sign not in "\xa0’–—"
            count += inside or sign not in _USUAL_SIGNS
    return count


def _doubt(name: str, sample: bytes, codec: str) -> str:
    word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", sample.decode(codec, "replace"))
    return f"text taken as {name}, which gives {quoted(word[0] if word else '')}; if wrong, add --encoding"
