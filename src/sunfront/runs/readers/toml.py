"""Study files as people save and type them."""

import re
import tomllib
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...moo.addresses import without_secrets
from ...moo.errors import InputError
from .text import encoding_of, naming, read_text

MOST_DEPTH = 32
MOST_KEYS_IN_A_TABLE = 1000
_TOO_DEEP = f"tables, lists or dotted keys are nested past the limit of {MOST_DEPTH} levels"
_DEEP_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:\\.|[^"\\\n])*+"|'[^'\n]*+')[ \t]*+){{{MOST_DEPTH}}}""")
_TEXT = r"""("{3}|'{3})(?s:.*?)\1|'[^'\n]*'|"(?:[^"\\\n]|\\[btnfr"\\]|\\u[0-9a-fA-F]{4})*+\""""
_PROSE = rf'\b(?:title|notes|client|author|name|currency)"?[ \t]*=[ \t]*(?:{_TEXT})'
_QUOTED_PATH = re.compile(_PROSE + r'|"([^"\n\'\\]*\\[^"\n\']*\.[\w*]{2,4})"')
_PASTED = {"\xa0": "a no-break space", "“": "curly quotes", "”": "curly quotes"}


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    if (foreign := re.search(r"[^\x00-\x7f]+", text)) and encoding_of(path.read_bytes()) == "cp1252":
        warnings.warn(f"{path}: is not Unicode, so {foreign[0]!r} may be misread; save it as UTF-8", stacklevel=1)
    # In TOML "data\new.csv" holds a line feed and "C:\Users\a.csv" is an error. Both mean Windows paths.
    text = _QUOTED_PATH.sub(_as_literal, text)
    try:
        with naming(path):
            return parse_toml(text)
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
        hint = next((f" (it has {name})" for character, name in _PASTED.items() if character in line), "")
        raise InputError(
            f"{path}: is not valid TOML: {error}: {without_secrets(line):.80}{hint}".removesuffix(": ")
        ) from None


def parse_toml(text: str) -> dict[str, Any]:
    if _DEEP_KEY.search(text):  # the parser's memory grows with the square of a key's length
        raise InputError(_TOO_DEEP)
    try:
        values = tomllib.loads(text)
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except tomllib.TOMLDecodeError:
        raise
    except ValueError:
        raise InputError("a number has too many digits") from None
    check_limits(values)
    return values


def check_limits(value: Any, depth: int = 0) -> None:
    """Raise if a study's values are deeper or larger than the code that walks them can follow."""
    if depth > MOST_DEPTH:
        raise InputError(_TOO_DEEP)
    if isinstance(value, Mapping):
        if len(value) > MOST_KEYS_IN_A_TABLE:
            raise InputError(f"a table's {len(value):,} keys are past the limit of {MOST_KEYS_IN_A_TABLE:,}")
        for key, each in value.items():
            check_limits(each, depth + 1 + str(key).count("."))
    elif isinstance(value, list | tuple):
        for each in value:
            check_limits(each, depth + 1)
    elif isinstance(value, int) and value.bit_length() > 1000:
        raise InputError("a number has too many digits")


def _as_literal(match: re.Match[str]) -> str:
    if match[2] is None:  # the user's own words, in which `\n` is a new line
        return match[0]
    is_escaped = not re.search(r"\\(?!u[0-9a-fA-F]{4})", match[2].replace("\\\\", ""))
    return match[0] if is_escaped else f"'{match[2]}'"
