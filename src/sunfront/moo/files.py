"""Files that are written whole or not at all."""

import contextlib
import os
import re
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, TypeVar

Result = TypeVar("Result")

WAITS_SECONDS = (0.05, 0.1, 0.2, 0.4, 0.75, 1.0, 1.0, 1.5)


def patiently(path: Path, act: Callable[[Path], Result]) -> Result:
    """On Windows a file that any program has open cannot be moved or removed. A sync program soon lets go."""
    for seconds in WAITS_SECONDS:
        with contextlib.suppress(PermissionError):
            return act(path)
        time.sleep(seconds)
    try:
        return act(path)
    except PermissionError as error:
        fault = "is open in another program, such as Excel, or is read-only; close it, and give the same command again"
        raise PermissionError(error.errno, fault, str(path)) from None


@contextlib.contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """Write beside `path`, and put the file in its place only once it is complete and on the disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        patiently(path, partial.replace)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def write_whole(path: Path, content: bytes | str) -> None:
    with whole_file(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)


def remove_partials(folder: Path) -> None:
    """What `whole_file` left in `folder` when its process was killed."""
    for path in folder.glob(".*.partial"):
        if re.fullmatch(r"\..+\.(csv|html|json|parquet|pdf|png|svg|toml)\.\d+\.partial", path.name):
            with contextlib.suppress(OSError):
                path.unlink()
