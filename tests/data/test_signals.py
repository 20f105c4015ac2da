"""An input's times and values, from whatever holds them."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from odesweep import Model, ModelError, OdeWarning

HOURS, VALUES = [0, 12, 36], [1.0, 3.0, 2.0]
AREA = np.trapezoid(VALUES, HOURS)
DURATIONS = pd.to_timedelta(HOURS, "h")
DATES = pd.Timestamp("2024-03-30 08:00") + DURATIONS


def text_of(source="", unit="{h}", end=36):
    return f"input u{source}, kind = linear\nx' = u; x(0) = 0\n@time 0 to {end} {unit}"


def area(samples, **keywords):
    return Model(text_of(**keywords)).solve(inputs={"u": samples}).summary["final(x)"][0]


def area_in_file(folder, table, name="u.csv"):
    if table:
        (folder / name).write_text(table)
    return Model(text_of(f' = "{name}"'), folder=folder).solve().summary["final(x)"][0]


@pytest.mark.parametrize(
    "values",
    [
        np.ma.masked_equal([0, -999, 2], -999),
        list(np.ma.masked_equal([0, -999, 2], -999)),
        [0, None, 2],
        [0, pd.NA, 2],
        pd.array([0, None, 2], "Int64"),
        pd.Series([0, None, 2], dtype="category"),
        pl.Series([0, None, 2]),
    ],
    ids=lambda values: type(values).__name__,
)
def test_every_form_of_a_missing_value_is_one(values):
    model = Model("x' = k; x(0) = 0; k = 1")
    for solve in (
        lambda: area((HOURS, values)),
        lambda: area((values, VALUES)),
        lambda: Model(text_of(" = $u"), variables={"u": (HOURS, values)}),
        lambda: model.solve(sweep={"k": values}),
        lambda: Model("x' = k; x(0) = 0; k = 1\n@sweep k = $ks", variables={"ks": values}),
    ):
        with pytest.raises(ModelError, match=r"missing .*at position 1"):
            solve()
    for solve in (lambda: model.solve(at=values), lambda: model.solve({"k": values[1]})):
        with pytest.raises(ModelError, match="finite"):
            solve()


def test_a_mask_that_hides_nothing_is_harmless():
    assert area((HOURS, np.ma.masked_equal(VALUES, -999))) == pytest.approx(AREA)


@given(st.lists(st.booleans(), min_size=8, max_size=8).filter(any), st.booleans())
def test_a_filtered_frame_gives_what_its_rows_give_alone(kept, has_remarks):
    frame = pd.DataFrame({"day": 5.0 * np.arange(8), "u": np.arange(8.0) ** 2})
    part = (frame.assign(note="seen") if has_remarks else frame)[kept]
    grid = np.append(np.arange(0, 36, 5), 36)
    assert area(part) == pytest.approx(np.trapezoid(np.interp(grid, part.day, part.u), grid))


@pytest.mark.parametrize(
    "samples",
    [
        pd.Series(VALUES, HOURS),
        pd.DataFrame({"other": [9, 8, 7], "u": VALUES}, pd.Index(HOURS, name="hour")),
        pd.DataFrame({"other": [7, 8, 9], "u": VALUES}, np.array(HOURS, float)),
        pd.DataFrame({"hour": HOURS, "u": VALUES}, ["a", "b", "c"]),
        pd.DataFrame({"note": ["a", None, "b"], "hour": HOURS, "level": VALUES, "empty": np.nan}),
        pd.DataFrame({"level": VALUES, "note": "fed"}, HOURS),
        pd.Series(VALUES, pd.MultiIndex.from_product([["Ann"], HOURS], names=["who", "hour"])),
        pd.Series(VALUES, pd.MultiIndex.from_product([[7], HOURS], names=["who", "time"])),
        xr.DataArray(VALUES, {"hour": HOURS}),
        pl.DataFrame({"t": HOURS, "level": VALUES, "note": list("abc")}),
        pd.Series(VALUES, DURATIONS),
        pd.Series(VALUES, DATES),
        pd.Series(VALUES, DATES.as_unit("s").rename("stamp")),
        pd.Series(VALUES, DATES.to_period("h")),
        pd.Series(VALUES, DATES.tz_localize("UTC").tz_convert("Europe/Berlin")),
        pd.DataFrame({"level": VALUES, "stamp": DATES}),
        pd.DataFrame({"stamp": DATES.astype(str), "level": VALUES}, [5, 6, 7]),
        pl.DataFrame({"stamp": DATES.to_numpy(), "u": VALUES}),
        xr.DataArray(VALUES, {"time": DATES}),
        (DURATIONS, VALUES),
        (np.array(HOURS, "m8[h]"), VALUES),
        ([0, *np.array(HOURS[1:], "m8[h]")], VALUES),
        (list(DATES.to_pydatetime()), VALUES),
    ],
    ids=lambda samples: type(samples).__name__,
)
def test_forms_of_one_signal(samples):
    assert area(samples) == pytest.approx(AREA)
    assert Model(text_of(" = $u"), variables={"u": samples}).solve().summary["final(x)"][0] == pytest.approx(AREA)


def test_a_named_index_is_time_even_if_it_counts_from_zero():
    frame = pd.DataFrame({"day": [0, 1, 2], "other": [5, 50, 500], "u": VALUES}).set_index("day")
    assert area(frame, end=2) == pytest.approx(np.trapezoid(VALUES))


def test_an_index_that_counts_rows_is_no_time_whatever_its_name():
    frame = pd.DataFrame({"hour": [-5, *HOURS], "u": [0, *VALUES]}).rename_axis("row")
    assert [area(frame), area(frame[1:])] == pytest.approx([AREA, AREA])
    with pytest.warns(OdeWarning, match="taken from a, but may be in row"):
        assert area(frame.rename(columns={"hour": "a"})) == pytest.approx(AREA)
    with pytest.raises(ModelError, match="repeats the time"):
        area(frame.rename_axis(None).assign(hour=3)[1:])


def test_an_index_stays_the_time_of_several_signals():
    frame = pd.DataFrame({"v": [1, 2, 3], "u": VALUES}, HOURS)
    model = Model(text_of(" = $d") + "\ninput v = $d", variables={"d": frame})
    assert model.solve().summary["final(x)"][0] == pytest.approx(AREA)


def test_an_index_that_may_be_row_numbers_brings_a_warning():
    frame = pd.DataFrame({"u": VALUES, "day": [4, 5, 6]}, HOURS)
    with pytest.warns(OdeWarning, match='add time = "day"'):
        assert area(frame) == pytest.approx(AREA)
    with pytest.warns(OdeWarning, match='add time = "day"'):
        Model(text_of()).stepper(inputs={"u": frame})


@pytest.mark.parametrize(("unit", "per_hour"), [("min", 60), ("d", 1 / 24), ("days", 1 / 24), ("ms", 3.6e6)])
def test_dates_are_converted_by_the_unit_of_time(unit, per_hour):
    assert area(pd.Series(VALUES, DATES), unit=f"{{{unit}}}", end=36 * per_hour) == pytest.approx(AREA * per_hour)


def test_dated_inputs_share_one_calendar():
    model = Model(text_of() + "\ninput v, kind = linear")
    inputs = {"u": pd.Series([5.0, 7.0], DATES[1:]), "v": pd.Series(VALUES, DATES)}
    assert model.solve(inputs=inputs, at=[24], save="u").trajectories["u"][0] == pytest.approx(6)
    with pytest.warns(OdeWarning, match="dates of v are taken as UTC"):
        model.solve(inputs=inputs | {"u": inputs["u"].tz_localize("Asia/Tokyo")})


@pytest.mark.parametrize(
    ("samples", "unit", "message"),
    [
        (pd.Series(VALUES, DURATIONS), "", "are durations, but time has no unit"),
        (pd.Series(VALUES, DATES), "", "are dates, but time has no unit"),
        (pd.Series(VALUES, DATES), "{cm}", "cm, is not a length of time"),
        (pd.Series(VALUES, [DATES[0], pd.NaT, DATES[2]]), "{h}", "missing time at position 1"),
        (pd.Series(VALUES, list("abc")), "{h}", 'The index holds "a"'),
        (pd.Series(VALUES, pd.MultiIndex.from_product([[7], HOURS], names=["a", "b"])), "{h}", "levels a and b"),
        (pd.DataFrame({"day": [0, "x", 2], "v": HOURS, "u": VALUES}), "{h}", 'day holds "x"'),
        (pd.DataFrame({"t": HOURS, "a": [1, "x", 2], "b": VALUES}), "{h}", "Say which column"),
        (pd.DataFrame({"t": HOURS, "a": list("xyz")}), "{h}", 'a holds "x"'),
        (pd.DataFrame({"t": HOURS, "u": [1j, 2, 3]}), "{h}", "complex"),
        (xr.DataArray(VALUES, {"t": ("t", HOURS, {"units": "s"})}), "{h}", "is in s, but t is in h"),
        ((np.array(HOURS, "m8[M]"), VALUES), "{h}", "no fixed length"),
    ],
)
def test_times_that_cannot_be_used_get_a_true_message(samples, unit, message):
    with pytest.raises(ModelError, match=message):
        area(samples, unit=unit)


def test_two_series_in_different_orders_bring_a_warning():
    with pytest.warns(OdeWarning, match="paired by position"):
        area((pd.Series(HOURS), pd.Series(VALUES)[::-1]))


@pytest.mark.parametrize(
    "table",
    [
        "t,level,note\n0,1,start\n12,3,took 2 pills\n36,2,end\n",
        "t,level,note\n0,1,\n12,3,\n36,2,\n",
        "note;hour;level\nstart;0;1,0\n;12;3\nend;36;2\n",
        "hour,level,a,b\n0,1,x\n12,3,y,z\n36,2\n",
        "0,1,start\n12,3,peak\n36,2,end\n",
        "0,1,start\n12,3\n36,2\n",
        "A log of the first 3 days\nt,level,note\n0,1,day 1\n12,3,day 1\n36,2,day 2\n",
        "when,level\n2024-03-30,1\n2024-03-30 12:00,3\n2024-03-31T12:00:00,2\n",
        "when,level\n2024-03-30T08:00+01:00,1\n2024-03-30T20:00+01:00,3\n2024-03-31T21:00+02:00,2\n",
        "when,level,note\n,(mV),\n2024/03/30 00:00,1,a\n2024/03/30 12:00,3,b\n2024/03/31 12:00,2,c\n",
        "elapsed\tlevel\n0:00:00\t1\n12:00:00\t3\n36:00:00\t2\n",
        ",v,u\n0.0,7,1\n12.0,8,3\n36.0,9,2\n",
    ],
)
def test_files_with_remarks_and_dates(tmp_path, table):
    assert area_in_file(tmp_path, table) == pytest.approx(AREA)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("01/02/2024,1\n02/02/2024,3", '"01/02/2024" in row 2.*Write dates as'),
        ("2024-01-01,1\n2024-01-02,3\nTotal,4", '"Total" in row 4'),
        ("2024-01-01,1\n2024-02-30,3", '"2024-02-30" in row 3'),
        ("2024-01-01,1\n2024-01-02T00:00Z,3", "in row 3"),
        ("2024-01-01,high\n2024-01-02,3\n2024-01-03,3", '"high" in row 2'),
        ("2024-01-01,\n2024-01-02,3\n2024-01-03,3", "missing value in row 2"),
    ],
)
def test_a_doubtful_row_among_dates_is_named(tmp_path, rows, message):
    with pytest.raises(ModelError, match=message):
        area_in_file(tmp_path, f"when,level\n{rows}\n")


@pytest.mark.parametrize("start", [datetime.datetime(2024, 3, 30), datetime.timedelta(0)])
def test_a_workbook_with_dates_or_durations(tmp_path, start):
    book = openpyxl.Workbook()
    book.active.append(["when", "level"])
    for hour, value in zip(HOURS, VALUES, strict=True):
        book.active.append([start + datetime.timedelta(hours=hour), value])
    book.save(tmp_path / "u.xlsx")
    assert area_in_file(tmp_path, "", "u.xlsx") == pytest.approx(AREA)
