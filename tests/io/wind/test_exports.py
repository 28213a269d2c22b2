"""Wind series as loggers and data services write them. The forms are theirs, and the values made up."""

import gzip
import zipfile

import numpy as np
import openpyxl
import pytest

from hpcwind import InputError, load_case
from hpcwind.io.files import raw
from hpcwind.io.files.input_file import InputFile
from hpcwind.io.tables import reader
from hpcwind.io.tables.columns import DIRECTION, SPEED
from tests.support.cases import write_case
from tests.support.commands import needs
from tests.support.reading import TURBINE, read_points, with_warnings

RECORDS = [(8.0, 270.0), (10.0, 270.0), (6.0, 180.0), (12.0, 90.0)]
MAST = {"columns": {"speed": "Spd80mN", "direction": "Dir78mS"}}
MAST_HEADER = "Timestamp,Spd80mN,Spd80mS,Spd80mNStd,Dir78mS,Dir78mSStd,Dir38mS"
MAST_ROW = "2030-01-01 00:00,{s},1.5,0.7,{d},4,7"
AT_100 = {"columns": {"speed": "wind speed at 100m (m/s)", "direction": "Wind Direction at 100m"}}
EXPORTS = {
    "mast": (MAST_HEADER, MAST_ROW, MAST),
    "logger": (
        f'"TOA5","mast","CR1000"\n{MAST_HEADER}\nTS,Metres/Second,Metres/Second,m/s,Deg,Deg,Deg\n,Avg,Avg,Std,WVc,WVc,WVc',
        MAST_ROW,
        MAST,
    ),
    "windographer": (
        "Created by Windographer\n\nElevation = 0 m\nCalm threshold = 0 m/s\n\n"
        "Date/Time\tSpeed 80 m A [m/s]\tSpeed 80 m A SD [m/s]\tDirection 78 m [°]",
        "1/1/2030 00:00\t{s}\t9999\t{d}",
        {},
    ),
    "wind toolkit": (
        "SiteID,1,Site Timezone,-5,Longitude,-70.5,Latitude,41.0\nYear,Month,Day,Hour,Minute,wind speed "
        "at 80m (m/s),"
        "wind speed at 100m (m/s),wind direction at 80m (deg),wind direction at 100m (deg)",
        "2030,1,1,0,0,3.3,{s},17,{d}",
        AT_100,
    ),
    "open-meteo": (
        "latitude,longitude,elevation,utc_offset_seconds,timezone\n55.5,7.8,0.0,0,GMT\n\n"
        "time,wind_speed_100m (km/h),wind_direction_100m (°),wind_gusts_10m (km/h)",
        "2030-01-01T00:00,{kmh},{d},70",
        {},
    ),
    "era5": ("valid_time,u100,v100,t2m,latitude,longitude", "2030-01-01 00:00:00,{u},{v},280,55.5,7.75", {}),
    "era5 at two heights": (
        "valid_time,u10,v10,100m_u_component_of_wind,100m_v_component_of_wind",
        "2030-01-01,1,2,{u},{v}",
        {"columns": {"U": "100m_u_component_of_wind", "v": "100m_v_component_of_wind"}},
    ),
    "headers of its own": (
        "t;Messwert 7;Fahne",
        "1;{kmh};{d}",
        {"columns": {"speed": "messwert 7", "direction": "Fahne"}, "units": {"speed": "KM/H"}},
    ),
}


def export(header, row):
    parts = [(-s * np.sin(np.radians(d)), -s * np.cos(np.radians(d))) for s, d in RECORDS]
    rows = [
        row.format(s=s, d=d, kmh=round(3.6 * s, 6), u=u, v=v)
        for (s, d), (u, v) in zip(RECORDS, parts, strict=True)
    ]
    return "\n".join([header, *rows, ""])


def wind_of(folder, name, **choice):
    case = write_case(folder, wind={"series": {"file": name, **choice}}, turbine=TURBINE)
    return with_warnings(load_case, case)[0].wind


