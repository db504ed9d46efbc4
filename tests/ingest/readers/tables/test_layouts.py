"""Which column is what, and where each value ends up."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from support.tables import entries, read, saved

from spreadskill import SpreadskillError
from spreadskill.ingest.source.options import NeedsOption


@pytest.fixture
def table(tmp_path):
    """Reads the table whose lines are the words of a text."""
    return lambda text, *role, **options: read(saved(tmp_path, "\n".join(text.split())), *role, **options)


@pytest.mark.parametrize(
    ("text", "options", "case"),
    [
        ("init,valid_time,x2 2020-01-01,2020-01-02T06,1", {}, ("2020-01-01", 30, "hours")),
        ("init,date,x2 2020-01-01,2020-01-01T00:30,1", {}, ("2020-01-01", 30, "minutes")),
        ("time,step,valid_time,x2 2020-01-01,6,2020-01-01T06,1", {}, ("2020-01-01", 6, "hours")),
        ("valid_time,lead_days,x2 2020-03-01,2,1", {}, ("2020-02-28", 48, "hours")),
        ("init,lead,x2 2020-01-01,3,1", {"lead_unit": "days"}, ("2020-01-01", 72, "hours")),
        ("init,lead,x2 2020-01-01,36h,1", {}, ("2020-01-01", 36, "hours")),
        ("init,lead,x2 2020-01-01,P1DT6H,1", {}, ("2020-01-01", 30, "hours")),
        ("init,lead,x2 2020-01-01,2months,1", {}, ("2020-01-01", 2, "months")),
        ("init,forecastMonth,x2 2020-01-01,1,1", {}, ("2020-01-01", 0, "months")),
        ("init,target,x2 2020-11,2021-02,1", {}, ("2020-11-01", 3, "months")),
        ("init,target,x2 2020-11-01,2021-02-01,1", {}, ("2020-11-01", 3, "months")),
        ("init,target,x2 2020-11-01,2020-12-01,1", {"lead_unit": "hours"}, ("2020-11-01", 720, "hours")),
        ("init_date,init_hour,fhr,x2 20200101,12,6,1", {}, ("2020-01-01T12", 6, "hours")),
        ("init_date,init_time,fhr,x2 20200101,12:00,6,1", {}, ("2020-01-01T12", 6, "hours")),
        ("date,time,fhr,x2 20200101,1200,6,1", {"dim": "init=date"}, ("2020-01-01T12", 6, "hours")),
        ("year,month,day,hour,fhr,x2 2020,2,29,18,6,1", {"dim": "time=year"}, ("2020-02-29T12", 6, "hours")),
        ("year,x2 1959,1", {"month": 5, "lead": 1, "lead_unit": "months"}, ("1959-05-01", 1, "months")),
        ("date,x2 2020-01-03,1", {"init": "2020-01-01"}, ("2020-01-01", 48, "hours")),
        ("date,x2 2020-01-03,1 2020-01-04,1", {"init": "first"}, ("2020-01-03", 24, "hours")),
        ("lead_hours,x2 12,1", {"init": "2020-01-01"}, ("2020-01-01", 12, "hours")),
    ],
)
def test_inits_and_leads(table, text, options, case):
    source = table(text, **options)
    assert (*list(entries(source))[-1][:2], source.lead_unit) == case
    assert (source.variable, source.memberless, source.grid.kind) == ("x2", True, "series")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("date,lead_hours,v1 2020-01-01,6,1", {}, "--dim init=date or --dim time=date"),
        ("init,lead,v1 2020-01-01,6,1", {}, "--lead-unit"),
        ("init,v1 2020-01-01,1", {}, "--lead 48"),
        ("init,lead_days,v1 2020-01-01,6,1", {"lead_unit": "hours"}, "is in days"),
        ("init,lead_days,v1 2020-01-01,6,1", {"init": "2021-01-01"}, "in the options too"),
        ("init,lead_days,v1 2020-01-01,6,1", {"month": 5}, "bare years"),
        ("init,lead_days,v1 2020-01-01,,1", {}, "line 2 has nothing in column 'lead_days'"),
        ("init,lead_days,valid,v1 2020-01-01,1,2020-01-03,1", {}, "line 2 has a lead of 24 hours.* 48 hours after"),
        ("init,valid,v1 2020-01-03,2020-01-02,1", {}, "before its init"),
        ("init,valid,hour,v1 2020-01-01,2020-01-02,12,1", {}, "which date 'hour' belongs to"),
        ("when,lead_days,v1 2020-01-01,6,1", {}, "--dim init=when or --dim time=when"),
        ("when,lead_days,v1 43831,6,1", {"variable": "v1"}, "--dim init=NAME"),
        ("init,fhr,lat,v1 2020-01-01,6,50,1", {}, "--dim lon=NAME"),
        ("init,fhr,lat,latitude,lon,v1 2020-01-01,6,50,51,0,1", {}, "--dim lat=NAME"),
        ("init,fhr,t2m 2020-01-01,6,1", {"variable": "t2"}, "Did you mean 't2m'"),
        ("init,fhr,t2m 2020-01-01,6,1", {"level": 500}, "no column is a level"),
        ("init,fhr,m1,m1 2020-01-01,6,1,2", {"member_columns": "m*"}, "called 'm1'"),
        ("init,fhr,m1,m2,m3 2020-01-01,6,1,2,ERROR", {}, "'ERROR' in column 'm3'"),
        ("init,fhr,rain,wind 2020-01-01,6,T,1 2020-01-01,7,T,1 2020-01-01,8,3,1", {}, "'rain', 'wind' hold numbers"),
        ("init,fhr,model,v1 2020-01-01,6,a,1 2020-01-02,6,b,2", {}, "--select model=a.*--dim member=model"),
        ("init(CET),fhr,v1 2020-01-01T06:00,6,1", {}, "not in UTC"),
        ("1959,1,2 1960,3,4", {}, "3 columns and no header.*--columns"),
        ("1959,1,2 1960,3,4", {"columns": "year,obs"}, "3 columns, and --columns names 2"),
    ],
)
def test_what_is_unclear_or_contradictory_is_refused(table, text, options, message):
    with pytest.raises(SpreadskillError, match=message):
        table(text, **options)


def wide(table, names, **options):
    """The member that each column became, by the column's position."""
    numbers = ",".join(str(index) for index in range(names.count(",") + 1))
    source = table(f"init,fhr,{names} 2020-01-01,6,{numbers}", **options)
    return {value: key[2] for key, value in entries(source).items()}


