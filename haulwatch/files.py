"""Files that commands write."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from agent.errors import InputError


@contextmanager
def written(path: Path, inputs: Iterable[str | Path | None] = ()) -> Iterator[BinaryIO]:
    """Open a file for writing, unless it is one of the command's own inputs."""
    try:
        for other in filter(None, inputs):
            if path.exists() and Path(other).exists() and path.samefile(other):
                raise InputError(f"{path}: this command also reads that file; choose another name")
        file = path.open("wb")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    with file:
        yield file
