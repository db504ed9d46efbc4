"""The lines above and below a table, time zones, and cells that are no plain numbers."""

import pytest
from support.tables import entries, observed, read, saved

from spreadskill import SpreadskillError
from spreadskill.ingest.source.options import NeedsOption

ROWS = ["2021-06-05,1.5", "2021-06-06,2.5"]
VALUES = {"2021-06-05": 1.5, "2021-06-06": 2.5}


def source_of(folder, *lines, role="observation", **options):
    return read(saved(folder, "\n".join(lines) + "\n"), role, **options)


@pytest.mark.parametrize(
    "footer",
    [["Total,4"], ["Summe,4", "Mittel,2"], ["", "Source: the district office, 2021"], ["(c) 2021,"], ["-99.9", "END"]],
)
def test_a_footer_is_left_out_and_named(tmp_path, footer):
    assert observed(tmp_path, "date,rain", *ROWS, *footer) == VALUES
    assert next(filter(None, footer))[:4] in source_of(tmp_path, "date,rain", *ROWS, *footer).notes[-1]


@pytest.mark.parametrize("last", ["Oslo,,3", "Oslo,2021-06", "Os", "Oslo,7 June,3", "Bodø,NA,3"])
def test_a_faulty_last_row_is_no_footer(tmp_path, last):
    with pytest.raises(SpreadskillError, match="line 4 has"):
        observed(tmp_path, "station,date,rain", *(f"Oslo,{row}" for row in ROWS), last)


@pytest.mark.parametrize(
    "top",
    [
        ["Station,Oslo", "Latitude,59.9", "Longitude,-10.7", "Units,mm", "Dato,Nedbør"],
        ["# site: Oslo", "# lat=59.9N lon=10.7W", "# rain: daily sum (mm)", "date,rain"],
        ["Daily rain in mm", "station_id,latitude,longitude", "Oslo,59.9,-10.7", "", "date,rain"],
    ],
)
def test_lines_above_the_header_give_the_place_and_units(tmp_path, top):
    source = source_of(tmp_path, *top, *ROWS)
    assert entries(source) == {(time, 0, 0, "Oslo"): value for time, value in VALUES.items()}
    assert (*source.grid.lat, *source.grid.lon, source.units) == (59.9, -10.7, "mm")
    assert "but for the station" in source.notes[-1]


def test_columns_and_options_overrule_the_lines_above(tmp_path):
    top = ["# station: all", "# elevation (ft): 90"]
    source = source_of(tmp_path, *top, "station,date,rain", "A,2021-06-05,1")
    assert (source.grid.station, source.units) == (("A",), None)
    assert source_of(tmp_path, *top, "date,rain", *ROWS, ignore_columns="station").grid.kind == "series"


def test_joined_files_of_two_stations_are_refused(tmp_path):
    with pytest.raises(SpreadskillError, match="station as 'A' and as 'B'"):
        observed(tmp_path, "# station: A", "date,rain", ROWS[0], "# station: B", "date,rain", ROWS[1])


def test_lines_above_the_header_give_the_init_and_member(tmp_path):
    source = source_of(tmp_path, "# Issued: 2021-06-05 12:00", "# member: 3", "lead_hours,t2m", "6,1", role="forecast")
    assert entries(source) == {("2021-06-05T12", 6, 3, None): 1}


def test_names_and_units_in_two_comment_lines(tmp_path):
    lines = ["#YY MM DD hh mm WSPD ATMP", "#yr mo dy hr mn m/s degC", "2021 06 05 18 30 6.5 9", "2021 06 05 19 00 MM 9"]
    assert observed(tmp_path, *lines, variable="WSPD") == {"2021-06-05T18:30:00": 6.5, "2021-06-05T19": None}
    assert source_of(tmp_path, *lines, variable="WSPD").units == "m/s"


