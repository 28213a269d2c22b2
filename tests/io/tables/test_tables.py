import pytest

from hpcwind import InputError, InputWarning, load_case
from hpcwind.io.tables.writer import csv_text
from tests.support.cases import CURVE, tiny, write_case
from tests.support.reading import read_points
from tests.support.tables import saved, with_curve

POINTS = [[423974.5, 6151447.25], [424042, 6150891]]


PLAIN = "x,y\n423974.5,6151447.25\n424042,6150891\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac-roman"]
)
def test_encodings(tmp_path, encoding):
    assert read_points(saved(tmp_path, "Parc éolien Süd\n" + PLAIN, encoding)).tolist() == POINTS


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "   "),
        PLAIN.replace(",", " | "),
        f"```csv\n{PLAIN}```\n",
        PLAIN.replace("423974.5", "４２３９７４．５"),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.partition("\n")[2],
        "sep=;\nX;Y\n423.974,5;6.151.447,25\n424.042;6.150.891\n",
        'x,y\n"423,974.5","6,151,447.25"\n"424,042","6,150,891"\n',
        'x,y\n"423974,5","6151447,25"\n424042,6150891\n',
        "x;y\n423\xa0974,5;6 151 447,25\n424'042;6'150'891\n",
        "Layout, x and y\n\nName,Northing (m),EASTING [m],Note\n"
        "A,6151447.25,423974.5,new\n,,,\n\nB,6150891,424042,\n",
        "id,x,y\n,m,m\n1,423974.5,6151447.25\n# moved\n2,4.24042E+05,6150891\nTotal,848016.5,12302338.25\n",
        "x_km,y (km)\n423.9745,6151.44725\n424.042,6150.891\n",
    ],
)
def test_the_same_points_as_people_save_them(tmp_path, text):
    assert read_points(saved(tmp_path, text)).ravel() == pytest.approx(sum(POINTS, []), abs=1e-8)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1,2\n3,four\n", "line 3, column y: 'four' is not a number"),
        ("x,y\n1,2\n3,\n", "line 3, column y: the value is missing"),
        ("x,y\n1,2\n3,nan\n", "line 3, column y"),
        ("x,y\n1,2\n#DIV/0!,4\n", "line 3, column x"),
        ("x,y\n1,5,2,5\n", "line 2: has more values"),
        ("x;y\n1.250;2\n", "'1.250' may have a decimal mark or a thousands separator"),
        ("x;y\n1.25;2.5\n3,5;1\n", "line 3.*does not fit the file's decimal mark"),
        ("a,b\n1,2\n", "no header row has the columns x, y"),
        ("x,X,y\n1,2,3\n", "could each be x"),
        ("x,y\n", "no rows of numbers"),
        ("\n", "is empty"),
        ("PK\x03\x04", "workbook"),
    ],
)
def test_errors_name_the_file_and_the_place(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"table\.csv.*{message}"):
        read_points(saved(tmp_path, text))


def test_a_curve_in_other_units_and_order(tmp_path):
    rows = zip(*CURVE.values(), strict=True)
    text = "Ct [-];Wind Speed [m/s];Cp;Power [MW]\n" + "".join(
        f"{c};{s};0.4;{p / 1000}\n" for s, p, c in reversed(list(rows))
    )
    assert (
        with_curve(tmp_path, text).fingerprint
        == tiny(turbine={"rotor_diameter_m": 100, "curve": CURVE}).fingerprint
    )


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("3,0,0.8\n12,3000000,0.5\n", "look like watts"),
        ("3,0,0.8\n12,3,0.5\n", "look like MW"),
        ("3,0,0.8\n12,3000,50\n", "line 3: ct"),
    ],
)
def test_a_curve_in_the_wrong_unit(tmp_path, rows, message):
    with pytest.raises(InputError, match=rf"table\.csv.*{message}"):
        with_curve(tmp_path, "speed,power,ct\n" + rows)


def test_sectors_by_compass_point_in_percent(tmp_path):
    saved(
        tmp_path,
        "Sector\tA (m/s)\tk\tFreq. [%]\nW\t12\t2,4\t40 %\nN\t9\t2\t10 %\nS\t11\t2,2\t30 %\nE\t10\t2\t20 %\n",
    )
    assert (
        load_case(write_case(tmp_path, wind__sectors={"file": "table.csv"})).fingerprint == tiny().fingerprint
    )


def test_numbered_sectors_are_not_taken_for_degrees(tmp_path):
    saved(tmp_path, "sector,f,A,k\n1,1,9,2\n2,2,10,2\n3,3,11,2.2\n4,4,12,2.4\n")
    with pytest.raises(InputError, match="sector numbers"):
        load_case(write_case(tmp_path, wind__sectors={"file": "table.csv"}))


@pytest.mark.parametrize(
    "text",
    [
        "direction,speed,probability\n0,5,0.1\n180,9,0.4\n0,9,0.2\n180,5,0.3\n",
        "Mast 3\nDirection;5;9;Total\n0;10;20;30\n180;30;40;70\nTotal;40;60;100\n",
        "speed \\ direction,180,360\n5,3,1\n9,4,2\n",
    ],
)
def test_wind_tables(tmp_path, text):
    saved(tmp_path, text)
    inline = {"direction_deg": [0, 180], "speed_ms": [5, 9], "probability": [[1, 2], [3, 4]]}
    case = load_case(write_case(tmp_path, wind={"table": {"file": "table.csv"}}))
    assert case.fingerprint == tiny(wind={"table": inline}).fingerprint


def test_a_matrix_column_with_a_bad_speed_is_not_dropped(tmp_path):
    saved(tmp_path, "direction,5,n/a\n0,1,2\n180,3,4\n")
    with pytest.raises(InputError, match="line 1, column speed_ms: 'n/a' is not a number"):
        load_case(write_case(tmp_path, wind={"table": {"file": "table.csv"}}))


def test_a_time_series_with_gaps(tmp_path):
    saved(
        tmp_path,
        "Time,WS,WD\n2020-01-01 00:00,7.2,268\n2020-01-01 01:00,,270\n"
        "2020-01-01 02:00,-999.0,3\n2020-01-01 03:00,9.9,2\n",
    )
    with pytest.warns(InputWarning, match="left out 2 of 4 rows"):
        wind = load_case(write_case(tmp_path, wind={"series": {"file": "table.csv"}})).wind
    used = [
        (wind.sector_deg[s], wind.speed_ms[u])
        for s, u in zip(*wind.sector_probability.nonzero(), strict=True)
    ]
    assert used == [(0, 9.9), (270, 7.2)]


def test_text_written_to_csv_stays_text():
    text = csv_text([{"type": "=1+1", "cost": -2.5}, {"type": 'a,"b"', "cost": None}])
    assert text.splitlines() == ["type,cost", "'=1+1,-2.5", '"a,""b""",']
