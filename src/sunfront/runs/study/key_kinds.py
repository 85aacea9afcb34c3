"""The keys whose values name a file or an address, wherever a study sets them: in a table, a sweep or an option."""

from collections.abc import Callable, Mapping
from typing import Any

from ...moo.addresses import Address

FILE_KEYS = ("file", "profile", "survey", "logo")


def with_texts(value: Any, change: Callable[[str, str], str], key: str = "") -> Any:
    """With `change(key, text)` in place of each text. `key` is the innermost, and may be dotted."""
    if isinstance(value, Mapping):
        return {name: with_texts(each, change, name) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [with_texts(each, change, key) for each in value]
    return change(key, value) if isinstance(value, str) else value


def texts_in(values: Any) -> list[tuple[str, str]]:
    """Each text, after its key."""
    found: list[tuple[str, str]] = []
    with_texts(values, lambda key, text: found.append((key, text)) or text)
    return found


def with_addresses(values: Mapping[str, Any]) -> dict[str, Any]:
    """Whatever is made of them, such as a case's name or a stored study, then holds no password."""

    def typed(key: str, text: str) -> str:
        is_address = key.rpartition(".")[2] == "url" or (key.endswith(FILE_KEYS) and "://" in text)
        return Address(text) if is_address else text

    return with_texts(values, typed)
