"""Makes a plain file of a log that is piped or packed, so that it can be read more than once."""

import gzip
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

from policies.errors import InputError

STANDARD_INPUT = "-"
MAX_UNPACKED = 4 * 2**30
# Logs pack 5 to 30 times; a bomb packs 1,000 times.
MAX_RATIO = 200
_ANY_RATIO_BELOW = 32 * 2**20
_CHUNK = 2**20

_OTHER_FORMATS = {
    b"BZh9": "packed with bzip2; unpack it, or pack it with gzip",
    b"\xfd7zXZ": "packed with xz; unpack it, or pack it with gzip",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it, or pack it with gzip",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it",
    b"Rar!\x1a": "a RAR archive; unpack it",
    b"\x1f\x8b": "packed twice; unpack it",
    b"%PDF-": "a PDF; export the table as CSV or xlsx",
    b"PAR1\x15": "Parquet; export the table as CSV",
    b"SQLite format 3\0": "a database; export the table as CSV, or give a store with --db",
}


@contextmanager
def unpacked(name: str, label: str) -> Iterator[Path]:
    with ExitStack() as stack:

        def copy(source: IO[bytes] | gzip.GzipFile, limit: int) -> Path:
            path = Path(stack.enter_context(TemporaryDirectory())) / "log"
            with path.open("wb") as file:
                while chunk := source.read(_CHUNK):
                    file.write(chunk)
                    if file.tell() > limit:
                        raise too_large(label, limit)
            return path

        path = Path(name)
        if name == STANDARD_INPUT:
            path = copy(sys.stdin.buffer, MAX_UNPACKED)
        elif not path.is_file():
            path = copy(stack.enter_context(path.open("rb")), MAX_UNPACKED)
        if opening(path).startswith(b"\x1f\x8b"):
            try:
                path = copy(stack.enter_context(gzip.open(path)), unpacked_limit(path))
            except (gzip.BadGzipFile, EOFError, zlib.error):
                raise InputError(f"{label}: the gzip file is damaged or cut short; fetch it again") from None
        start = opening(path)
        for mark, complaint in _OTHER_FORMATS.items():
            if start.startswith(mark):
                raise InputError(f"{label}: the file is {complaint}")
        if start[257:263] in (b"ustar\0", b"ustar "):
            raise InputError(f"{label}: the file is a tar archive; unpack it")
        yield path


def opening(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)


def unpacked_limit(packed: Path, most: int = MAX_UNPACKED) -> int:
    return min(most, max(_ANY_RATIO_BELOW, MAX_RATIO * packed.stat().st_size))


def too_large(label: str, limit: int) -> InputError:
    return InputError(
        f"{label}: its content is over the limit of {limit // 2**20:,} MiB for a packed or piped log of "
        "this size; if it is sound, give it as a plain CSV file"
    )