@pytest.mark.parametrize(
    ("names", "options", "members"),
    [
        ("elevation,m2,obs,m1,id,mean,hres", {}, {1: 2, 3: 1}),
        ("control,p01,p02,t850", {}, {0: 0, 1: 1, 2: 2}),
        ("0,1,2", {}, {0: 0, 1: 1, 2: 2}),
        ("member_26,member_27", {}, {0: 26, 1: 27}),
        ("t2m_m1,t2m_m2,tp_m1,tp_m2,tp_control", {"variable": "tp"}, {2: 1, 3: 2, 4: 0}),
        ("GFS,elevation,ETA,wind", {"member_columns": "gfs,ETA"}, {0: "GFS", 2: "ETA"}),
        ("V3,V4,observation", {"member_columns": "V*"}, {0: 3, 1: 4}),
        ("GFS,ETA,elevation,obs,t2m_obs,mean", {"member_columns": "*"}, {0: "GFS", 1: "ETA"}),
        ("t2m_member01,t2m_member02,t2m", {"member_columns": "t2m*"}, {0: "t2m_member01", 1: "t2m_member02", 2: "t2m"}),
        ("elevation,forecast,obs,wind", {}, {1: 0}),
    ],
)
def test_members_in_columns(table, names, options, members):
    assert wide(table, names, **options) == members


@pytest.mark.parametrize("names", ["GFS,ETA", "t2m,wind", "p10,p50,p90", "f024,f048", "t850,t500", "day_1,day_2"])
def test_other_columns_are_members_only_when_the_user_says_so(table, names):
    with pytest.raises(NeedsOption, match=f"--member-columns {names},") as caught:
        wide(table, f"elevation,{names},obs,id")
    assert caught.value.options == {"member_columns": names.split(",")}


@pytest.mark.parametrize(
    ("labels", "members"),
    [("2 0 10", [0, 2, 10]), ("control p01 p02", [0, 1, 2]), ("GFS ETA", ["ETA", "GFS"]), ("c1 p1", ["c1", "p1"])],
)
def test_members_in_rows(table, labels, members):
    rows = " ".join(f"2020-01-01,6,{label},1" for label in labels.split())
    assert table(f"init,fhr,member,t2m {rows}").members == members


def test_the_file_name_gives_the_init_and_member(tmp_path):
    path = saved(tmp_path, "lead_hours,t2m\n6,1.5", "run_2020010112_p03.csv")
    assert entries(read(path, name_pattern="run_{init}_{member}.csv")) == {("2020-01-01T12", 6, 3, None): 1.5}


