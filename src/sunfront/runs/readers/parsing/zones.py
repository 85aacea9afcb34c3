"""The clock that a header, a title or a timestamp names."""

import re
from typing import NamedTuple

from ....moo.notices import Notice
from ..options import zone_named

_SEASONAL = {  # a zone for each set of clocks: the names of its standard time, of its summer time or both, its offset
    "Europe/Berlin": ("CET|MEZ", "CEST|MESZ", 1),
    "Europe/Helsinki": ("EET", "EEST", 2),
    "Europe/Lisbon": ("WET", "WEST", 0),
    "Europe/London": ("GMT", "BST", 0),
    "America/New_York": ("EST", "EDT|EPT", -5),
    "America/Chicago": ("", "CDT|CPT", -6),  # alone, CST may be China's
    "America/Denver": ("MST", "MDT|MPT", -7),
    "America/Los_Angeles": ("PST", "PDT|PPT", -8),
    "Australia/Sydney": ("AEST", "AEDT", 10),
    "Australia/Adelaide": ("ACST", "ACDT", 9.5),
    "Australia/Perth": ("AWST", "", 8),
    "Pacific/Auckland": ("NZST", "NZDT", 12),
    "Pacific/Honolulu": ("HST", "", -10),
    "Asia/Tokyo": ("JST", "", 9),
    "Africa/Johannesburg": ("SAST", "", 2),
    "Africa/Nairobi": ("EAT", "", 3),
    "Africa/Lagos": ("WAT", "", 1),
}
_AMBIGUOUS = {  # the standard times that each may stand for, with the zone where it names that one's summer time
    "IST": {5.5: "", 2: "", 0: "Europe/Dublin"},
    "CST": {-6: "", 8: ""},
    "BST": {0: "Europe/London", 6: ""},
    "PST": {-8: "", 8: "", 5: ""},
    "MST": {-7: "", 8: ""},
    "AST": {-4: "", 3: ""},
    "GST": {4: "", 10: ""},
    "SST": {8: "", -11: ""},
    "WST": {8: "", 13: ""},
}
_NOT_READ = (
    r"(?<![A-Za-z])(A[DMR]T|AK[SD]T|BRS?T|CAT|CLS?T|COT|ECT|HKT|ICT|IDT|IR[SD]T|KST|MSK|MYT|N[SDP]T|P[EHK]T|SGT|TRT"
    r"|WI(B|TA?)|[ECMP]T(?! \w))(?![A-Za-z])"
)
_MOST_HOURS_FROM_THE_SUN = 2
_IN_WORDS = {  # what comes before `Time` or `Standard Time`; the first that fits is taken
    "australian eastern": "Australia/Sydney",
    "australian central": "Australia/Adelaide",
    "central european?": "Europe/Berlin",
    "eastern european?": "Europe/Helsinki",
    "eastern": "America/New_York",
    "central": "America/Chicago",
    "mountain": "America/Denver",
    "pacific": "America/Los_Angeles",
}
_KIND_OF_TIME = r"(standard |(?P<seasonal>daylight( savings?)?|summer|prevailing) )?time\b(?! series)"
_UTC_IN_WORDS = r"(?i)(?<=time|date|hour)utc|utc(?=time|date)|(?<=stamp)utc|\((TU|UT|Z)\)|universal time|greenwich mean"
_OFFSET = (
    r"(?i)(?:utc|gmt) ?(?P<sign>[+-]) ?(?P<hours>1[0-4]|0?\d)"
    r"(?:[:.]?(?P<minutes>00|30|45)|[.,](?P<fraction>50?|75))?(?!\d| ?min)"
)


