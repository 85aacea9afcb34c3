"""From a file's name to its text. Only local files are opened, and only up to a stated size."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import chardet

from ...moo.errors import InputError

MAX_TEXT_BYTES = 20_000_000
# Tables hold too few words to tell one code page from another, so any other must be named.
_ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


def read_text(path: str | Path) -> str:
    """The text of a small file in any Unicode encoding or Windows-1252, with every line end as `\\n`."""
    with naming(path):
        return as_utf8(read_bytes(path, MAX_TEXT_BYTES)).decode()


@contextmanager
def naming(path: str | Path) -> Iterator[None]:
    """Put the file's name before every message."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_bytes(path: str | Path, max_bytes: int) -> bytes:
    if str(path).lower().startswith(("http:", "https:", "ftp:", "s3:")):
        raise InputError("nothing is ever downloaded; save the file and give its path")
    try:
        file = Path(path)
        size = file.stat().st_size
        if not file.is_file():
            raise InputError("is a folder, not a file" if file.is_dir() else "is not an ordinary file")
        if size > max_bytes:
            raise InputError(f"is {size / 1e6:,.0f} MB, past the limit of {max_bytes / 1e6:,.0f} MB")
        return file.read_bytes()
    except FileNotFoundError:
        raise InputError("no such file") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    except UnicodeError:
        raise InputError("is no valid file name") from None


def encoding_of(data: bytes) -> str:
    found = chardet.detect(data, max_bytes=len(data) + 1, include_encodings=_ENCODINGS, compat_names=False)
    if found["encoding"] is None:
        raise InputError(f"is not a text file, or is damaged: its content is {found['mime_type']}")
    return found["encoding"]


def as_utf8(data: bytes, encoding: str | None = None) -> bytes:
    """`data` as UTF-8 with no byte-order mark and `\\n` line ends."""
    encoding = encoding or encoding_of(data)
    if encoding != "ascii" or not data.isascii():  # spare a large plain file two copies
        data = data.decode(encoding, errors="replace").replace("\ufeff", "").encode(errors="replace")
    data = data.rstrip(b"\0\x1a")  # padding, and the end-of-file mark of DOS
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in data:  # rows may have been wiped out there
        line = data.count(b"\n", 0, data.index(b"\0")) + 1
        raise InputError(f"is not a text file, or is damaged: line {line} holds a zero byte")
    return data