@pytest.mark.parametrize(
    ("lines", "zone"),
    [
        (["time,zone,t2m", "2021-06-05 12:00,JST,7"], "zone"),
        (["time,utc_offset,t2m", "2021-06-05 12:00,9,7"], "utc_offset"),
        (["date,hour (JST),t2m", "2021-06-05,12,7"], "JST"),
        (["All times are UTC+9", "time,t2m", "2021-06-05 12:00,7"], "UTC+9"),
        (["time,t2m", "2021-06-05 12:00,7", "Clock time in Asia/Tokyo"], "Asia/Tokyo"),
        (["elevation,utc_offset_seconds,timezone", "40,32400,JST", "time,t2m", "2021-06-05T12:00,7"], "+09:00"),
    ],
)
def test_a_zone_is_asked_about_wherever_it_stands(tmp_path, lines, zone):
    with pytest.raises(NeedsOption, match="--time-zone") as caught:
        observed(tmp_path, *lines)
    assert caught.value.options == {"time_zone": zone}
    assert observed(tmp_path, *lines, time_zone=zone) == {"2021-06-05T03": 7}
    assert observed(tmp_path, *lines, time_zone="UTC") == {"2021-06-05T12": 7}


@pytest.mark.parametrize(
    "top", [["# saved 2021-07-01 09:30 EST"], ["elevation,utc_offset_seconds,timezone", "40,0,GMT"]]
)
def test_lines_that_name_no_other_zone_for_the_rows(tmp_path, top):
    assert observed(tmp_path, *top, "time,t2m", "2021-06-05 12:00,7") == {"2021-06-05T12": 7}


@pytest.mark.parametrize(
    "lines", [["Time zone: Eastern", "time,t2m", "2021-06-05 12:00,7"], ["time,zone,t2m", "2021-06-05 12:00,Eastern,7"]]
)
def test_a_zone_of_any_name_is_asked_about(tmp_path, lines):
    with pytest.raises(NeedsOption, match=r"Eastern.*like --time-zone"):
        observed(tmp_path, *lines)


def test_days_need_no_zone(tmp_path):
    assert observed(tmp_path, "# timezone: Asia/Tokyo", "date,rain", *ROWS) == VALUES


def test_the_hour_that_clocks_show_twice(tmp_path):
    lines = ["time,tz,t2m", "2021-11-07 01:00,PDT,1", "2021-11-07 01:00,PST,2"]
    assert observed(tmp_path, *lines, time_zone="tz") == {"2021-11-07T08": 1, "2021-11-07T09": 2}
    with pytest.raises(SpreadskillError, match=r"line 2 .* skip or show twice"):
        observed(tmp_path, *lines, time_zone="America/Los_Angeles")
    with pytest.raises(SpreadskillError, match="no known time zone"):
        observed(tmp_path, *lines, time_zone="Pacific")


def amounts(folder, *cells, name="rain", **options):
    rows = [f"2021-06-{day:02},{cell}" for day, cell in enumerate(cells, 1)]
    return list(observed(folder, f"date,{name}", *rows, **options).values())


def test_a_trace_is_nothing_and_a_mark_is_missing(tmp_path):
    assert amounts(tmp_path, 0.5, "T", " Trace", "M", "***", "---") == [0.5, 0, 0, None, None, None]


def test_a_flag_after_some_numbers_is_no_unit(tmp_path):
    with pytest.raises(SpreadskillError, match=r"'2\.5C'.*no number"):
        amounts(tmp_path, 1.5, "2.5C")


@pytest.mark.parametrize(
    ("cells", "code"), [((0, 0.3, 99.99), 99.99), ((4, 99, 7, 99), 99), ((0, 5, -1), -1), ((3, 999.99), 999.99)]
)
def test_a_code_among_amounts_is_asked_about(tmp_path, cells, code):
    with pytest.raises(NeedsOption, match=f"--missing {code};") as caught:
        amounts(tmp_path, *cells)
    assert amounts(tmp_path, *cells, **caught.value.options) == [None if cell == code else cell for cell in cells]


@pytest.mark.parametrize(
    ("name", "cells"), [("rh", (60, 99.99)), ("rain", (0, 2, 99.9)), ("t2m", (0, 5, -1)), ("rain_anom", (0, 5, -1))]
)
def test_values_that_look_like_codes(tmp_path, name, cells):
    assert amounts(tmp_path, *cells, name=name) == list(cells)


