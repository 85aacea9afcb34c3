"""The readings that a meter itself marks as invalid."""

import re
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ..spelling.arrays import Mask
from ..spelling.cells import Strings, distinct
from ..spelling.units import words

_STATUS = (
    r"status|statut|stato|estado|state|flags?|qualit\w*|calidad|kwaliteit|q[cf]|remarks?|(reading|read|value) type"
)
_IS_VALID, _IS_INVALID = r"valid\w*|gultig\w*|geldig\w*|ok", r"invalid\w*|ungultig|errors?|missing|bad"
_FILLER = r"is|data|meter|readings?|values?|code|indicator|of|the"
_SAYS_INVALID = (
    r"\b(invalid[eoa]?|(not|non|no) valid[eoa]?|ungultig\w*|ongeldig|ugyldig|ogiltig|err(or|eur|ore)?|erroneous|faulty"
    r"|fehler\w*|gestort\w*|bad|corrupt\w*|missing|fehlend\w*|manquante?|no (data|reading|value))\b"
)
"""An estimate is not among these: it is the utility's own filling, and is billed."""
_DENIED = r"\b(no|kein) (err|fehler)"
_YES, _NO = "true|1( 0)?|y|yes|ja|wahr|oui|vrai|si", "false|0( 0)?|n|no|nein|nee|falsch|non|faux"


class _Column(Protocol):
    @property
    def words(self) -> str: ...
    @property
    def cells(self) -> Strings: ...


def flagged_invalid(column: _Column, columns: Sequence[_Column]) -> Mask:
    """Its rows that a flag marks: one that names it, or no column. Of several that name none, the next to its right."""
    flags = {each: subject for each in columns if each is not column and (subject := _subject(each.words)) is not None}
    own = [each for each, subject in flags.items() if subject and subject <= set(column.words.split())]
    general = [each for each, subject in flags.items() if not subject]
    if len({each.words for each in general}) < len(general) and column in columns:
        general = [each for each in general if columns.index(each) > columns.index(column)][:1]
    is_invalid = np.zeros(len(column.cells), dtype=bool)
    for flag in own + general:
        texts, codes = distinct(flag.cells)
        is_invalid |= np.array([_means_invalid(flag.words, words(text)) for text in texts], dtype=bool)[codes]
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
