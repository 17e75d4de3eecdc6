"""Files that commands write."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

from haulwatch.console.terminal import note
from policies.errors import InputError


def written(path: Path, inputs: Iterable[str | Path | None] = ()) -> BinaryIO:
    """Open a file for writing, unless it is one of the command's own inputs."""
    try:
        _refuse_input(path, inputs)
        return path.open("wb")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def check_writable(path: Path, inputs: Iterable[str | Path | None] = ()) -> None:
    """Raise now what `written` would raise after the work, and leave the file as it is."""
    try:
        _refuse_input(path, inputs)
        existed = path.exists()
        path.open("ab").close()
        if not existed:
            path.resolve().unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def save(path: Path, content: bytes, inputs: Sequence[str]) -> None:
    """Write a file that a planner may have edited, and keep what it held."""
    if copy := _back_up(path, content, inputs):
        note(f"{path} held something else, which is kept as {copy}.")
    with written(path, inputs) as file:
        file.write(content)


def _back_up(path: Path, new: bytes, inputs: Iterable[str | Path | None] = ()) -> Path | None:
    """Copy a file that `new` would change to FILE.bak, or the first free FILE.bak.N. Returns the copy."""
    try:
        _refuse_input(path, inputs)
        if not path.is_file() or (old := path.read_bytes()) in (new, b""):
            return None
        for number in count(1):
            copy = Path(f"{path}.bak" if number == 1 else f"{path}.bak.{number}")
            with suppress(FileExistsError), copy.open("xb") as file:
                file.write(old)
                break
    except OSError as error:
        raise InputError(
            f"{path}: no copy of it can be kept: {error.strerror}; choose another name"
        ) from None
    return copy


def _refuse_input(path: Path, inputs: Iterable[str | Path | None]) -> None:
    for other in filter(None, inputs):
        if path.exists() and Path(other).exists() and path.samefile(other):
            raise InputError(f"{path}: this command also reads that file; choose another name")
