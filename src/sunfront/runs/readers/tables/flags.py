"""The readings that a meter itself marks as invalid."""

import re
from collections.abc import Sequence

import numpy as np

from ..parsing.array_types import Mask
from ..parsing.cells import Strings, distinct
from ..parsing.units import words

_STATUS = r"status|statut|stato|estado|state|flags?|qualit\w*|calidad|kwaliteit|q[cf]|(reading|read|value) type"
_IS_VALID, _IS_INVALID = r"valid\w*|gultig\w*|geldig\w*|ok", r"invalid\w*|ungultig|errors?|missing|bad"
_FILLER = r"is|data|meter|readings?|values?|code|indicator|of|the"
_SAYS_INVALID = (
    r"\b(invalid[eoa]?|(not|non|no) valid[eoa]?|ungultig\w*|ongeldig|ugyldig|ogiltig|err(or|eur|ore)?|erroneous|faulty"
    r"|fehler\w*|gestort\w*|bad|corrupt\w*|missing|fehlend\w*|manquante?|no (data|reading|value))\b"
)
"""An estimate is not among these: it is the utility's own filling, and is billed."""
_DENIED = r"\b(no|kein) (err|fehler)"
_YES, _NO = "true|1( 0)?|y|yes|ja|wahr|oui|vrai|si", "false|0( 0)?|n|no|nein|nee|falsch|non|faux"


def flagged_invalid(names: Sequence[str], cells: Sequence[Strings], place: int) -> Mask:
    """The rows of the column at `place` that a flag marks. `names` are the words of each column's name.

    A flag is about the column that it names, or else about all. Of several alike, each follows its own column.
    """
    flags = {at: subject for at, name in enumerate(names) if at != place and (subject := _subject(name)) is not None}
    own = [at for at, subject in flags.items() if subject and subject <= set(names[place].split())]
    general = [at for at, subject in flags.items() if not subject]
    if len({names[at] for at in general}) < len(general):
        general = [at for at in general if at > place][:1]
    is_invalid = np.zeros(len(cells[place]), dtype=bool)
    for at in own + general:
        texts, codes = distinct(cells[at])
        is_invalid |= np.array([_means_invalid(names[at], words(text)) for text in texts], dtype=bool)[codes]
    return is_invalid


def _subject(name: str) -> set[str] | None:
    """The words that say what a flag is about. None for a column that is no flag."""
    rest, count = re.subn(rf"\b({_STATUS}|{_IS_VALID}|{_IS_INVALID})\b", "", name)
    return set(re.sub(rf"\b({_FILLER})\b", "", rest).split()) if count else None


def _means_invalid(name: str, text: str) -> bool:
    if re.search(rf"\b({_IS_INVALID})\b", name) and re.fullmatch(_YES, text):
        return True
    if re.search(rf"\b({_IS_VALID})\b", name) and re.fullmatch(_NO, text):
        return True
    return bool(re.search(_SAYS_INVALID, text)) and not re.search(_DENIED, text)
