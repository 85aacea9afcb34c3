"""Hours of the day, months and weekdays, as people write them in a cell."""

import re

from ....moo.errors import InputError

MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_ALWAYS = r"|-|any( ?time)?|always|daily|every ?(day|month)|(all|whole)( the)?( (days?|week|months|year( round)?))?"
_TO = r"\s*(?:-|—|\bto\b|\buntil\b|\bthrough\b)\s*"
_AND = r"\s*(?:[,;&+/|\n]|\band\b)\s*|\s+"
_TIME = r"(\d\d?)(?:[:.h]([0-5]\d)(?::00)?|h)?([ap]m)?"
_AS_A_DATE = "; if a spreadsheet has made a date of it, format the column as text"


def windows_in(text: str) -> list[tuple[float, float]]:
    """`6-8, 18:30-22` or `7pm to 6am`, as hours."""
    if re.fullmatch(_ALWAYS, text.lower()):
        return [(0.0, 24.0)]
    typed = re.sub(r"\s*([ap])\.?m\b\.?", r"\1m", text.lower().replace("noon", "12pm").replace("midnight", "12am"))
    windows = []
    for span in _items(typed):
        if not (found := re.fullmatch(f"{_TIME}-{_TIME}", span)):
            raise InputError(f"should be like 06:00-08:00, or 6-8 and 18-22{_AS_A_DATE}")
        if bool(found[3]) != bool(found[6]):
            raise InputError("should have am or pm on both of a window's ends, or on neither")
        start, end = _hour(*found.groups()[:3]), _hour(*found.groups()[3:])
        if max(start, end) > 24 or start == end or start - end == 24:
            raise InputError("should run between two different times of day, from 0 to 24")
        windows.append((start, end))
    return windows


def months_in(text: str) -> list[int]:
    """`Nov-Feb, Jun` or `11-2, 6`, from 0 for January."""
    if re.fullmatch(r"\d+", text):
        raise InputError("may be a month or a number of months; write names, such as Jun or Jan-Dec")
    return _chosen(text.lower(), MONTHS, f"should be like Jan-Mar, or Jun and Sep{_AS_A_DATE}")


def weekdays_in(text: str) -> list[int]:
    """`Mon-Fri, Sun` or `weekends`, from 0 for Monday."""
    advice = "should name the days, like Mon-Fri, or Wed and Sat"
    if re.search(r"\d", text):  # a count of days, or a week that starts who knows when
        raise InputError(advice)
    return _chosen(re.sub("weekends?", "sat-sun", re.sub("weekdays?", "mon-fri", text.lower())), WEEKDAYS, advice)


def _items(text: str) -> list[str]:
    return [item for item in re.split(_AND, re.sub(_TO, "-", text)) if item]


def _hour(hour: str, minutes: str | None, half: str | None) -> float:
    if half and int(hour) > 12:
        raise InputError("has am or pm on an hour past 12")
    return (int(hour) % 12 + 12 * (half == "pm") if half else int(hour)) + int(minutes or 0) / 60


def _chosen(text: str, names: tuple[str, ...], advice: str) -> list[int]:
    """A range may run through the end of the year or the week."""

    def place(word: str) -> int:
        for number, name in enumerate(names):
            if word.lstrip("0") == str(number + 1) or (len(word) >= 3 and name.startswith(word)):
                return number
        raise InputError(advice)

    if re.fullmatch(_ALWAYS, text):
        return list(range(len(names)))
    chosen = set()
    for item in _items(text):
        ends = [word.removesuffix(".") for word in item.split("-")]
        if len(ends) > 2 or ends[0].isdigit() != ends[-1].isdigit():  # 08-Jun was typed as 6-8
            raise InputError(advice)
        first, last = place(ends[0]), place(ends[-1])
        chosen |= {(first + later) % len(names) for later in range((last - first) % len(names) + 1)}
    if not chosen:
        raise InputError(advice)
    return sorted(chosen)
