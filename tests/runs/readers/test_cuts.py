"""Lists of cuts, as utilities and people keep them."""

import datetime

import numpy as np
import openpyxl
import pytest

from sunfront.moo.errors import InputError
from sunfront.runs.readers.cuts import read_cuts, read_on_and_off
from sunfront.runs.readers.options import OutageOptions

CUTS = [("2023-05-02T05:00", "2023-05-02T07:30"), ("2023-05-13T22:00", "2023-05-14T01:00")]
AREAS = [
    "area_name,start,finsh,stage,source",
    "town-a,2023-05-02T05:00:00+02:00,2023-05-02T06:30:00+02:00,4,a notice",
    "town-b,2023-05-03T05:00:00+02:00,,4,a notice",
    "town-a,2023-05-02T06:00:00+02:00,2023-05-02T07:30:00+02:00,6,another",
    '"town-c, Town-A",2023-05-13T22:00:00+02:00,2023-05-14T01:00:00+02:00,2,another',
]


def cuts_in(path, **keys):
    return [
        tuple(str(np.datetime64(int(at), "m")) for at in cut)
        for cut in zip(*read_cuts(path, OutageOptions(**keys)), strict=True)
    ]


@pytest.mark.parametrize(
    "lines",
    [
        ["start,end", "45048.208333,45048.3125", "45059.916667,45060.041667"],
        ["Date;Off;On", "45048;0,208333;0,3125", "45059;0,916667;0,041667"],
        ["Start,Duration", "dd/mm/yyyy hh:mm,min", "02/05/2023 05:00,150", "13/05/2023 22:00,180"],
        ["Start,End", "[local time],[local time]", *map(",".join, CUTS), "Source: the utility"],
        ["Start,Duration", "2023-05-02 05:00,2h 30m", "2023-05-13 22:00,3 hours", "Total time off,5:30"],
        ["Date,Time,Duration (s)", "2023-05-02,05:00,9000", "2023-05-13,22:00,10800"],
        ["Date,From,To", "2023-05-02,05:00,06:00", ",06:00,07:30", "2023-05-13,22:00,01:00"],
        ["OutageStartTime,RestoredAt,Customers off", *(f"{start},{end},35" for start, end in CUTS)],
        ["Start,Estimated end,Actual end", *(f"{start},2023-06-01T00:00,{end}" for start, end in CUTS)],
        ["Start,End,Minutes", ",".join([*CUTS[0], "150"]), f"{CUTS[1][0]},,180"],
        ["Ticket,Cause,Start,End", *(f"#INC-7,Total blackout,{start},{end}" for start, end in CUTS)],
        ["Start,,End,", "Date,Time,Date,Time", *(f"{start},{end}".replace("T", ",") for start, end in CUTS)],
        ["Start date,Time,Minutes", "2023-05-02,05:00,150", "2023-05-13,22:00,180"],
        ["Beginn;Ende", "02.05.2023 05:00;02.05.2023 07:30", "13.05.2023 22:00;14.05.2023 01:00"],
        [
            "Date Event Began,Time Event Began,Date of Restoration,Time of Restoration,Demand Loss (MW)",
            "05/02/2023,5:00 AM,05/02/2023,7:30 AM,Unknown",
            "05/13/2023,10:00 PM,05/14/2023,1:00 AM,12",
        ],
    ],
    ids=lambda lines: lines[0],
)
def test_each_layout_gives_the_same_cuts(write, lines):
    assert cuts_in(write(lines)) == CUTS


def test_a_workbook_with_dates_and_times_apart(tmp_path):
    book = openpyxl.Workbook()
    book.worksheets[0].append(
        ["OUTAGE.START.DATE", "OUTAGE.START.TIME", "OUTAGE.RESTORATION.DATE", "OUTAGE.RESTORATION.TIME"]
    )
    book.worksheets[0].append(["Day, Month, Year", "hh:mm"] * 2)
    for cut in CUTS:
        book.worksheets[0].append(
            [part for at in map(datetime.datetime.fromisoformat, cut) for part in (at.date(), at.time())]
        )
    book.save(tmp_path / "cuts.xlsx")
    assert cuts_in(tmp_path / "cuts.xlsx") == CUTS


@pytest.mark.parametrize("seed", range(5))
def test_cuts_that_overlap_are_joined(write, seed):
    starts, lengths = np.random.default_rng(seed).integers(1, [[3000], [200]], (2, 30))
    first, is_off, joined = np.datetime64("2023-01-01T00:00"), np.zeros(3200, bool), np.zeros(3200, int)
    for start, length in zip(starts, lengths, strict=True):
        is_off[start : start + length] = True
    path = write(
        ["start,minutes", *(f"{first + start},{length}" for start, length in zip(starts, lengths, strict=True))]
    )
    cuts = np.array(read_cuts(path, OutageOptions())) - first.astype(int)
    for start, end in cuts.T:
        joined[start:end] += 1
    np.testing.assert_array_equal(joined, is_off)
    assert cuts.shape[1] == np.count_nonzero(np.diff(is_off.astype(int)) > 0)


def test_one_areas_rows_are_taken_from_a_list_of_many(write):
    path = write(AREAS)
    assert cuts_in(path, area="Town-A") == CUTS
    assert cuts_in(path, area=["town-c"]) == CUTS[1:]
    assert cuts_in(write([*AREAS[:2], *AREAS[3:]], "all.csv"), area="*") == CUTS
    for keys, fault in [
        ({}, r"3 areas in 'area_name'; set outages\.area to one of 'town-a', 'town-b'"),
        ({"area": "town-d"}, "no row names 'town-d'"),
        ({"area": "town-b"}, "line 3: the cut has no end"),
    ]:
        with pytest.raises(InputError, match=fault):
            cuts_in(path, **keys)


def test_a_list_whose_headings_are_not_known_is_told_which_are(write):
    path = write(["start,later,stage", *(f"{a},{b},4" for a, b in CUTS)])
    assert read_cuts(path, OutageOptions()) is None
    with pytest.raises(InputError, match="a list of cuts has the columns start, and end"):
        read_on_and_off(path, OutageOptions())
    with pytest.raises(InputError, match=r"no use for outages\.area"):
        read_on_and_off(path, OutageOptions(area="town-a"))


def test_an_area_that_is_written_once_holds_for_the_rows_below(write):
    rows = ["b,2023-01-01T00:00,2023-01-01T01:00", ",2023-01-02T00:00,2023-01-02T01:00", ",2023-01-03T00:00,01:00"]
    assert (
        cuts_in(write(["Feeder,Start,End", *rows, "a," + ",".join(CUTS[0]), "," + ",".join(CUTS[1])]), area="a") == CUTS
    )


def test_a_time_that_cannot_be_read_is_not_taken_for_midnight(write):
    with pytest.raises(InputError, match="'530' in 'Start time' is no time of day"):
        cuts_in(write(["Start date,Start time,Hours", "2023-05-02,530,2"]))