def assert_is_the_records(wind):
    assert (wind.mean_speed_ms, wind.main_direction_deg) == pytest.approx((9, 270))
    assert wind.sector_probability.sum(axis=1)[[9, 18, 27]] == pytest.approx([0.25, 0.25, 0.5])


@pytest.mark.parametrize("packing", ["csv", "csv.gz", "zip"])
@pytest.mark.parametrize("form", EXPORTS)
def test_an_export_loads_unchanged(tmp_path, form, packing):
    header, row, choice = EXPORTS[form]
    data, path = export(header, row).encode(), tmp_path / f"wind.{packing}"
    path.write_bytes(gzip.compress(data) if packing == "csv.gz" else data)
    if packing == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("download/series.csv", data)
    assert_is_the_records(wind_of(tmp_path, path.name, **choice))


def test_sams_line_of_heights_is_no_record(tmp_path):
    header = (
        "1,city,ST,USA,2030,41,-70,0,1,8760\nWIND Toolkit "
        "data\nTemperature,Speed,Direction\nC,m/s,Degrees\n40,40,40"
    )
    (tmp_path / "wind.srw").write_text(export(header, "9,{s},{d}"))
    assert_is_the_records(wind_of(tmp_path, "wind.srw"))


def test_era5_as_netcdf(tmp_path):
    netcdf = needs("netCDF4")
    for name, points in (("one.nc", 1), ("four.nc", 4)):
        with netcdf.Dataset(tmp_path / name, "w") as dataset:
            dataset.createDimension("valid_time", 4), dataset.createDimension("latitude", points)
            for part, trig in (("u100", np.sin), ("v100", np.cos)):
                variable = dataset.createVariable(part, "f8", ("valid_time", "latitude"))
                variable[:], variable.units = (
                    [[-s * trig(np.radians(d))] * points for s, d in RECORDS],
                    "m s**-1",
                )
    assert_is_the_records(wind_of(tmp_path, "one.nc"))
    with pytest.raises(InputError, match="varies with 'latitude'"):
        wind_of(tmp_path, "four.nc")


@pytest.mark.parametrize(
    ("header", "choice", "message"),
    [
        (
            MAST_HEADER,
            {},
            "'Dir78mS' and 'Dir38mS' could each .* 'Spd80mN' and 'Spd80mS' could each .*columns: {",
        ),
        (MAST_HEADER, {"columns": {"speed": "Spd80mN"}}, "'Dir78mS' and 'Dir38mS' could each be"),
        (MAST_HEADER, {"columns": {"speed": "Spd81mN"}}, "no column 'Spd81mN'. Did you mean 'Spd80mN'"),
        (MAST_HEADER, {"columns": {"sped": "Spd80mN"}}, "no column 'sped' is read.*'speed'"),
        (MAST_HEADER, {"columns": {"speed": "Spd80mN", "u": "Spd80mS"}}, "do not go together"),
        ("t,u10,v10,u100,v100,a,b", {}, "'u10' and 'u100' could each be .*columns: {u"),
        ("t,u10,v10,u100,v100,a,b", {"columns": {"u": "u10", "v": "v100"}}, "different heights"),
        ("t,ws (Bft),a,b,wd,c,e", {"columns": {"speed": "ws"}}, "'bft' is not understood"),
        ("t,ws (0.1 m/s),a,b,wd,c,e", {"columns": {"speed": "ws"}}, "'0.1' is not understood"),
        ("t,ws (kn),a,b,wd,c,e", {"units": {"speed": "m/s"}}, "in kn, but `units` says m/s"),
        ("t,ws,a,b,wd,c,e", {"units": {"speed": "Bft"}}, "'Bft' is no unit"),
        ("t,ws,a,b,wd,c,e", {"sheet": "wind"}, "no 'sheet or layer' to choose"),
    ],
)
def test_a_doubt_is_refused_with_the_choices(tmp_path, header, choice, message):
    (tmp_path / "wind.csv").write_text(export(header, MAST_ROW))
    with pytest.raises(InputError, match=rf"wind\.csv.*{message}"):
        wind_of(tmp_path, "wind.csv", **choice)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


