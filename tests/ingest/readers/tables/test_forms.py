"""However a table is saved, it gives the clean file's values, or a message that names the cause."""

import bz2
import codecs
import datetime as dt
import gzip
import io
import lzma
import re
import unicodedata

import openpyxl
import pandas as pd
import pytest
from support.tables import entries, read, saved

from spreadskill import SpreadskillError
from spreadskill.warehouse.core.limits import LIMITS

LONG = """\
init,lead_hours,member,station,lat,lon,t2m
2020-01-02,24,1,Zürich,47.38,8.54,1271.5
2020-01-02,24,2,Zürich,47.38,8.54,-2.25
2020-01-15,48,1,00123,46.2,-6.15,3.125
2020-01-15,48,2,00123,46.2,-6.15,NA
"""
WIDE = """\
init,lead_hours,station,lat,lon,elevation,m1,m2
2020-01-02,24,Zürich,47.38,8.54,408,1271.5,-2.25
2020-01-15,48,00123,46.2,-6.15,375,3.125,NA
"""
EXPECTED = {
    ("2020-01-02", 24, 1, "Zürich"): 1271.5,
    ("2020-01-02", 24, 2, "Zürich"): -2.25,
    ("2020-01-15", 48, 1, "00123"): 3.125,
    ("2020-01-15", 48, 2, "00123"): None,
}
both = pytest.mark.parametrize("text", [LONG, WIDE], ids=["long", "wide"])


def cells(text, change):
    return "".join(",".join(change(line.split(","))) + "\n" for line in text.splitlines())


def below_header(text, line):
    return text.replace("\n", f"\n{line}\n", 1)


def commas(text):
    return "," * text.splitlines()[0].count(",")


def european(text):
    return text.replace(",", ";").replace(".", ",")


def dates(text, form):
    return re.sub(r"(\d{4})-(\d\d)-(\d\d)", form, text)


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def frame(text):
    return pd.read_csv(io.StringIO(text), dtype={"station": str}, parse_dates=["init"])


def typed_rows(text):
    return [list(frame(text).columns), *frame(text).astype(object).replace(float("nan"), None).to_numpy().tolist()]


FORMS = {
    "clean": lambda t: t,
    "byte-order mark": lambda t: codecs.BOM_UTF8 + t.encode(),
    "UTF-16 with tabs": lambda t: t.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda t: t.encode("utf-16-le"),
    "UTF-32": lambda t: t.encode("utf-32"),
    "accents apart": lambda t: t.replace("ü", unicodedata.normalize("NFD", "ü"), 1),
    "Windows line ends": lambda t: t.replace("\n", "\r\n"),
    "old Mac line ends": lambda t: t.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "empty rows": lambda t: below_header(t, f"\n  \n{commas(t)}") + commas(t) + "\n\n",
    "code fence": lambda t: f"```csv\n{t}```\n",
    "title": lambda t: f"Forecasts for 2020\n\n{t}",
    "export details": lambda t: f"Date,2024-05-01{commas(t)[1:]}\nStation,all{commas(t)[1:]}\n{t}",
    "comments": lambda t: "# lat, lon: degrees\n" + below_header(t, "# a remark"),
    "header as a comment": lambda t: "# " + t.replace(",", " "),
    "Excel's separator line": lambda t: "sep=;\n" + t.replace(",", ";"),
    "two files joined": lambda t: t + t,
    "capitals": lambda t: t.replace(t.split()[0], t.split()[0].upper()),
    "names as words": lambda t: t.replace("lead_hours", "Lead time (h)").replace("init", "Init Date"),
    "reversed columns": lambda t: cells(t, reversed),
    "quotes": lambda t: cells(t, lambda row: [f'"{cell}"' for cell in row]),
    "spaces": lambda t: t.replace(",", " , "),
    "empty last column": lambda t: t.replace("\n", ",\n"),
    "a cell over two lines": lambda t: cells(t, lambda row: [*row, '"a note,\nand more"' * (row[0] != "init")]),
    "pandas index": lambda t: frame(t).to_csv(),
    "aligned text": lambda t: cells(t, lambda row: [cell.rjust(12) for cell in row]).replace(",", ""),
    "text with clocks": lambda t: dates(t.replace(",", " "), r"\1-\2-\3 00:00"),
    "R's write.table": lambda t: '"init"' + re.sub(r"\n(?=.)", '\n"7" ', t.replace(",", " "))[4:],
    "bars": lambda t: t.replace(",", "|"),
    "decimal commas": european,
    "decimal commas in text": lambda t: european(t).replace(";", " "),
    "thousands points": lambda t: european(t).replace("1271", "1.271"),
    "thousands spaces": lambda t: european(t).replace("1271", "1\u00a0271"),
    "thousands commas": lambda t: t.replace("1271.5", '"1,271.5"'),
    "exponents": lambda t: t.replace("1271.5", "1.2715D+03").replace("-2.25", "-225E-2"),
    "typographic minus": lambda t: t.replace(",-", ",−"),
    "whole numbers as floats": lambda t: t.replace(",24,", ",24.0,").replace(",1,", ",1.0,", 1),
    "empty for missing": lambda t: t.replace("NA", ""),
    "#N/A": lambda t: t.replace("NA", "#N/A"),
    "-9999": lambda t: t.replace("NA", "-9999"),
    "day first": lambda t: dates(t, r"\3/\2/\1"),
    "month first": lambda t: dates(t, r"\2/\3/\1"),
    "dotted dates": lambda t: dates(t, r"\3.\2.\1"),
    "gzip": lambda t: gzip.compress(t.encode()),
    "bzip2": lambda t: bz2.compress(t.encode()),
    "xz": lambda t: lzma.compress(t.encode()),
    "Parquet": lambda t: frame(t).to_parquet(),
    "Parquet with an index": lambda t: frame(t).astype({"station": "category"}).set_index(["init", "lat"]).to_parquet(),
    "workbook": lambda t: workbook([["Title"], [], *typed_rows(t)], [], [["Notes"], ["Made in", 2020]]),
}


