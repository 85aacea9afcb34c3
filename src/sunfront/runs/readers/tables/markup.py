"""XML and HTML as rows of cells: Green Button feeds, and the tables that web sites hand out as `.xls`."""

import datetime
import io
import re
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from lxml import html

from ....moo.errors import InputError
from ..parsing.cells import Cells, plain

MAX_MARKUP_BYTES = 100_000_000
_FLOWS = {"1": "import", "4": "net", "19": "export"}  # the codes of NAESB's Energy Services Provider Interface
_UNITS = {"38": "W", "61": "VA", "63": "var", "71": "VAh", "72": "Wh", "73": "varh", "169": "therm"}
_ELECTRICITY = ("", "0", "1", "2")


def markup_cells(data: bytes) -> tuple[Cells, str]:
    if len(data) > MAX_MARKUP_BYTES:
        raise InputError(f"is XML or HTML past the limit of {MAX_MARKUP_BYTES / 1e6:,.0f} MB; download it as CSV")
    if b"IntervalReading" in data:
        return _green_button(data), "Green Button XML"
    # pandas.read_html would turn 1,5 into 15, and knows no Excel XML. This is the parser that it calls.
    page = html.parse(io.BytesIO(data), html.HTMLParser(encoding="utf-8", huge_tree=True))
    rows = [_row_cells(row) for row in page.iter("tr", "row", "ss:row")] if page.getroot() is not None else []
    if len(rows) < 3:
        raise InputError("is XML or a web page with no table or Green Button readings in it; download the data as CSV")
    return Cells.of_rows(rows), "HTML or XML table"


def _row_cells(row: Any) -> list[str]:
    """Of an HTML table, or of Excel's XML spreadsheet. A cell that holds a table only lays out the page."""
    cells: list[str] = []
    for cell in row.iterchildren("td", "th", "cell", "ss:cell"):
        if re.fullmatch(r"\d{1,3}", number := cell.get("ss:index", "")):  # Excel leaves out empty cells
            cells += [""] * (int(number) - 1 - len(cells))
        cells.append(plain("".join(cell.itertext())) if cell.find(".//tr") is None else "")
    return cells


class _Entry(NamedTuple):
    links: dict[str, set[str]]
    """The addresses that it links to, by their relation."""
    element: Element

    def field(self, name: str) -> str:
        return _field(self.element, name)


def _field(element: Element, name: str) -> str:
    return (element.findtext(f".//{{*}}{name}") or "").strip()


def _green_button(data: bytes) -> Cells:
    """A row for each reading, in the site's standard time. Of a flow at several steps, only the finest is kept."""
    if b"<!ENTITY" in data:
        raise InputError("is XML that declares entities, which no Green Button feed does")
    try:
        root = ElementTree.fromstring(data.decode().lstrip())
        offset = _field(root, "tzOffset")
        zone = datetime.timezone(datetime.timedelta(seconds=int(offset or 0)))
        series: dict[tuple[str, str], dict[int, list[list[str]]]] = {}
        for channel, kind, block in _blocks(root):
            unit, power = _UNITS.get(kind.field("uom"), ""), int(kind.field("powerOfTenMultiplier") or 0)
            for reading in block.iterfind(".//{*}IntervalReading"):
                start = datetime.datetime.fromtimestamp(int(_field(reading, "start")), zone)
                value, seconds = _field(reading, "value"), _field(reading, "duration") or kind.field("intervalLength")
                row = [start.isoformat(), channel, unit, value and f"{value}e{power}"]
                series.setdefault((channel, unit), {}).setdefault(int(seconds or 0), []).append(row)
    except (ElementTree.ParseError, ValueError, OverflowError, OSError) as error:
        raise InputError(f"is a damaged Green Button feed: {error}") from None
    has_energy = {channel for channel, unit in series if unit == "Wh"}
    rows = [
        row
        for (channel, unit), by_length in series.items()
        for seconds, some in by_length.items()
        if seconds <= max(min(by_length) * 1.1, 3600) and (unit == "Wh" or channel not in has_energy)
        for row in some
    ]
    stated = [["time zone", str(int(offset) / 3600)]] if offset else []
    return Cells.of_rows([*stated, ["start", "channel", "unit", "value"], *rows], -len(stated))


def _blocks(root: Element) -> list[tuple[str, _Entry, Element]]:
    """Each block of readings, with a name for its channel, and its ReadingType: the linked one, or the last before."""
    entries = []
    for element in root.findall(".//{*}entry") or [root]:
        entries.append(_Entry({"self": set(), "up": set(), "related": set()}, element))
        for link in element.iterfind("{*}link"):
            entries[-1].links.setdefault(link.get("rel", ""), set()).add(link.get("href", "").rstrip("/"))
    kinds, meters, points = (
        [entry for entry in entries if entry.element.find(f".//{{*}}{name}") is not None]
        for name in ("ReadingType", "MeterReading", "UsagePoint")
    )

    def owner(entry: _Entry, among: list[_Entry]) -> _Entry | None:
        own = entry.links["self"] | entry.links["up"]
        for each in among:
            if own & each.links["related"] or any(a.startswith(f"{b}/") for a in own for b in each.links["self"]):
                return each
        return None

    blocks, latest = [], kinds[0] if kinds else _Entry({}, root)
    for entry in entries:
        latest = entry if entry in kinds else latest
        if entry.element.find(".//{*}IntervalReading") is None:
            continue
        meter = owner(entry, meters)
        kind = next((each for each in kinds if meter and each.links["self"] & meter.links["related"]), latest)
        point = owner(meter or entry, points)
        channel = _FLOWS.get(kind.field("flowDirection") or "1", "other")
        if kind.field("commodity") not in _ELECTRICITY or (point and point.field("kind") not in ("", "0")):
            channel = "gas or water"
        elif kind.field("uom") not in ("38", "72"):
            channel = "reactive or apparent"
        elif point and len(points) > 1:
            channel += f" of meter {points.index(point) + 1}"
        blocks.append((channel, kind, entry.element))
    return blocks
