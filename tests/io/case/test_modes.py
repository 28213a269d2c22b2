"""Modes, periods, turbulence and flicker as users state them, and what is refused."""

import re
import shutil

import pytest

import hpcwind
from hpcwind import InputError
from tests.support.cases import FAULTS, write_case
from tests.support.modes import MODES, NOISE, QUIET
from tests.support.reading import with_warnings

TABLE = """mode,speed,power,ct,sound power dB(A)
N2,3,0,0.8,95
N2,12,2700,0.5,103
N2,25,2700,0.1,103
N5,3,0,0.7,92
N5,12,2300,0.4,100
N5,25,2300,0.1,99
"""
HOME = NOISE["receptors"][0]


def load(folder, **changes):
    return with_warnings(hpcwind.load_case, write_case(folder, QUIET, **changes))


def from_table(folder, text):
    (folder / "modes.csv").write_text(text)
    return load(folder, turbine__modes={"file": "modes.csv"})


def test_a_table_gives_each_mode_its_curve_and_its_loudest_sound(tmp_path):
    tabled = from_table(tmp_path, TABLE)[0]
    listed = [
        {"name": name, "sound_power_db": db, "curve": {"speed_ms": [3, 12, 25], "power_kw": kw, "ct": ct}}
        for name, db, kw, ct in (
            ("N2", 103, [0, 2700, 2700], [0.8, 0.5, 0.1]),
            ("N5", 100, [0, 2300, 2300], [0.7, 0.4, 0.1]),
        )
    ]
    assert tabled.exact_fingerprint == load(tmp_path, turbine__modes=listed)[0].exact_fingerprint


def test_merged_cells_and_a_decimal_comma_read_the_same(tmp_path):
    merged = re.sub(r"N\d(?=,(12|25))", "", TABLE).replace(",", ";").replace(".", ",")
    assert from_table(tmp_path, merged)[0].fingerprint == from_table(tmp_path, TABLE)[0].fingerprint


def test_an_unknown_column_in_the_table_is_warned_of(tmp_path):
    text = TABLE.replace("\n", ",7.5\n").replace("7.5", "Mystery", 1)
    assert "'Mystery' is not used" in from_table(tmp_path, text)[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (re.sub(r",(92|100|99)\n", ",\n", TABLE), "line 5: the mode 'N5' has no sound"),
        (TABLE.replace("103", "loud", 1), "line 3: 'loud' under"),
        (TABLE.replace("N5", "standard"), "mode 'standard': differs from the turbine's own curve"),
        (TABLE.replace("N5", "N2"), "the mode 'N2' has 3 m/s twice|mode 'N2'"),
        (TABLE.replace("mode,", "kind,"), "has no column for the mode"),
    ],
)
def test_a_faulty_table_is_refused_with_the_place(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"modes\.csv.*({message})"):
        from_table(tmp_path, text)


def test_modes_are_taken_by_name_from_the_turbines_own_wtg(tmp_path):
    for path in (FAULTS / "wtg-mode-off-by-one").glob("*.wtg"):
        shutil.copy(path, tmp_path)
    turbine = {"file": "turbine.wtg", "mode": "Mode 0", "modes": [{"name": "Mode 2", "sound_power_db": 100}]}
    quiet = load(tmp_path, turbine=turbine)[0].modes[1]
    alone = load(tmp_path, turbine={"file": "one-mode.wtg"})[0].turbine
    assert (quiet.power_kw_at(alone.speed_ms) == alone.power_kw).all()


def test_a_file_of_homes_has_a_limit_for_each_period(tmp_path):
    (tmp_path / "homes.csv").write_text(
        "name,x,y,Night limit,limit_day\nMill,500,1150,39,50\nFarm,-600,0,38,50\n"
    )
    case, warned = load(tmp_path, noise__receptors={"file": "homes.csv"})
    assert case.exact_fingerprint == load(tmp_path)[0].exact_fingerprint
    assert "not used" not in warned


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"noise__receptors": [HOME | {"limit_db": {"day": 50}}]}, "has no limit for the period 'night'"),
        ({"noise__receptors": [HOME | {"limit_db": {"day": 50, "nigt": 40}}]}, "Did you mean 'night'"),
        ({"noise__periods": None}, "is given by period, but the case has none"),
        ({"noise__periods": {"day": 16, "night": 0}}, "noise.periods.night"),
        ({"noise__periods": {f"hour {hour}": 1 for hour in range(13)}}, "noise.periods.*12"),
        ({"turbine__modes": [{"name": "N2", "curve": MODES[0]["curve"]}]}, "Add the sound of the mode 'N2'"),
        ({"turbine__modes": [MODES[0], MODES[1] | {"name": "n2"}]}, "'n2' is used twice"),
        ({"turbine__modes": [MODES[0] | {"name": "Stopped"}]}, "is the name of what noise.may_stop adds"),
        ({"turbine__modes": [MODES[0] | {"name": f"N{n}"} for n in range(25)]}, "turbine.modes.*24"),
        ({"turbulence": {"ambient": 12, "class": "A"}}, "turbulence.ambient"),
        ({"turbulence": {"ambient": 0.12, "class": "D"}}, "there is no class 'D'"),
        ({"turbulence": {"ambient": 0.12}}, "needs exactly one of class and reference_intensity"),
        ({"turbulence": {"ambient": 0.12, "class": "A", "speeds_ms": [40, 50]}}, "turbulence.speeds_ms"),
        ({"flicker": {"limit_hours": 30}}, "needs the projection"),
    ],
)
def test_bad_input_names_its_line(tmp_path, changes, message):
    with pytest.raises(InputError, match=rf"case\.yaml, line \d+: .*{message}"):
        load(tmp_path, **changes)


def test_a_layouts_own_modes_are_valued_as_they_are_and_otherwise_the_best_are_chosen(tmp_path):
    case = load(tmp_path)[0]
    layout = tmp_path / "layout.csv"
    layout.write_text("x,y\n500,700\n0,0\n")
    best = hpcwind.evaluate(case, layout)
    assert all(home.level_db <= home.limit_db for home in best.receptors) and best.noise_loss_kwh > 0
    layout.write_text("x,y,mode_day,Mode night\n500,700,standard,n5\n0,0,N2,N5\n")
    own = hpcwind.evaluate(case, layout)
    assert own.modes == ({"day": "standard", "night": "N5"}, {"day": "N2", "night": "N5"})
    assert own.aep_kwh < best.aep_kwh
    layout.write_text("x,y,mode_day,mode_night\n500,700,standard,N5\n0,0,N2,N9\n")
    with pytest.raises(InputError, match="layout.csv, line 3: the case has no mode 'N9'"):
        hpcwind.evaluate(case, layout)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"noise__receptors": [HOME | {"limit_db": {"day": 50, "night": 20}}]}, "Mill.*night|night.*Mill"),
        ({"turbulence": {"ambient": 0.17, "class": "A"}}, "the ambient turbulence alone"),
    ],
)
def test_an_infeasible_case_names_its_cause(tmp_path, changes, cause):
    result = hpcwind.solve(load(tmp_path, **changes)[0], threads=1)
    assert result.status == "infeasible" and re.search(cause, result.stop_reason)
