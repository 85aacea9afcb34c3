"""Standard output and error, made to outlive their reader and to keep their meaning in any code page."""

import codecs
import errno
import io
import json
import os
import re
import sys
from typing import Any, TextIO

_READER_IS_GONE = (errno.EPIPE, errno.EINVAL, errno.EIO)  # the second on Windows, the third of a closed terminal
_IN_ASCII = {
    **{"−": "-", "–": "-", "—": "-", "×": "x", "·": "*", "±": "+/-", "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~"},
    **{"²": "^2", "³": "^3", "₂": "2", "°": "deg", "µ": "u", "∞": "inf", "…": "...", "→": "->", "\xa0": " "},
    **{"‘": "'", "’": "'", "“": "'", "”": "'", "€": "EUR", "£": "GBP"},
}


class _BrokenPipeGuard(io.RawIOBase):
    """Drops what nobody is left to read, so that `| head` does not end a run."""

    def __init__(self, raw: Any) -> None:
        self._raw = raw

    def write(self, data: Any) -> int:
        try:
            return self._raw.write(data)
        except OSError as error:
            if error.errno not in _READER_IS_GONE:
                raise
            return len(data)

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return self._raw.isatty()

    def fileno(self) -> int:
        return self._raw.fileno()


def _escaped(text: str) -> str:
    return json.dumps(text)[1:-1]


def _spell_out(error: Any) -> tuple[str, int]:
    """Signs in ASCII, and other characters as `\\u4e2d`: a `?` would hide a minus, or make two names alike."""
    return "".join(_IN_ASCII.get(each) or _escaped(each) for each in error.object[error.start : error.end]), error.end


codecs.register_error("sunfront", _spell_out)


def console_stream(stream: TextIO | None) -> TextIO:
    """`stream`, made to bear a broken pipe and letters that its encoding lacks."""
    if stream is None:  # closed before the command began
        return open(os.devnull, "w", encoding="utf-8", errors="sunfront")  # noqa: PTH123
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    stream.flush()
    buffer = io.BufferedWriter(_BrokenPipeGuard(getattr(stream.buffer, "raw", stream.buffer)))
    return io.TextIOWrapper(buffer, stream.encoding, "sunfront", line_buffering=True)


def printable(text: str) -> str:
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "sunfront").decode(encoding)


def printable_json(text: str) -> str:
    """JSON is UTF-8 by its standard. Under another encoding, only its ASCII form reads back the same."""
    if codecs.lookup(sys.stdout.encoding or "utf-8").name == "utf-8":
        return text
    return re.sub(r"[^\x00-\x7f]+", lambda found: _escaped(found[0]), text)