@pytest.mark.parametrize(
    ("names", "variable"),
    [("t2m,obs", "t2m"), ("t2m_fcst,t2m_obs", "t2m"), ("forecast,observed", ""), ("t2m_m1,obs", "t2m")],
)
def test_forecast_and_observation_of_one_file_meet(table, names, variable):
    text = f"init,lead_days,{names} 2020-01-01,2,1,9 2020-01-02,1,2,9 2020-01-02,2,3,NA"
    forecast, observed = table(text), table(text, "observation")
    assert forecast.variable == observed.variable == variable
    assert list(entries(forecast).values()) == [1, 2, 3]
    assert entries(observed) == {("2020-01-03", 0, 0, None): 9, ("2020-01-04", 0, 0, None): None}


def test_a_forecast_is_not_taken_for_an_observation(table):
    with pytest.raises(SpreadskillError, match="--dim observation=NAME"):
        table("init,lead_days,t2m 2020-01-01,2,1", "observation")


def test_rows_are_chosen_by_variable_level_and_any_column(table):
    text = """time,variable,level,source,units,value 2020-01-01,t,850,a,K,1 2020-01-01,t,500.0,a,K,2
        2020-01-01,t,500,b,K,3 2020-01-01,z,500,a,m,4"""
    for options, message in (({}, "t, z.*--variable"), ({"variable": "t"}, "--level")):
        with pytest.raises(SpreadskillError, match=message):
            table(text, "observation", **options)
    with pytest.raises(SpreadskillError, match=r"line 3 gives 2 and line 4 gives 3 .*--select source=a"):
        table(text, "observation", variable="t", level=500)
    source = table(text, "observation", variable="t", level=500, select="source=b")
    assert (source.variable, source.units, list(entries(source).values())) == ("t500", "K", [3])


def test_repeated_keys_must_agree(table):
    text = "time,station,t2m 2020-01-01,A,NA 2020-01-01,A,1 2020-01-01,B,5 2020-01-01,A,1.0"
    assert list(entries(table(text, "observation")).values()) == [1, 5]
    with pytest.raises(SpreadskillError, match=r"line 3 gives 1 and line 6 gives 2 .* 2020-01-01 00:00, station A"):
        table(f"{text} 2020-01-01,A,2", "observation")


@pytest.mark.parametrize(
    ("text", "time", "interval"),
    [
        ("year,rain 1999,1", "1999-01-01", "12 months"),
        ("year,month,rain 1999,Feb,1", "1999-02-01", "1 month"),
        ("month,rain 1999-02,1", "1999-02-01", "1 month"),
        ("time(CET),rain 1999-02-03T07:00+01:00,1", "1999-02-03T06", None),
        ("time(GMT),rain 1999-02-03T07:00,1", "1999-02-03T07", None),
        ("day,rain 1999-02-03,1", "1999-02-03", None),
        ("year,doy,rain 1999,60,1", "1999-03-01", None),
        ("date,year,month,rain 1999-02-03,1999,2,1", "1999-02-03", None),
        ("date,time,rain 1999-02-03,18:00,1", "1999-02-03T18", None),
        ("date,hour,minute,rain 1999-02-03,6,30,1", "1999-02-03T06:30:00", None),
    ],
)
def test_times_of_observations(table, text, time, interval):
    source = table(text, "observation")
    assert (entries(source), source.interval) == ({(time, 0, 0, None): 1}, interval)


@pytest.mark.parametrize(
    ("text", "options", "times"),
    [
        ("month,t2m 1,0 December,0", {}, ["2000-01-01", "2000-12-01"]),
        ("month,day,hour,t2m 2,29,6,0", {}, ["2000-02-29T06"]),
        ("doy,t2m 60,0 365,0", {}, ["2000-03-01", "2000-12-31"]),
        ("doy,t2m 60,0 366,0", {}, ["2000-02-29", "2000-12-31"]),
        ("date,t2m 1900-03-01,0", {}, ["2000-03-01"]),
        ("date,t2m 02-29,0", {"date_format": "%m-%d"}, ["2000-02-29"]),
    ],
)
def test_climatologies(table, text, options, times):
    assert [key[0] for key in entries(table(text, "climatology", **options))] == times


def test_a_column_for_each_month(table):
    source = table("Year,Jan,Feb,March,Annual 2020,1,2,3,9 2021,4,NA,6,9", "observation")
    assert {key[0][:7]: value for key, value in entries(source).items()} == {
        "2020-01": 1, "2020-02": 2, "2020-03": 3, "2021-01": 4, "2021-02": None, "2021-03": 6,
    }  # fmt: skip
    assert source.interval == "1 month"
    assert entries(table("station,Jan,Feb,Mar A,1,2,3", "climatology"))["2000-03-01", 0, 0, "A"] == 3