@both
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_values(tmp_path, text, form):
    source = read(saved(tmp_path, FORMS[form](text)))
    assert entries(source) == EXPECTED
    assert (source.grid.lat.tolist(), source.grid.lon.tolist()) == ([46.2, 47.38], [-6.15, 8.54])
    assert source.lead_unit == "hours"


@both
def test_a_data_frame_gives_them_too(text):
    typed = frame(text).assign(lead_hours=lambda f: pd.to_timedelta(f.lead_hours, unit="h"))
    typed = typed.assign(init=typed.init.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"))
    assert entries(read(typed.astype({"lat": "float32"}))) == EXPECTED
    assert read(typed.astype({"lat": "float32"})).grid.lat.tolist() == [46.2, 47.38]
    assert entries(read(frame(text).astype(object).set_index(["station", "init"]))) == EXPECTED


ASKED = {
    "code page": (lambda t: t.encode("cp1252"), "line 2 is not UTF-8.*--encoding cp1252", {"encoding": "cp1252"}),
    "day numbers": (
        lambda t: t.replace("2020-01-02", "43832").replace("2020-01-15", "43845"),
        "line 2 has '43832'.*--date-format excel",
        {"date_format": "excel"},
    ),
    "two-digit years": (lambda t: dates(t, r"\3/\2/20"), "'02/01/20'.*--date-format", {"date_format": "%d/%m/%y"}),
    "another missing code": (lambda t: t.replace("NA", "-999"), "'-999'.*--missing -999", {"missing": -999}),
    "two sheets": (
        lambda t: workbook(typed_rows(t)[:2], typed_rows(t)),
        "'Sheet', 'Sheet1'.*--sheet",
        {"sheet": "Sheet1"},
    ),
}


@both
@pytest.mark.parametrize("form", ASKED)
def test_the_message_names_the_option_that_settles_a_doubt(tmp_path, text, form):
    change, message, options = ASKED[form]
    path = saved(tmp_path, change(text))
    with pytest.raises(SpreadskillError, match=message):
        read(path)
    assert entries(read(path, **options)) == EXPECTED


REFUSED = {
    "empty": (lambda t: "", "is empty"),
    "header only": (lambda t: t.splitlines()[0], "no rows of data"),
    "cut short": (lambda t: t[:-12], r"line \d has \d fields.*cut short"),
    "zeros at the end": (lambda t: t + "\0", "NUL byte"),
    "cut gzip": (lambda t: gzip.compress(t.encode())[:-12], "cut short"),
    "cut Parquet": (lambda t: frame(t).to_parquet()[:-20], "cut short"),
    "cut workbook": (lambda t: workbook(typed_rows(t))[:-40], "cut short"),
    "old workbook": (lambda t: b"\xd0\xcf\x11\xe0" + bytes(99), r"\.xls"),
    "picture": (lambda t: b"\x89PNG\r\n\x1a\n" + bytes(99), "not NetCDF, GRIB, Zarr or a table"),
    "web page": (lambda t: "<!DOCTYPE html><p>Not found, sorry</p>", "HTML"),
    "a field too many": (lambda t: t.replace("1271.5", "1,271.5"), "line 2 has . fields"),
    "open quote": (lambda t: t.replace("-2.25", '"-2.25'), r"line \d opens a quote"),
    "totals among the rows": (lambda t: below_header(t, f"Total{commas(t)}9"), r"line \d has 'Total'"),
    "spreadsheet error": (lambda t: t.replace("3.125", "#DIV/0!"), r"line \d has '#DIV/0!'"),
    "infinity": (lambda t: t.replace("3.125", "inf"), "not finite"),
    "brackets": (lambda t: t.replace("-2.25", "(2.25)"), "no number"),
    "a slip in an id": (lambda t: t.replace("00123", "zürich"), "'zürich'.*'Zürich'"),
    "latitude": (lambda t: t.replace("46.2", "146.2"), "'146.2' in column 'lat'"),
    "no such day": (lambda t: t.replace("01-15", "02-30"), "'2020-02-30'"),
}


@both
@pytest.mark.parametrize("form", REFUSED)
def test_a_broken_file_is_refused_by_name_and_cause(tmp_path, text, form):
    change, message = REFUSED[form]
    with pytest.raises(SpreadskillError, match=f"table.csv: .*{message}"):
        read(saved(tmp_path, change(text)))


def test_the_first_row_may_start_with_a_cell_of_two_lines(tmp_path):
    source = read(saved(tmp_path, 'station,time,t2m\n"Oslo\nharbour",2020-01-01,1\n'), "observation")
    assert source.grid.station == ("Oslo harbour",)


def test_lines_are_counted_past_titles_gaps_and_cells_of_two_lines(tmp_path):
    text = 'Title\n\ntime,note,t2m\n2020-01-01,"a\nb",1\n\n2020-01-02,,2\n2020-01-03,,x\n'
    with pytest.raises(SpreadskillError, match="line 8 has 'x' in column 't2m'"):
        read(saved(tmp_path, text), "observation")


@pytest.mark.parametrize(
    "text",
    ["time,t2m (K)\n2020-01-01,1", "time,t2m\nUTC,K\n2020-01-01,1", "time,t2m,unit\n2020-01-01,1,K"],
)
def test_units_come_from_the_header_a_row_or_a_column(tmp_path, text):
    source = read(saved(tmp_path, text), "observation")
    assert (source.variable, source.units, list(entries(source).values())) == ("t2m", "K", [1])


def test_mixed_units_are_refused(tmp_path):
    with pytest.raises(SpreadskillError, match="'K' and 'degC'"):
        read(saved(tmp_path, "time,t2m,unit\n2020-01-01,280,K\n2020-01-02,7,degC"), "observation")


def series(folder, *values, **options):
    text = "time;rain\n" + "".join(f"2020-01-{day:02};{value}\n" for day, value in enumerate(values, 1))
    return list(entries(read(saved(folder, text), "observation", **options)).values())


def test_a_mark_that_may_be_decimal_or_thousands_is_never_guessed(tmp_path):
    with pytest.raises(SpreadskillError, match=r"line 2 has '1,234'.*--decimal"):
        series(tmp_path, "1,234", "7")
    assert series(tmp_path, "1,234", "7", decimal=",") == [1.234, 7]
    assert series(tmp_path, "1,234", "7", decimal=".") == [1234, 7]
    assert series(tmp_path, "1,234", "0,5") == [1.234, 0.5]
    assert series(tmp_path, "1.234", "7") == [1.234, 7]
    for mixed in (("1.5", "2,5"), ("1.234", "2,5"), ("1,234", "2.5")):
        with pytest.raises(SpreadskillError, match="--decimal"):
            series(tmp_path, *mixed)


def test_a_workbooks_own_numbers_do_not_depend_on_the_decimal_option(tmp_path):
    rows = [["time", "rain"], [dt.date(2020, 1, 1), 1.234], [dt.date(2020, 1, 2), "2,5"]]
    assert list(entries(read(saved(tmp_path, workbook(rows)), "observation", decimal=",")).values()) == [1.234, 2.5]


def test_a_missing_code_among_values_of_its_size_is_data(tmp_path):
    assert series(tmp_path, 1013, 999, 1002) == [1013, 999, 1002]
    assert series(tmp_path, -9500, -9999) == [-9500, -9999]
    assert series(tmp_path, 3, -9999, missing="nan") == [3, -9999]
    assert series(tmp_path, 3, -9999, -1, missing=-1) == [3, None, None]


def test_what_unpacks_past_a_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setitem(LIMITS, "bytes of table text", 100)
    monkeypatch.setitem(LIMITS, "table cells", 10)
    for content in (workbook(typed_rows(LONG)), frame(LONG).to_parquet()):
        with pytest.raises(SpreadskillError, match="the limit is 10"):
            read(saved(tmp_path, content))


def test_too_wide_a_table_is_refused(tmp_path):
    with pytest.raises(SpreadskillError, match="5,001 table columns"):
        read(saved(tmp_path, "time" + ",m" * 5000 + "\n2020-01-01" + ",1" * 5000))


def test_a_formula_without_a_result_is_not_missing(tmp_path):
    rows = [["date", "t", "twice"], ["2021-06-05", 1.5, "=B2*2"], ["2021-06-06", 2.5, "=B3*2"]]
    assert read(saved(tmp_path, workbook(rows)), "observation").left_out == ("twice",)
    with pytest.raises(SpreadskillError, match=r"row 4 has .*open and save the workbook"):
        read(saved(tmp_path, workbook([*rows, ["2021-06-07", "=B3+1"]])), "observation")


@pytest.mark.parametrize(("header", "value"), [("rh (%)", 55), ("rh", 0.55)])
def test_cells_shown_as_percentages_are_in_the_headers_units(tmp_path, header, value):
    book = openpyxl.Workbook()
    for row in (["date", header], ["2021-06-05", 0.55]):
        book.active.append(row)
    book.active["B2"].number_format = "0.0%"
    book.save(tmp_path / "rh.xlsx")
    assert list(entries(read(tmp_path / "rh.xlsx", "observation")).values()) == [value]
