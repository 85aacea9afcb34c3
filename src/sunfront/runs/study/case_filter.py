"""Which cases `--case` means."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from ...moo.errors import InputError, suggest
from .dotted_keys import as_text, flatten, parse_assignments
from .key_words import split_name

MOST_SUGGESTED = 20
_SETTING = r"[^\s,=]+\s*="


def cases_meant(
    wanted: str | Sequence[str], cases: Mapping[str, Mapping[str, Any]], study: Mapping[str, Any]
) -> list[str]:
    """The names, in their order. `cases` has each case's swept keys by its name.

    Each text is a case's name, the name of a `[[case]]` table, or `KEY=VALUE`; commas join several. A case must have
    one of the names, if any is given, and one of the values of each key.
    """
    tables = {table["name"]: flatten(table) for table in study.get("case", [])}
    texts = [wanted] if isinstance(wanted, str) else list(wanted)
    if texts and all(text in cases for text in texts):
        return [name for name in cases if name in texts]
    own = {name: split_name(name, keys)[0] for name, keys in cases.items()}
    shared = flatten({key: value for key, value in study.items() if key not in ("sweep", "case")})
    settings = {name: {**shared, **tables.get(own[name], {}), **keys} for name, keys in cases.items()}
    passing: dict[str, set[str]] = {}
    for text in texts:
        for term in [text] if text in tables else re.split(rf",\s*(?={_SETTING})", text):
            if term in tables or not re.match(_SETTING, term):
                key, names = "", {name for name in cases if term in (name, own[name] or name)}
                if not names:
                    raise InputError(f"no case {term}; {suggest(term, [*tables, *cases][:MOST_SUGGESTED])}")
            else:
                key, names = _with_the_value(term, settings, cases)
            passing.setdefault(key, set()).update(names)
    if not (found := [name for name in cases if all(name in each for each in passing.values())]):
        raise InputError(f"no case has {', '.join(texts)} together")
    return found


def _with_the_value(
    term: str, settings: Mapping[str, Mapping[str, Any]], cases: Mapping[str, Mapping[str, Any]]
) -> tuple[str, set[str]]:
    ((key, value),) = parse_assignments([term], "--case").items()
    values = {name: each[key] for name, each in settings.items() if each.get(key) is not None}
    if not values:
        known = list(dict.fromkeys(key for each in cases.values() for key in each)) or list(cases)
        raise InputError(f"no case {term}: none sets {key}; {suggest(key, known[:MOST_SUGGESTED])}")
    text = term.partition("=")[2].strip()
    names = {
        name
        for name, each in values.items()
        if as_text(each) == text or (each == value and isinstance(each, bool) == isinstance(value, bool))
    }
    if not names:
        known = list(dict.fromkeys(map(as_text, values.values())))[:MOST_SUGGESTED]
        raise InputError(f"no case {term}; {key} is {' or '.join(known)}")
    return key, names
