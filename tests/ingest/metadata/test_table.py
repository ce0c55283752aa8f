import pytest

from eewd.core.errors import InputError
from eewd.core.inventory import FOREVER_NS
from eewd.ingest.metadata.spelling import parse_number, parse_time_ns
from eewd.ingest.metadata.table import read_table
from tests.ingest.records import T0_NS

COLUMNS = {"name": (), "latitude": ("lat",), "time": ()}
JANUARY_31_NOON_NS = T0_NS + (30 * 24 + 12) * 3600 * 10**9


@pytest.fixture
def table(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return read_table(tmp_path / "table.csv", COLUMNS, ("name", "latitude"))

    return read


@pytest.mark.parametrize(
    "text",
    [
        "name,latitude\nA,35.125\nB,-1.5",
        "Name;Latitude (°)\r\nA;35,125\r\nB;−1,5\r\n",
        "sep=;\nNAME;LAT\nA;35.125\nB;-1.5\n",
        'Our "best stations, 2026\n\nlat\tremark\tname\n35.125\tx\tA\n\t\t\n-1.5\t\tB\n',
        '"name", "latitude",,\n"A", "35,125",,\n\n# retired,0\n" B ","-1,5",,\n',
        "#name | latitude\nA | 35.125\n#name | latitude\nB | -1.5\n",
    ],
)
def test_every_layout_gives_the_same_rows(table, text):
    assert [(row.text("name"), row.number("latitude")) for row in table(text)] == [("A", 35.125), ("B", -1.5)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,height\nA,1", "no column named latitude"),
        ("name,lat,latitude\nA,1,2", "'lat' and 'latitude' are both latitude"),
        ("name,latitude\nA,35,5", "line 2: 3 values under 2"),
        ("name,latitude,remark\nA,35,5\nB,north,", "line 3: latitude 'north' is not a number"),
        ("Title\nname,latitude\n\nA,", "line 4: latitude is missing"),
        ('name,latitude\nA,"35,125"', "line 2: latitude '35,125' may be a fraction or thousands"),
        ("name;latitude\nA;1,5\nB;35.125", "line 3: latitude '35.125' may be a fraction or thousands"),
        ('name,latitude,remark\nA,1,"open\nB,2,\nC,3,', "line 2: .* quote that is not closed"),
    ],
)
def test_mistakes_are_named_with_their_line(table, text, message):
    with pytest.raises(InputError, match=message):
        [row.number("latitude") for row in table(text)]


@pytest.mark.parametrize("error", ["#DIV/0!", "#REF!", "#NAME?", "#VALUE!", "#N/A", "#WERT!", "#¡REF!", "#NV"])
def test_a_spreadsheets_error_in_the_first_cell_is_no_comment(table, error):
    with pytest.raises(InputError, match=r"line 3: name (is missing|.* is a spreadsheet's error)"):
        [row.text("name") for row in table(f"name,latitude\nA,1\n{error},2")]
    rows = table(f"ratio,name,latitude\n{error},A,1\n#retired!,B,2\n# NO!,C,3\n#CI,D,4")
    assert [row.text("name") for row in rows] == ["A"]


def test_a_legacy_code_page_matters_only_in_a_cell_that_is_used(table):
    first, second = table("name,latitude,site\nA,1,成都\n成都,2,", "gbk")
    assert first.text("name") == "A"
    with pytest.raises(InputError, match=r"line 3.*save the file as UTF-8"):
        second.text("name")


def test_a_misspelt_optional_column_is_pointed_out(table, caplog):
    table("name,latitude,times\nA,1,2026-01-01")
    assert "'times' is ignored" in caplog.text


def test_other_dates_in_the_table_settle_the_order_of_day_and_month(table):
    rows = table("name,latitude,time\nA,1,02/01/2026\nB,1,31/01/2026")
    assert rows[0].time_ns("time") == T0_NS + 86_400 * 10**9
    with pytest.raises(InputError, match="line 2: time '02/01/2026' may have the day or the month first"):
        table("name,latitude,time\nA,1,02/01/2026")[0].time_ns("time")


@pytest.mark.parametrize(
    "text",
    [
        "2026-01-31T12:00:00Z",
        "2026-01-31 12:00",
        "2026/1/31 12:00:00.000 UTC",
        "2026-01-31T20:00:00+08:00",
        "2026-01-31T06:30:00-0530",
        "20260131T120000Z",
        "31.01.2026 12:00:00,0",
        "1/31/2026 12:00 PM",
        "31-Jan-2026 12:00",
        "January 31, 2026, 12:00",
    ],
)
def test_date_spellings(text):
    assert parse_time_ns(text) == JANUARY_31_NOON_NS


def test_an_open_end_fits_64_bits():
    assert parse_time_ns("2599-12-31T23:59:59") == FOREVER_NS


@pytest.mark.parametrize("text", ["46053", "2026-02-30", "2026-01-31T25:00", "31/01/26", "2026-01-31 12:00 CST"])
def test_what_is_not_surely_a_date_is_refused(text):
    with pytest.raises(ValueError, match="write it like"):
        parse_time_ns(text)


@pytest.mark.parametrize(
    ("text", "mark", "value"),
    [
        ("3,996E+08", ",", 3.996e8),
        ("399.600.000", ",", 3.996e8),
        ("399,600,000.5", None, 399_600_000.5),
        ("1\u202f234,5", None, 1234.5),
        ("1,234", ".", 1234),
        ("1,234", ",", 1.234),
        ("0,125", None, 0.125),
        ("\uff14\uff0e\uff15", None, 4.5),
    ],
)
def test_number_spellings(text, mark, value):
    assert parse_number(text, mark) == value


@pytest.mark.parametrize("text", ["inf", "1e999", "1_0", "1,2,3", "1,234,56", "35.2N"])
def test_what_is_not_surely_a_number_is_refused(text):
    with pytest.raises(ValueError, match="not a number"):
        parse_number(text)
