"""The errors that reach a user as one message."""

from collections.abc import Iterable
from difflib import get_close_matches

from .addresses import without_secrets


class InputError(ValueError):
    """Something that the user gave is wrong. The message names the key or line, and the rule it breaks."""

    def __init__(self, message: object = "") -> None:
        super().__init__(without_secrets(str(message)))


class ClusterError(RuntimeError):
    """The cluster is lost or unusable. No case is to blame."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of an error message: the nearest known word, or else all of them."""
    known = list(known)
    nearest = get_close_matches(word.lower(), known, n=1)
    return f"did you mean {nearest[0]}?" if nearest else f"choose from {', '.join(known)}"
