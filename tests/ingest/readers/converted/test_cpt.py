"""Synthetic files of the Climate Predictability Tool."""

import pytest
from numpy import nan
from numpy.testing import assert_array_equal
from support.gridded import dates, source, values

from spreadskill import SpreadskillError

GRID = "cpt:nrow=1, cpt:ncol=2, cpt:row=Y, cpt:col=X, cpt:units=mm, cpt:missing=-9."
SITES = "cpt:field=rain, cpt:nrow=2, cpt:ncol=2, cpt:col=station, cpt:row=T, cpt:units=mm;cpt:missing=-9"


@pytest.fixture
def cpt(tmp_path):
    def write(*lines, encoding="utf-8"):
        text = "\r\n".join(["xmlns:cpt=http://iri.columbia.edu/CPT/v10/\t\t", "cpt:nfields=1", *lines, ""])
        (path := tmp_path / "f.tsv").write_bytes(text.encode(encoding))
        return path

    return write


def block(tags, row="1\t2"):
    return f"{tags}\n\t30.\t31.\n 5.5\t{row}"


@pytest.mark.parametrize(
    ("season", "start", "interval"),
    [
        ("2001-06", "2001-06-01", "1 month"),
        ("2001-06/09", "2001-06-01", "4 months"),
        ("2001-12/2002-02", "2001-12-01", "3 months"),
        ("2001-12/02", "2001-12-01", "3 months"),
        ("2001-6-1/2001-8-31", "2001-06-01", "3 months"),
        ("2001-06-01T00:00/2001-09-01T00:00", "2001-06-01", "3 months"),
        ("2001-06-05/11", "2001-06-05", "168 hours"),
        ("2001-06-28/07-04", "2001-06-28", "168 hours"),
        ("2001-06-05", "2001-06-05", "24 hours"),
        ("2001", "2001-01-01", "12 months"),
    ],
)
def test_seasons_are_keyed_by_their_start(cpt, season, start, interval):
    found = source(cpt(block(f"cpt:field=rain, cpt:T={season}, {GRID}", "-9.000\t2")), "observation")
    assert (found.time[0], found.interval, found.variable, found.units) == (dates(start), interval, "rain", "mm")
    assert_array_equal([values(found)[0, 0], found.grid.lat, found.grid.lon], [[nan, 2], [5.5, 5.5], [30, 31]])


@pytest.mark.parametrize("later", ["cpt:S=2002-11-01T00:00, ", "", "cpt:S=2001-11-01T00:00, cpt:L=2.5 months, "])
def test_later_blocks_keep_the_tags_and_the_lead(cpt, later):
    first = f"cpt:field=rain, cpt:L=2.5 months, cpt:S=2001-11-01T00:00, cpt:T=2001-12/2002-02, {GRID}"
    found = source(cpt(block(first), block(f"{later}cpt:T=2002-12/2003-02", "3\t4")))
    assert_array_equal(found.time, dates("2001-11-01", "2002-11-01"))
    assert (found.lead.tolist(), found.lead_unit, values(found).ravel().tolist()) == ([1, 1], "months", [1, 2, 3, 4])


@pytest.mark.parametrize("tag", ["z", "P"])
def test_fields_members_and_levels(cpt, tag):
    blocks = [block(f"cpt:field=rain, cpt:T=2001-06, {GRID}")]
    blocks += [
        block(f"cpt:field=u, cpt:S=2001-05-01, cpt:T=2001-06, cpt:{tag}={z} hPa, cpt:M={m}", f"{z}\t{m}")
        for z in (850, 200)
        for m in (1, 2)
    ]
    found = source(cpt(*blocks), variable="u", level=200)
    assert (found.variable, found.units, found.members) == ("u200", None, [1, 2])
    assert values(found).tolist() == [[[200, 1], [200, 2]]]
    with pytest.raises(SpreadskillError, match="rain, u"):
        source(cpt(*blocks))


@pytest.mark.parametrize(("gap", "encoding"), [("\t", "utf-16"), ("  ", "utf-8-sig")])
def test_stations(cpt, gap, encoding):
    rows = ["|007|B", "cpt:X|36|37", "cpt:Y|-1|-2", "cpt:elev||", "2001-03/05|1|-9|", "2002-03/05|3|4"]
    found = source(cpt(SITES, *(row.replace("|", gap) for row in rows), encoding=encoding), "observation")
    assert (found.grid.station, found.grid.lat.tolist(), found.interval) == (("007", "B"), [-1, -2], "3 months")
    assert_array_equal(values(found).ravel(), [1, nan, 3, 4])


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([SITES, "\tA\tB", "2001-03\t1\t2"], "line 3 is not the 2 rows"),
        (["cpt:T\t2001-06\t2002-06", block(f"cpt:T=2001-06, {GRID}")], "lacks some of the 2 dates"),
        ([block(f"cpt:T=2001-06, cpt:C=1, {GRID}")], "probabilities"),
        ([block(f"cpt:T=2001-13, {GRID}")], "no date or season"),
        ([block(GRID)], "has no cpt:T"),
        ([block(f"cpt:T=2001-06, {GRID}", "1\tx")], "else than numbers"),
        ([block(f"cpt:T=2001-06, {GRID}"), block("cpt:T=2001-06", "5\t6")], "other values"),
        ([block(f"cpt:T=2001-06, {GRID}"), block("cpt:T=2002-06").replace("31.", "32")], "other places"),
        ([], "no line of CPT tags"),
    ],
)
def test_refusals(cpt, lines, message):
    with pytest.raises(SpreadskillError, match=f"f.tsv: .*{message}"):
        source(cpt(*lines), "observation")
