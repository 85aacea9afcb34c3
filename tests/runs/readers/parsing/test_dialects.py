"""The same series, as different people and programs save it."""

import datetime
import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from sunfront.moo.errors import InputError
from sunfront.runs.readers.options import LoadOptions
from sunfront.runs.readers.parsing import cells
from sunfront.runs.readers.series import read_load
from sunfront.runs.readers.tables import containers, formats
from sunfront.runs.readers.text import read_text

TIMES = pd.date_range("2023-01-10", periods=96, freq="h")
KW = np.random.default_rng(0).uniform(0.1, 3000, 96).round(2)
ROWS = [f"{time},{kw}" for time, kw in zip(TIMES, KW, strict=True)]
CLEAN = "\n".join(["Time,Load (kW)", *ROWS]) + "\n"


def load(path, **keys):
    return read_load(path, LoadOptions(**keys)).frame["load_kw"]


def assert_clean(series):
    assert series.index.equals(TIMES)
    np.testing.assert_allclose(series, KW)


def random_dialect(rng):
    """A series, and the bytes of a file that holds it."""

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    step = one_of(10, 15, 30, 60)
    start = pd.Timestamp("2019-01-01") + pd.Timedelta(days=int(rng.integers(2000)))
    times = pd.date_range(start, periods=14 * 1440 // step, freq=f"{step}min")
    unit, to_kw = one_of(("W", 1e-3), ("kW", 1), ("MW", 1e3), ("Wh", 0.06 / step), ("kWh", 60 / step))
    values = (rng.gamma(1, 1, len(times)) * one_of(1, 2000)).round(one_of(1, 2, 4))
    delimiter, quote = one_of(",", ";", "\t", "|"), one_of("", "", '"')
    marks = one_of(("", "."), (",", "."), ("", ","), (".", ","), ("\xa0", ","), ("'", "."))
    numbers = [f"{value:,}".translate({ord(","): marks[0], ord("."): marks[1]}) for value in values]
    date = one_of(
        "%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%y", "%b %d, %Y", "%Y/%m/%d", "%a %d %B %Y", "%Y%m%d"
    )
    clock = one_of("%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S %p")
    at_end = rng.random() < 0.3
    stamps = times + pd.Timedelta(minutes=step * at_end)
    dates, clocks = list(stamps.strftime(date)), list(stamps.strftime(clock))
    if at_end and clock == "%H:%M" and rng.random() < 0.5:
        dates, clocks = list(times.strftime(date)), [each.replace("00:00", "24:00") for each in clocks]
    name = one_of("Load ({})", "Consommation d'électricité [{}]", "demand_{}", "Usage {}").format(unit)
    table = {"Date": dates, "Time": clocks}
    if rng.random() < 0.5:
        table = {"Timestamp": [f"{day} {time}" for day, time in zip(dates, clocks, strict=True)]}
    table |= {name: numbers} | one_of({}, {"Status": ["OK"] * len(times)}, {"Cost": ["$0.30"] * len(times)})
    names = list(rng.permutation(list(table)))
    rows = list(zip(*(table[each] for each in names), strict=True))
    rows = one_of(rows, rows, rows[::-1], [rows[each] for each in rng.permutation(len(rows))])
    case, space = one_of(str, str.upper, str.lower), one_of("", " ")
    lines = [
        (delimiter + space).join(f'"{cell}"' if quote or delimiter in cell else cell for cell in row)
        for row in [[case(each) for each in names], *rows]
    ]
    lines.insert(int(rng.integers(1, len(lines))), one_of("", delimiter * 2, "  ", lines[0]))
    above = one_of(
        [], [f"sep={delimiter}"], ["Meter export", ""], [f"Account{delimiter}0012", f"From{delimiter}{dates[0]}"]
    )
    below = one_of([], ["", "© 2024 Utility"], [f"Total{delimiter}{values.sum():.0f}"])
    text = one_of("\n", "\r\n", "\r").join([*above, *lines, *below]) + one_of("", "\n")
    return pd.Series(values * to_kw, times), text.encode(one_of("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"))


@pytest.mark.parametrize("seed", range(80))
def test_a_series_in_a_random_dialect_reads_back_equal(write, seed):
    expected, content = random_dialect(np.random.default_rng(seed))
    series = load(write(content))
    assert series.index.equals(expected.index)
    np.testing.assert_allclose(series, expected)


RESAVED = {
    "every cell quoted": "\n".join('"' + line.replace(",", '","') + '"' for line in CLEAN.splitlines()),
    "each line quoted": "\n".join(f'"{line}"' for line in CLEAN.splitlines()),
    "unit split into words": CLEAN.replace("(kW)", "(K W)"),
    "unit spelled out": CLEAN.replace("(kW)", "in kilowatts"),
    "unit in a row": CLEAN.replace(" (kW)\n", "\n,kW\n"),
    "unit in the cells": "Time,Load\n" + " kW\n".join(ROWS) + " kW",
    "unit in a column": "Time,Load,Unit\n" + ",kW\n".join(ROWS) + ",kW",
    "unit in the preamble": "Unit: kW\n" + CLEAN.replace(" (kW)", ""),
    "a rating in the name": CLEAN.replace("Load (kW)", "500 W pump (kW)"),
    "a header on two lines": CLEAN.replace("Load (kW)", '"Load\n(kW)"'),
    "an inch sign in the title": 'Pump on the 4" main\n' + CLEAN,
    "a title that starts with a date": "2023-01-10 - 2023-01-13,\n" + CLEAN,
    "comments": "# exported 2024-01-01\n# " + CLEAN.replace(ROWS[9], f"# 2 meters, 1 site\n{ROWS[9]}"),
    "a subtotal": CLEAN.replace(ROWS[24], f"Total,123\n{ROWS[24]}"),
    "a total with no name": CLEAN + ",123456\n",
    "an empty row after each": CLEAN.replace("\n", "\r\r\n\n"),
    "spaces as the delimiter": CLEAN.replace(",", "   "),
    "full-width digits": CLEAN.replace(str(KW[0]), str(KW[0]).translate({c: c + 0xFEE0 for c in range(46, 58)})),
    "a stray byte after a mark": b"\xef\xbb\xbfCaf\xe9\n" + CLEAN.encode(),
    "midnight without its time": CLEAN.replace(" 00:00:00", ""),
    "exponents": "Time,kW\n" + "\n".join(f"{time},{kw:.6E}" for time, kw in zip(TIMES, KW, strict=True)),
    "a repeated header": CLEAN.replace(ROWS[2], f"Time,Load (kW)\n{ROWS[2]}"),
    "a repeated row": CLEAN + ROWS[5],
    "JSON records": json.dumps([{"time": str(time), "load_kw": kw} for time, kw in zip(TIMES, KW, strict=True)]),
}


@pytest.mark.parametrize("name", RESAVED)
def test_resaved_files_read_the_same(write, name):
    assert_clean(load(write(RESAVED[name])))


@pytest.mark.parametrize(
    "spelled",
    [
        lambda time: f"{time:%Y%m%d%H%M}",
        lambda time: f"{time:%Y%m%dT%H%M%S}",
        lambda time: f"{time:%Y%m%d%H}",
        lambda time: f"{time:%H:%M %d.%m.%Y}",
        lambda time: f"{time:%d/%m/%Y %Hh%M}",
        lambda time: f"{time:%d.%m.%y %H.%M}",
        lambda time: f"{time:%y-%m-%d %H:%M}",
        lambda time: f"{time.month}/{time.day}/{time:%y} {int(f'{time:%I}')} {time:%p}",
        lambda time: f"{time:%Y-%m-%dT%H:%M:%S.000+05:30}",
        lambda time: f"{time:%Y-%m-%d %H:%M} CET",
        lambda time: f"{time:%d. Januar %Y %H:%M}",
        lambda time: f"{time:%Y年%m月%d日 %H:%M}",
        lambda time: f"{time:%d.%m.%Y %H:%M} - {time + pd.Timedelta(hours=1):%d.%m.%Y %H:%M}",
        lambda time: f"{(time - pd.Timestamp('1899-12-30')) / pd.Timedelta(days=1):.6f}",
        lambda time: f"{time + pd.Timedelta(seconds=time.hour % 5 - 2)}",
    ],
)
def test_spellings_of_time(write, spelled):
    assert_clean(load(write(["Time;kW", *(f"{spelled(time)};{kw}" for time, kw in zip(TIMES, KW, strict=True))])))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("Time,Load (kW)\n", "no rows of numbers"),
        (CLEAN.replace(f",{KW[7]}", ",oops"), "line 9: 'oops'"),
        (CLEAN.replace(f",{KW[0]}", ",#DIV/0!"), "line 2: '#DIV/0!'"),
        (CLEAN.replace(f",{KW[7]}", ",inf"), "line 9: 'inf'"),
        (CLEAN.replace(f",{KW[7]}", ",-3"), "line 9: -3 .* negative"),
        (CLEAN.replace("2023-01-10 07", "2023-01-40 07"), "line 9: .* not a date"),
        (CLEAN.replace("2023-01-10 07", "2023-01-10 27"), "line 9: .* not a date and time"),
        (CLEAN.replace("2023-01-10 07:00:00", "yesterday"), "line 9: 'yesterday'"),
        (CLEAN.replace("2023-01-10 07:00", "2023-01-10 07:25"), "line 9: .* between"),
        (CLEAN.replace("2023-01-10 0", "2123-01-10 0"), "spans too long a time.* line 2"),
        (CLEAN + "2023-01-10 07:00:00,1", "lines 9 and 98 have the same time"),
        (CLEAN.replace(".", ","), "line 2 has more cells than the header"),
        (CLEAN.replace(" (kW)", ""), "load.unit to W, kW"),
        (CLEAN.replace("(kW)", "(kVA)"), "load.unit"),
        ("t;kW\n2023-01-01 00:00;1.234\n2023-01-01 01:00;987\n", "line 2: '1.234'.*load.decimal"),
        ("t;kW\n2023-01-01 00:00;1.5\n2023-01-01 01:00;2,5\n2023-01-01 02:00;3.5", "line 3: '2,5'"),
        ("t,kW\n01/02/2023 00:00,1\n01/02/2023 01:00,2\n", "line 2: .*load.day_order to dmy or mdy"),
        ("t,kWh\n2023-01-01,1\n2023-01-08,2\n2023-01-15,1\n", "step of a day or more.*load.monthly_kwh"),
        ("t,kW\n2023-01-01 00:00,1\n2023-01-01 00:07,2\n", "step of 7 minutes"),
        ("<?xml version='1.0'?><feed/>", "is XML"),
        (b"\xd0\xcf\x11\xe0 old", "damaged or password-protected workbook"),
        (b"PK\x03\x04 cut short", "damaged xlsx"),
        (bytes(range(256)), "not a text file"),
        (CLEAN.replace(ROWS[7], "\0" * 8), "line 9 holds a zero byte"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_fault_is_named(write, content, message):
    with pytest.raises(InputError, match=f"data.csv: .*{message}"):
        load(write(content))


def test_keys_settle_what_the_file_cannot(write):
    path = write("t;P\n01/02/2023 00:00;1.234\n01/02/2023 01:00;987\n")
    series = load(path, unit="W", decimal=",", day_order="mdy")
    assert series.to_dict() == {pd.Timestamp("2023-01-02 00:00"): 1.234, pd.Timestamp("2023-01-02 01:00"): 0.987}
    assert_clean(
        load(write(CLEAN.replace("Load (kW)", "Нагрузка, кВт".replace(",", "")), encoding="cp1251"), encoding="cp1251")
    )


def test_a_damaged_file_never_gives_a_traceback(write):
    rng = np.random.default_rng(3)
    refused = 0
    for _ in range(150):
        content = bytearray(CLEAN.encode()[: rng.integers(20, 900)])
        for position in rng.integers(0, len(content), rng.integers(1, 8)):
            content[position] = rng.choice(list(b'0123456789,;:.-/"\n eT\xff'))
        try:
            json.dumps(read_load(write(bytes(content)), LoadOptions()).summary, allow_nan=False)
        except InputError:
            refused += 1
    assert 0 < refused < 150


def book(path, **sheets):
    workbook = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(row)
    workbook.save(path)
    return path


@pytest.mark.parametrize(
    "row",
    [
        lambda time, kw: [time.to_pydatetime(), None, kw],
        lambda time, kw: [time.date(), time.time(), kw],
        lambda time, kw: [time.date() if time.hour == 0 else None, time.time(), kw],  # merged cells
        lambda time, kw: [time.date(), datetime.timedelta(hours=time.hour + 1), kw],  # to 24:00
        lambda time, kw: [f"{time:%d.%m.%Y}", f"{time:%H:%M}", str(kw).replace(".", ",")],
    ],
)
def test_workbooks(tmp_path, row):
    rows = [["Export"], [], ["Date", "Time", "Load (kW)"], *map(row, TIMES, KW), ["Total", None, KW.sum()]]
    assert_clean(load(book(tmp_path / "load.xlsx", notes=[["Read me"]], data=rows)))


def test_a_workbook_with_several_tables_needs_the_sheet(tmp_path):
    one_column = [[line] for line in CLEAN.splitlines()]
    path = book(tmp_path / "load.xlsx", house=one_column, barn=[["kW"], *[[1.234], [987]] * 24])
    with pytest.raises(InputError, match=r"load\.sheet to one of 'house', 'barn'"):
        load(path)
    assert_clean(load(path, sheet="House"))
    assert load(path, sheet=3, step_minutes=60).tolist() == [1.234, 987] * 24


def test_limits(write, tmp_path, monkeypatch):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(formats.MAX_BYTES + 1)
    with pytest.raises(InputError, match="past the limit of 400 MB"):
        load(tmp_path / "large.csv")
    monkeypatch.setattr(cells, "MAX_ROWS", 50)
    with pytest.raises(InputError, match="97 rows, past the limit of 50"):
        load(write(CLEAN))
    monkeypatch.setattr(containers, "MAX_UNPACKED_BYTES", 1_000_000)
    with zipfile.ZipFile(tmp_path / "large.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", b" " * 2_000_000)
    with pytest.raises(InputError, match="unpacks to 2 MB, past the limit of 1 MB"):
        load(tmp_path / "large.xlsx")


def test_only_local_files_are_opened(tmp_path, monkeypatch):
    monkeypatch.setattr("socket.socket", None)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="nothing is ever downloaded"):
        load("https://example.invalid/load.csv")
    with pytest.raises(InputError, match="is a folder"):
        load(tmp_path)
    with pytest.raises(InputError, match="no such file"):
        load("absent.csv")
    (tmp_path / "http_log.csv").write_text(CLEAN)
    assert_clean(load("http_log.csv"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_text_in_any_encoding(write, encoding, line_end):
    text = "# Café, 20 °C\nfile = 'C:\\data\\load.csv'\n"
    assert read_text(write(text.replace("\n", line_end), encoding=encoding)) == text


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("words", ["°F", "W/m²", "£/MWh", "øre/kWh", "São José"])
def test_one_sign_after_many_plain_rows_is_read(write, encoding, words):
    text = CLEAN * 100 + words + "\n"
    assert read_text(write(text, encoding=encoding)) == text
