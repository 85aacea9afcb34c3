"""Study files as people save and type them."""

import re
import tomllib
import warnings
from pathlib import Path
from typing import Any

from ...moo.errors import InputError
from .text import read_text

_QUOTED_PATH = re.compile(r'"([^"\n\']*\\[^"\n\']*\.[\w*]{2,4})"')
_PASTED = {"\xa0": "a no-break space", "“": "curly quotes", "”": "curly quotes"}


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    if (foreign := re.search(r"[^\x00-\x7f]+", text)) and _is_in_a_code_page(path.read_bytes()):
        warnings.warn(f"{path}: is not Unicode, so {foreign[0]!r} may be misread; save it as UTF-8", stacklevel=1)
    # In TOML "data\new.csv" holds a line feed and "C:\Users\a.csv" is an error. Both mean Windows paths.
    text = _QUOTED_PATH.sub(_as_literal, text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
        hint = next((f" (it has {name})" for character, name in _PASTED.items() if character in line), "")
        raise InputError(f"{path}: is not valid TOML: {error}: {line:.80}{hint}".removesuffix(": ")) from None


def _is_in_a_code_page(data: bytes) -> bool:
    return b"\0" not in data and data.decode(errors="ignore").encode() != data  # UTF-16 has zero bytes


def _as_literal(match: re.Match[str]) -> str:
    is_escaped = not re.search(r"\\(?!u[0-9a-fA-F]{4})", match[1].replace("\\\\", ""))
    return match[0] if is_escaped else f"'{match[1]}'"
