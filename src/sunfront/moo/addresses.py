"""Web addresses, which may hold a password or a key, as they can be shown and stored."""

import hashlib
import re
from typing import Self
from urllib.parse import SplitResult, urlsplit

HIDDEN = "***"
_ADDRESS = re.compile(r"(?i)\b(?:https?|ftps?|s3|tcp|tls|wss?):[/\\]+\S*[^\s\"',.:;)\]]")
_NAME_OF_A_SECRET = re.compile("(?i)key|token|secret|pass|pwd|auth|sig|credential")


class Address(str):
    """As text it has no secrets, wherever it is written. Only `whole` has them."""

    whole: str

    def __new__(cls, text: str) -> Self:
        address = super().__new__(cls, _shown(text))
        address.whole = text.whole if isinstance(text, Address) else text
        return address

    @property
    def is_sound(self) -> bool:
        return (parts := _parts(self.whole)) is not None and parts.scheme in ("http", "https")

    @property
    def has_lost_its_secrets(self) -> bool:
        """As in a stored study."""
        return HIDDEN in self.whole and self.whole == str(self)


def without_secrets(message: str) -> str:
    """For an error that quotes what was typed, which may be an address in the wrong place."""
    return _ADDRESS.sub(lambda found: _shown(found[0]), message)


def _parts(text: str) -> SplitResult | None:
    """None where a `/`, `?` or `#` in a password may have been taken for the end of the host."""
    try:
        parts = urlsplit(text)
        _ = parts.port
    except ValueError:
        return None
    names = [each.partition("=")[0] for each in parts.query.split("&")]
    return parts if parts.hostname and "@" not in "".join([parts.path, parts.fragment, *names]) else None


def _shown(text: str) -> str:
    if (parts := _parts(text)) is None:
        return text if re.fullmatch(r"(\w+://)?", text) else HIDDEN
    user, _, host = parts.netloc.rpartition("@")
    if not (user or parts.query or parts.fragment):
        return str(text)
    query = "&".join(_shown_parameter(each) for each in parts.query.split("&") if each)
    return parts._replace(netloc=f"{HIDDEN}@{host}" if user else host, query=query, fragment="").geturl()


def _shown_parameter(text: str) -> str:
    """Any value may be a key. One that may as well choose the data leaves a mark, so that two of them stay apart."""
    name, _, value = text.partition("=")
    name, value = (f"{name}=", value) if value.strip("=") else ("", text)
    if value.startswith(HIDDEN):
        return text
    return name + HIDDEN + ("" if _NAME_OF_A_SECRET.search(name) else hashlib.sha256(value.encode()).hexdigest()[:6])
