"""One series in archives, old workbooks, Parquet and markup."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from sunfront.moo.errors import InputError
from sunfront.runs.readers.options import LoadOptions
from sunfront.runs.readers.series import read_load
from sunfront.runs.readers.tables import containers

TIMES = pd.date_range("2024-01-15", periods=48, freq="h")
KW = np.random.default_rng(0).uniform(0.1, 3, 48).round(3)
TABLE = pd.DataFrame({"Time": TIMES, "Load (kW)": KW})
CSV = TABLE.to_csv(index=False).encode()


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def saved(save):
    content = io.BytesIO()
    save(content)
    return content.getvalue()


def old_workbook():
    xlwt = pytest.importorskip("xlwt")
    book, style = xlwt.Workbook(), xlwt.easyxf(num_format_str="dd.mm.yyyy hh:mm")
    book.add_sheet("Notes").write(0, 0, "Read me")
    sheet = book.add_sheet("Data")
    for row, (time, kw) in enumerate([TABLE.columns, *zip(TIMES.to_pydatetime(), KW, strict=True)], start=2):
        sheet.write(row, 1, time, style)
        sheet.write(row, 2, kw)
    return saved(book.save)


def marked_up(row, cell):
    rows = [TABLE.columns, *zip(TIMES, KW, strict=True)]
    return "".join(row.format("".join(map(cell.format, each))) for each in rows)


def open_document():
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = marked_up("<table:table-row>{}</table:table-row>", cell)
    sheet = f'<office:spreadsheet><table:table table:name="Data">{rows}</table:table></office:spreadsheet>'
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": sheet})


def green_button(*readings):
    """Each reading is a service, a direction of flow, a length in seconds and its Wh."""

    def entry(content, own, *related):
        links = "".join(f'<link rel="related" href="{each}"/>' for each in related)
        return f'<entry><link rel="self" href="{own}"/>{links}<content>{content}</content></entry>'

    entries = [entry("<e:LocalTimeParameters><e:tzOffset>-28800</e:tzOffset></e:LocalTimeParameters>", "Local/1")]
    kinds, start = [], int(TIMES[0].timestamp()) + 28_800
    for number, (service, flow, seconds, values) in enumerate(readings):
        point, meter = f"Point/{service}", f"Point/{service}/Meter/{number}"
        if all(service != each[0] for each in readings[:number]):
            entries.append(entry(f"<e:UsagePoint><e:kind>{service}</e:kind></e:UsagePoint>", point))
        block = "".join(
            f"<e:IntervalReading><e:timePeriod><e:duration>{seconds}</e:duration><e:start>{start + row * seconds}"
            f"</e:start></e:timePeriod><e:value>{round(10 * wh)}</e:value></e:IntervalReading>"
            for row, wh in enumerate(values)
        )
        entries += [entry("<e:MeterReading/>", meter, f"Kind/{number}"), entry(block, f"{meter}/Block/1")]
        kind = f"<e:flowDirection>{flow}</e:flowDirection><e:powerOfTenMultiplier>-1</e:powerOfTenMultiplier>"
        kinds.append(entry(f"<e:ReadingType>{kind}<e:uom>72</e:uom></e:ReadingType>", f"Kind/{number}"))
    return (
        f'<feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">{"".join(entries + kinds)}</feed>'
    )


FILES = {
    "zip": lambda: zipped({"data/usage.csv": CSV, "__MACOSX/._usage.csv": "?", "README.txt": "Hello"}),
    "zip with gas": lambda: zipped({"gas_usage.csv": "1", "electric_usage.csv": CSV}),
    "zipped xlsx": lambda: zipped({"usage.xlsx": saved(lambda file: TABLE.to_excel(file, index=False))}),
    "gzip": lambda: gzip.compress(CSV),
    "bzip2": lambda: bz2.compress(CSV),
    "xz": lambda: lzma.compress(CSV),
    "xls": old_workbook,
    "ods": open_document,
    "Parquet": lambda: saved(TABLE.set_index("Time").to_parquet),
    "HTML": lambda: TABLE.to_html(index=False),
    "Excel XML": lambda: f"<Workbook>{marked_up('<Row>{}</Row>', '<Cell><Data>{}</Data></Cell>')}</Workbook>",
    "Green Button": lambda: green_button((0, 1, 3600, 1000 * KW)),
    "Green Button with more in it": lambda: green_button(
        (0, 19, 3600, KW), (1, 1, 3600, KW), (0, 1, 86_400, [9, 9]), (0, 1, 3600, 1000 * KW), (0, 4, 3600, 999 * KW)
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_a_container_opens(write, name):
    frame = read_load(write(FILES[name]()), LoadOptions()).frame
    assert frame.index.equals(TIMES)
    np.testing.assert_allclose(frame["load_kw"], KW)


@pytest.mark.parametrize("name", ["zip", "gzip", "bzip2", "xz", "xls", "Parquet", "Green Button"])
def test_one_that_is_cut_short_is_named(write, name):
    content = FILES[name]()
    with pytest.raises(InputError, match=r"damaged|cannot be read"):
        read_load(write(content[: len(content) // 2]), LoadOptions())


def test_an_archive_of_several_tables_needs_the_name_of_one(write):
    path = write(zipped({"barn.csv": "1", "2024/House.csv": CSV}))
    with pytest.raises(InputError, match=r"load\.sheet to one of 'barn.csv', '2024/House.csv'"):
        read_load(path, LoadOptions())
    assert read_load(path, LoadOptions(sheet="house")).summary["total_kwh"] == pytest.approx(KW.sum())


@pytest.mark.parametrize("name", ["zip", "gzip"])
def test_nothing_is_unpacked_past_the_limit(write, monkeypatch, name):
    monkeypatch.setattr(containers, "MAX_UNPACKED_BYTES", 500)
    with pytest.raises(InputError, match="past the limit"):
        read_load(write(FILES[name]()), LoadOptions())


@pytest.mark.parametrize(
    ("cell", "value", "message"),
    [("B9", "#DIV/0!", "line 9: '#DIV/0!'"), ("XFD5000", "x", "farthest in 'Sheet1'"), ("XFD900000", "x", "far-off")],
)
def test_a_faulty_cell_in_a_workbook_is_named(write, cell, value, message):
    book = openpyxl.load_workbook(io.BytesIO(saved(lambda file: TABLE.to_excel(file, index=False))))
    book.active[cell] = value
    with pytest.raises(InputError, match=message):
        read_load(write(saved(book.save)), LoadOptions())


@pytest.mark.parametrize(
    ("page", "row"),
    [
        ("<table><tr><td>Meter 12<td><table>{}</table></table>", "<tr><td>{}<td><b>{}</b>"),
        (
            "<ss:Workbook><ss:Table>{}</ss:Table></ss:Workbook>",
            '<ss:Row><ss:Cell>{}</ss:Cell><ss:Cell ss:Index="4"><ss:Data>{}</ss:Data></ss:Cell></ss:Row>',
        ),
    ],
)
def test_markup_keeps_its_decimal_commas(write, page, row):
    rows = [row.format(*TABLE.columns)]
    rows += [row.format(time, f"{kw:.4f}".replace(".", ",")) for time, kw in zip(TIMES, KW, strict=True)]
    np.testing.assert_allclose(read_load(write(page.format("".join(rows))), LoadOptions()).frame["load_kw"], KW)