def test_rows_of_a_grid_are_weighted_by_latitude(table):
    source = table("lon,lat,land 350,60,1 10,60,0 350,0,0 10,0,1", "mask")
    assert {key[3]: value for key, value in entries(source).items()} == {
        (60, -10): 1,
        (60, 10): 0,
        (0, -10): 0,
        (0, 10): 1,
    }
    np.testing.assert_allclose(source.grid.weight, [1, 1, 0.5, 0.5])


def test_a_station_is_an_id_at_a_position(table):
    rows = ["2020-01-01,SHIP,48,-130,1", "2020-01-02,SHIP,47,-129,2", "2020-01-01,A,5,6,3", "2020-01-02,A,,,4"]
    for order in (rows, rows[::-1]):
        source = table(" ".join(["time,station,lat,lon,t2m", *order]), "observation")
        assert (source.grid.station, source.grid.lat.tolist()) == (("A", "SHIP", "SHIP"), [5, 47, 48])
        assert source.read(np.arange(2))[:, 0].tolist() == [[3, None, 1], [4, 2, None]]
    with pytest.raises(SpreadskillError, match=r"line 6 has 'SHIP'.*no position"):
        table(" ".join(["time,station,lat,lon,t2m", *rows, "2020-01-03,SHIP,,,5"]), "observation")


def test_a_ragged_table_is_spread_out_only_where_it_is_read():
    count = 20_000  # as a cube, 3 GB
    times = pd.date_range("2000-01-01", periods=count, freq="h")
    frame = pd.DataFrame({"station": [f"S{n:05}" for n in range(count)], "t2m": np.arange(count) + 0.5}, times)
    tracemalloc.start()
    values = pickle.loads(pickle.dumps(read(frame, "observation").read))(np.array([7, 19_999]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (values.count(), values[0, 0, 7], values[1, 0, 19_999]) == (2, 7.5, 19_999.5)
    assert peak < 50e6


def test_uwme_needs_one_message_and_loses_no_row(data):
    path = data / "uwme-srft" / "converted_srft.csv"
    with pytest.raises(NeedsOption, match=r"--member-columns CMCG,.*UKMO,.*--dim time=date.*--lead 48") as caught:
        read(path)
    raw = pd.read_csv(path, dtype={"date": str}, keep_default_na=False)
    valid = pd.to_datetime(raw.date, format="%Y%m%d%H").to_numpy()
    for source, columns, time in (
        (read(path, **caught.value.options), raw.columns[:8], valid - np.timedelta64(48, "h")),
        (read(path, "observation"), ["observation"], valid),
    ):
        grid, values = source.grid, source.read(np.arange(len(source.time)))
        points = {place: point for point, place in enumerate(zip(grid.station, grid.lat, grid.lon, strict=True))}
        point = [points[place] for place in zip(raw.station.str.strip(), raw.latitude, raw.longitude, strict=True)]
        assert values.count() == raw[columns].size
        np.testing.assert_allclose(values.filled(0)[np.searchsorted(source.time, time), :, point], raw[columns], 1e-15)


def test_verif_text(tmp_path):
    header = "# units: $^oC$\ndate hour leadtime location lat lon elev obs fcst e0 e1\n"
    path = saved(tmp_path, header + "20210605 12 6 3 50 10 9 1 2 3 -999\n20210605 12 18 3 50 10 9 5 6 7 8\n")
    options = {"dim": {"init": "date"}, "lead_unit": "hours", "missing": -999}
    found = read(path, member_columns="e*", **options)
    assert found.units == "°C"
    assert entries(found) == {
        ("2021-06-05T12", lead, member, "3"): value
        for lead, member, value in [(6, 0, 3), (6, 1, None), (18, 0, 7), (18, 1, 8)]
    }
    assert entries(read(path, "observation", **options)) == {
        ("2021-06-05T18", 0, 0, "3"): 1,
        ("2021-06-06T06", 0, 0, "3"): 5,
    }


def test_matched_pairs_of_met(tmp_path):
    header = "FCST_LEAD FCST_VALID_BEG OBS_LEAD OBS_VALID_BEG FCST_VAR FCST_UNITS OBS_SID OBS_LAT OBS_LON FCST OBS\n"
    rows = [
        f"{lead} 20210610_120000 000000 20210610_113000 TMP K 007 43 -89 {lead[:2]} 3\n"
        for lead in ("060000", "1200000")
    ]
    path, options = saved(tmp_path, header + "".join(rows)), {"dim": {"time": "FCST_VALID_BEG"}}
    assert entries(read(path, **options)) == {("2021-06-10T06", 6, 0, "007"): 6, ("2021-06-05T12", 120, 0, "007"): 12}
    assert entries(read(path, "observation", variable="OBS", **options)) == {("2021-06-10T12", 0, 0, "007"): 3}