def test_aligned_text_with_units_under_some_names_and_words_after_some_rows(tmp_path):
    lines = [
        "yyyy  mm   tmax   rain",
        "           degC     mm",
        "2021   5   17.5*  40.5",
        "2021   6   21.5   12.0#  Provisional",
    ]
    assert observed(tmp_path, *lines, variable="tmax") == {"2021-05-01": 17.5, "2021-06-01": 21.5}
    source = source_of(tmp_path, *lines, variable="rain")
    assert source.units == "mm" and "line 4 ('Provisional')" in source.notes[-1]


def test_a_legend_beside_the_first_rows(tmp_path):
    lines = ["date;rain;;Legend", "2021-06-04;0.5;;Checked by hand", *(row.replace(",", ";") for row in ROWS)]
    assert observed(tmp_path, *lines) == {"2021-06-04": 0.5, **VALUES}


@pytest.mark.parametrize(("said", "units"), [("in 0.1 graden Celsius", "0.1 degC"), ("tenths of mm", "0.1 mm")])
def test_values_in_tenths_say_so_in_their_units(tmp_path, said, units):
    assert source_of(tmp_path, f"# TG = daily ({said})", "date,TG", "2021-06-05,164").units == units


def test_a_legend_gives_the_units_and_the_source_is_no_station(tmp_path):
    legend = ["01-06 STAID: Station identifier", "24-28 TG : mean temperature in 0.1 &#176;C"]
    rows = ["STAID, SOUID, DATE, TG, Q_TG", "17,100017,19600101,106,0", "17,100017,19600102,61,0"]
    found = source_of(tmp_path, *legend, *rows, variable="TG")
    assert (found.grid.station, found.units) == (("17",), "0.1 degC")


@pytest.mark.parametrize("header", ["Tid(norsk normaltid)", "Zeit (Ortszeit)", "Time (lokal)"])
def test_local_time_in_other_languages_is_asked_about(tmp_path, header):
    with pytest.raises(NeedsOption, match="--time-zone"):
        observed(tmp_path, f"{header};t", "18.03.2022 01:00;6", "18.03.2022 02:00;7")


def test_remarks_beside_the_first_rows(tmp_path):
    above = ["Luft;momentan, 1 gång/tim", "1999-03-01 00:00:00;2021-10-01 00:00:00;3;57;11"]
    rows = ["Datum;t;Kvalitet;;Not:", "2021-06-04;1;G;;Data", *(f"{row.replace(',', ';')};G" for row in ROWS)]
    assert observed(tmp_path, *above, *rows) == {"2021-06-04": 1} | VALUES


def test_a_quality_code_after_a_comma_is_no_decimal(tmp_path):
    with pytest.raises(SpreadskillError, match="quality code"):
        observed(tmp_path, "date,TMP,SLP", '2021-06-05,"+0061,5","10032,5"', variable="SLP")


def test_units_in_fullwidth_brackets(tmp_path):
    assert source_of(tmp_path, "date,雨（mm）", *ROWS).units == "mm"


@pytest.mark.parametrize("order", [1, -1])
def test_a_time_zone_is_for_the_times_without_an_offset(tmp_path, order):
    rows = ["2021-06-05T12:00+02:00,1", "2021-06-06T12:00,2"][::order]
    assert observed(tmp_path, "time,t", *rows, time_zone="+05:00") == {"2021-06-05T10": 1, "2021-06-06T07": 2}


def test_a_year_of_two_digits_is_not_far_ahead(tmp_path):
    found = observed(tmp_path, "date,t", "1/2/68,1", "1/2/05,2", date_format="%m/%d/%y")
    assert found == {"1968-01-02": 1, "2005-01-02": 2}


@pytest.mark.parametrize(("cell", "station"), [('="03772"', "03772"), (' "Oslo, Blindern"', "Oslo, Blindern")])
def test_quotes_that_do_not_open_their_cell(tmp_path, cell, station):
    assert source_of(tmp_path, "date,t,station", *(f"{row},{cell}" for row in ROWS)).grid.station == (station,)
