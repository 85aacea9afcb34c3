"""An appliance survey, as people fill it in."""

import csv
import datetime

import openpyxl
import pytest

from studies import sentences
from sunfront.models.demand.survey import Entry
from sunfront.moo.errors import InputError
from sunfront.runs.readers.options import FileOptions
from sunfront.runs.readers.parsing.schedules import months_in, weekdays_in, windows_in
from sunfront.runs.readers.survey import read_survey

HEADINGS = "User group,Number of users,Appliance,How many,Watts,Hours per day,Windows,Months,Weekdays\n"
PLAIN = HEADINGS + "Homes,30,TV,2,7.5,1.5,6-8; 18-22,,\n,,Fan,1,1200,2,10-16,Nov-Jan,Sat-Sun\n"
ENTRIES = [
    Entry("Homes", 30, "TV", 2, 7.5, 1.5, [(6, 8), (18, 22)], list(range(12)), list(range(7))),
    Entry("Homes", 30, "Fan", 1, 1200, 2, [(10, 16)], [0, 10, 11], [5, 6]),
]


def read(folder, text, encoding="utf-8"):
    (folder / "survey.csv").write_text(text, encoding=encoding)
    return read_survey(folder / "survey.csv", FileOptions())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "Survey of 3 May\n\n" + PLAIN + "\nTotal,30,,,1207.5,,,,\n",
        PLAIN.replace(",,Fan", "HOMES,,Fan"),
        PLAIN.replace("1200", '"1,200"'),
        HEADINGS + ",,,,kW,h\nHomes,30,TV,2,0.0075,1.5,6-8 18-22\n,,Fan,1,1.2,2,10-16,Nov-Jan,Sat-Sun\n",
        PLAIN.replace(";", " and").replace(",", ";").replace(".", ","),
        "Appliance,Power (kW),Qty,Minutes a day,From 1,To 1,From 2,To 2,Days,Season,Category,Households\n"
        "TV,0.0075,2,90,6am,8 a.m.,6pm,10 PM,daily,all year,Homes,30\n"
        "Fan,1200 W,,2 h,10:00,16h,,,weekends,11-1,Homes,30\n",
    ],
)
def test_each_way_of_writing_it_gives_the_same_rows(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == (ENTRIES, [])


def test_a_workbook_with_merged_cells_and_a_time(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    for row in csv.reader(PLAIN.splitlines()):
        sheet.append(row)
    sheet["E2"], sheet["F2"], sheet["E3"] = 7.5, datetime.time(1, 30), "1.2 kW"
    sheet.merge_cells("A2:A3")
    book.save(tmp_path / "survey.xlsx")
    assert read_survey(tmp_path / "survey.xlsx", FileOptions()).entries == ENTRIES


def test_spans_run_through_midnight_and_the_years_end():
    assert windows_in("7pm to 6am, noon-12:30pm") == [(19, 6), (12, 12.5)]
    assert months_in("December to Feb & Sept.") == [0, 1, 8, 11]
    assert weekdays_in("Fri - Mon") == [0, 4, 5, 6]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Mill,1,Motor,1,,2,,,", r"row 4 \(Motor\): the watts are missing"),
        ("Mill,,Motor,1,90,2,,,", "row 4.*number of users is missing"),
        ("Mill,1.5,Motor,1,90,2,,,", "row 4.*should be whole"),
        ("Mill,1,Motor,1,2 hp,2,,,", "row 4: '2 hp' in 'Watts'"),
        ("Mill,1,Motor,1,lots,2,,,", "row 4: 'lots' in 'Watts'"),
        ("Mill,1,Motor,n/a,90,2,,,", "row 4: 'n/a' in 'How many'"),
        ("Mill,1,Motor,1,-90,2,,,", "row 4.*at least 0"),
        ("Mill,1,Motor,1,90,5,8-12,,", "row 4.*5 hours a day do not fit"),
        ("Mill,1,Motor,1,90,2,08-Jun,,", "row 4.*format the column as text"),
        ("Mill,1,Motor,1,90,2,6-9pm,,", "row 4.*both of a window's ends"),
        ("Mill,1,Motor,1,90,2,,08-Jun,", "row 4.*format the column as text"),
        ("Mill,1,Motor,1,90,2,,12,", "row 4.*a month or a number of months"),
        ("Mill,1,Motor,1,90,2,,,5", "row 4.*should name the days"),
        ("Mill,1,Motor,1,90,2,6-8,18-22,Jan-Mar,Mon", "row 4.*more cells than"),
    ],
)
def test_a_fault_names_its_row(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, PLAIN + row)


def test_headings_are_never_guessed_or_passed_over(tmp_path):
    for old, new, message in [
        ("Watts", "Size", "no column for watts"),
        ("Months", "Night hours", "both 'Hours per day' and 'Night hours'"),
        ("per day", "per week", "hours on each day"),
    ]:
        with pytest.raises(InputError, match=message):
            read(tmp_path, PLAIN.replace(old, new))
    assert sentences(read(tmp_path, PLAIN.replace("Months", "Mois")).warnings) == [
        "survey.csv: these columns are not read: 'Mois'"
    ]


def test_another_column_settles_the_decimal_mark(tmp_path):
    assert read(tmp_path, 'Appliance,Watts,Hours\nMill,"4,000",1.5\n').entries[0].power_w == 4000
    with pytest.raises(InputError, match="decimals or thousands"):
        read(tmp_path, 'Appliance,Watts,Hours\nMill,"4,000",2\n')