class Clock(NamedTuple):
    zone: str
    may_change: bool = False
    """Whether only a standard time is named. Many write CET all year for a clock that keeps summer time."""
    doubt: str = ""
    """The name in the file, if it may mean several zones or is not known. `zone` is then a guess, or empty."""

    def doubt_notice(self, table: str, taken_as: str = "") -> Notice:
        meanings = [zone or at_offset(hours) for hours, zone in _AMBIGUOUS.get(self.doubt, {}).items()]
        fault = f"may mean {' or '.join(meanings)}" if meanings else "is not known"
        wording = "its time zone {name!r:.60} {fault}; set {table}.time_zone"
        wording += ". It is taken as {zone}" if taken_as else ""
        return Notice("zone-in-doubt", wording, name=self.doubt, fault=fault, table=table, zone=taken_as)

    def at_site(self, utc_offset_hours: float | None, longitude: float | None) -> "Clock":
        """Without the doubt, if just one meaning fits the site's standard time, or else its longitude."""
        meanings = _AMBIGUOUS.get(self.doubt, {})
        fitting = []
        if utc_offset_hours is not None:
            fitting = [hours for hours in meanings if hours == utc_offset_hours]
        elif longitude is not None:
            fitting = [hours for hours in meanings if abs(hours - longitude / 15) <= _MOST_HOURS_FROM_THE_SUN]
        if len(fitting) != 1:
            return self
        zone = meanings[fitting[0]]
        return Clock(zone) if zone else Clock(at_offset(fitting[0]), may_change=True)


def surest_clock(named: list[Clock | None], utc_offset_hours: float | None, longitude: float | None) -> Clock | None:
    clocks = [clock.at_site(utc_offset_hours, longitude) for clock in named if clock]
    return min(clocks, key=lambda clock: (clock.may_change, not clock.zone), default=None)


def at_offset(hours: float) -> str:
    return "UTC{}{:02}:{:02}".format("-" if hours < 0 else "+", *divmod(round(abs(hours) * 60), 60))


def _beside_utc(text: str) -> Clock:
    """`UTC+1`, `GMT - 03:30`, `UTC+5.5` or plain UTC. Windows names a standard time as `(UTC+01:00) Amsterdam`."""
    found = re.search(_OFFSET, text.replace("−", "-"))
    if found is None:
        return Clock("UTC")
    hours = int(found["hours"]) + int(found["minutes"] or 0) / 60 + float(f"0.{found['fraction'] or 0}")
    is_a_place = bool(re.search(r"\((UTC|GMT)[+-]\d\d:\d\d\) [A-Z][a-z]", text))
    return Clock(at_offset(-hours if found["sign"] == "-" else hours), may_change=is_a_place)


def clock_in(text: str, *, any_case: bool = True) -> Clock | None:
    """`Europe/Rome`, `CET/CEST`, `UTC+1` or `MEZ`, in that order. A sentence needs capitals: West is no zone."""
    if place := re.search(r"(?i)\b(africa|america|asia|atlantic|australia|europe|indian|pacific|us)/[a-z_/]+", text):
        try:
            return Clock(str(zone_named(place[0])))
        except ValueError:
            pass
    spaced = re.sub("(?<=[a-z])(?=[A-Z]{3})", " ", text)
    spaced = re.sub(_UTC_IN_WORDS, " UTC ", spaced)
    names = set(re.findall("[A-Za-z]+", spaced.upper() if any_case else spaced))
    clock, doubt = _clock_named(names, text), min(names & _AMBIGUOUS.keys(), default="")
    if clock is None:
        if not doubt and (unread := re.search(_NOT_READ, spaced)):
            doubt = unread[0]
        return Clock("", may_change=True, doubt=doubt) if doubt else None
    if not doubt:
        return clock
    if re.search(_OFFSET, text):  # `BST (UTC+6)` is not Britain's, though `BST (UTC+1)` is
        stated = _beside_utc(text)
        return stated if doubt == "BST" and stated.zone not in (at_offset(0), at_offset(1)) else clock
    has_its_partner = ("GMT" if doubt == "BST" else doubt.replace("ST", "DT")) in names
    is_spelled_out = re.search(rf"(?i)\b(british|{'|'.join(_IN_WORDS)}) {_KIND_OF_TIME}", text)
    return clock if has_its_partner or is_spelled_out else clock._replace(doubt=doubt)


def _clock_named(names: set[str], text: str) -> Clock | None:
    for zone, (_, summer, _) in _SEASONAL.items():
        if names.intersection(summer.split("|")):
            return Clock(zone)
    if names & {"UTC", "GMT"}:
        return _beside_utc(text)
    for standard, _, hours in _SEASONAL.values():
        if names.intersection(standard.split("|")):
            return Clock(at_offset(hours), may_change=True)
    for name, zone in _IN_WORDS.items():
        if found := re.search(rf"(?i)\b{name} {_KIND_OF_TIME}", text):
            return Clock(zone) if found["seasonal"] else Clock(at_offset(_SEASONAL[zone][2]), may_change=True)
    return None