def test_each_table_is_found_in_its_sheet_of_a_workbook(tmp_path):
    wind = [["Mast 1"], [], [None, "Wind\nspeed", "Direction"], *([None, *record] for record in RECORDS)]
    workbook(
        tmp_path / "Site.XLSX", notes=[["read me"]], wind=wind, layout=[["x", "y"], [1.25, 1250], [3, 4]]
    )
    assert_is_the_records(wind_of(tmp_path, "Site.XLSX"))
    assert read_points(tmp_path / "Site.XLSX").tolist() == [[1.25, 1250], [3, 4]]
    workbook(tmp_path / "two.xlsx", old=[*wind, [None, "fast", 3]], new=wind)
    with pytest.raises(InputError, match=r"two.xlsx#old, line 8, column speed_ms: 'fast'"):
        wind_of(tmp_path, "two.xlsx", sheet="OLD")
    workbook(tmp_path / "two.xlsx", old=wind[:-1], new=wind)
    with pytest.raises(InputError, match="sheets 'old', 'new' could each be"):
        wind_of(tmp_path, "two.xlsx")
    assert_is_the_records(wind_of(tmp_path, "two.xlsx#new"))


def test_nothing_is_unpacked_past_the_limit(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "x", 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="row 1,000,000 and column 16,384"):
        read_points(tmp_path / "far.xlsx")
    monkeypatch.setattr(raw, "MAX_BYTES", 100_000)
    (tmp_path / "big.gz").write_bytes(gzip.compress(b"1,2\n" * 10**6))
    with zipfile.ZipFile(tmp_path / "big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", b"1,2\n" * 10**6)
    (tmp_path / "torn.gz").write_bytes(gzip.compress(b"x,y\n1,2\n")[:-9])
    for name, message in (
        ("big.gz", "is larger than"),
        ("big.zip", "is larger than"),
        ("torn.gz", "whole copy"),
    ):
        with pytest.raises(InputError, match=message):
            read_points(tmp_path / name)


@pytest.mark.parametrize("seed", range(40))
def test_a_long_table_reads_just_as_it_would_row_by_row(tmp_path, monkeypatch, seed):
    rng = np.random.default_rng(seed)
    separator, mark = [(",", "."), (";", ","), ("\t", "."), (" ", "."), (";", ".")][seed % 5]
    odd_cells = ["NaN", "-999", "9999", "n/a", "+7", "1e1", '"8"', "−3", "999.9".replace(".", mark), "12"]
    rows = [["time", "speed(kn)", "direction", "other"]]
    for number in range(200):
        row = [
            f"{rng.choice(['', 'r'])}{number}",
            *(f"{v:.2f}".replace(".", mark) for v in rng.uniform(0, 60, 3)),
        ]
        if number > 20 and rng.random() < 0.2:
            row[rng.integers(1, 3)] = rng.choice(odd_cells)
        odd_rows = [
            [],
            ["# note"],
            rows[0],
            ["Total", "5", "6", "7"],
            ["#", "1", "2", "3"],
            ["9", "4", "NNE", "3"],
        ]
        rows += [odd_rows[rng.integers(6)]] if number > 20 and rng.random() < 0.1 else []
        rows.append(row)
    rows += [["9", rng.choice(["oops", "1.2.3", "5%"]), "3", "4"]] * (seed % 4 == 3)
    (tmp_path / "long.csv").write_text("\n".join(map(separator.join, rows)))

    def outcome(careful_rows):
        monkeypatch.setattr(reader, "CAREFUL_ROWS", careful_rows)
        try:
            table, warned = with_warnings(
                lambda: reader.read_table(InputFile(tmp_path / "long.csv"), (DIRECTION, SPEED), gaps=True)
            )
        except InputError as error:
            return str(error)
        return repr(
            [
                table.lines.tolist(),
                [column.tolist() for column in table.columns.values()],
                table.notes,
                warned,
            ]
        )

    assert outcome(10) == outcome(10_000)
    assert seed % 4 == 3 or outcome(10).startswith("[[2, 3")
