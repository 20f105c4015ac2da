"""Nothing that a keyword or a variable holds is dropped or reread without a word."""

import datetime
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import odesweep
from odesweep import Model, ModelError, OdeWarning
from odesweep._cli.commands import main

TEXT = "x' = k*lag; x(0) = 0; y' = -y/lag; y(0) = 1; k = 1; lag = 1 {min}\n@time 0 to 2 {h}\n"
HOUR = np.timedelta64(60, "m")


class Quantity:
    """What Pint's quantities show of themselves."""

    def __init__(self, magnitude, units):
        self._magnitude, self.units = magnitude, units

    @property
    def magnitude(self):
        return self._magnitude


@pytest.fixture(scope="module")
def model():
    return Model(TEXT.replace("-y/lag", "-y"))


@pytest.mark.parametrize("hour", [HOUR, HOUR.astype("m8[ns]"), pd.Timedelta("1h"), datetime.timedelta(hours=1)])
def test_a_duration_is_converted_wherever_a_time_is_taken(model, hour):
    result = model.solve({"lag": hour}, time=(0, 4 * hour), settle=hour, window=2 * hour, every=hour, dt_max=hour / 60)
    assert result.summary[["window_start", "final(x)"]].to_numpy() == pytest.approx(np.array([[1, 180], [3, 240]]))
    assert list(result.trajectories["t"]) == [1, 2, 3, 4]
    assert result.stats["steps"][0] >= 240
    assert list(result.solution()([2 * hour, hour])["x"]) == pytest.approx([120, 60])
    assert list(model.solve(at=[0, hour], timeout=hour).trajectories["t"]) == [0, 1]
    for sweep in ({"lag": [hour, 2 * hour]}, pd.DataFrame({"lag": [hour, 2 * hour]})):
        assert list(model.solve(sweep=sweep).summary["lag"]) == [60, 120]
    stepper = model.stepper()
    stepper.set(lag=hour)
    stepper.advance_to(hour)
    assert (stepper.t, stepper.state["x"]) == pytest.approx((1, 60))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"values": {"k": HOUR}}, "duration, but k has no unit"),
        ({"sweep": {"k": np.array([1, 2]) * HOUR}}, "duration, but k has no unit"),
        ({"sweep": pd.DataFrame({"k": [HOUR]})}, "durations, but k has no unit"),
        ({"rtol": HOUR}, "is a duration"),
        ({"time": (np.datetime64("2024-01-01"), np.datetime64("2024-01-02"))}, "is a date"),
        ({"at": pd.date_range("2024", periods=2, tz="UTC")}, "is a date"),
        ({"at": [1, HOUR]}, "mixes"),
        ({"at": np.array([True, False])}, "mask"),
        ({"at": {1, 2}}, "no order"),
        ({"time": {0, 2}}, "no order"),
        ({"at": (time for time in [1, 2])}, r"list\("),
        ({"at": [1], "every": 1}, "by at, or by every"),
        ({"at": pd.DataFrame({"a": [1]})}, "Pick one column"),
        ({"values": {"k": np.complex128(1 + 2j)}}, "complex"),
        ({"values": {"k": np.ma.masked}}, "finite"),
        ({"values": {"k": 10**400}}, "too large"),
        ({"values": pd.Series([1, 2], ["k", "k"])}, "k is given twice"),
        ({"values": pd.DataFrame({"k": [1]})}, "use sweep="),
        ({"values": {"lag": Quantity(2, "hour")}}, "is in hour, but lag is in min"),
        ({"at": [Quantity(1, "second")]}, "is in second, but time is in h"),
        ({"sweep": pd.DataFrame([[1, 2]], columns=["k", "k"])}, "two columns named k"),
        ({"sweep": {"k": pd.MultiIndex.from_tuples([(1, 2)])}}, "several levels"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(model, keywords, message):
    with pytest.raises(ModelError, match=message):
        model.solve(**keywords)


def test_without_a_unit_of_time_a_duration_is_refused_everywhere():
    model = Model("x' = 1; x(0) = 0")
    for use in (
        lambda: model.solve(time=(0, HOUR)),
        lambda: model.solve().solution()(HOUR),
        lambda: model.stepper().advance_to(HOUR),
        lambda: Model("x' = k", parameters={"k": HOUR}),
        lambda: Model("x' = $k", variables={"k": HOUR}),
        lambda: Model("x' = 1\nat $times: x = 0", variables={"times": pd.Series([HOUR])}),
    ):
        with pytest.raises(ModelError, match="a duration"):
            use()


@pytest.mark.parametrize(
    "values",
    [
        range(2),
        {"a": 0, "b": 1}.values(),
        [False, np.True_],
        [Decimal(0), Fraction(1)],
        pd.Categorical.from_codes([1, 0], [1, 0]),
        pd.array([0, 1], "Int64"),
        pl.Series([0, 1]),
        xr.DataArray([0, 1]),
    ],
    ids=lambda values: type(values).__name__,
)
def test_any_row_of_numbers_is_an_axis(model, values):
    assert list(model.solve(sweep={"k": values}).summary["k"]) == [0, 1]


@pytest.mark.parametrize("line", ["at $doses: x = 0", "@sweep k = $doses"])
def test_a_column_that_cannot_be_used_does_not_leave_its_place_to_another(line):
    doses = pd.DataFrame({"when": pd.to_timedelta([1, 2], "h"), "amount": [5, 6]})
    with pytest.raises(ModelError, match="Pick one"):
        Model(f"x' = k; x(0) = 0; k = 1\n{line}", variables={"doses": doses})


def test_a_unit_that_cannot_be_checked_brings_a_warning(model):
    assert model.solve({"lag": Quantity(3, "minute")}).summary["final(x)"][0] == pytest.approx(6)
    with pytest.warns(OdeWarning, match="in 1 / second, but no unit is known for k"):
        model.solve({"k": Quantity(3, "1 / second")})
    with pytest.warns(OdeWarning, match="in s, but lag is in min"):
        model.solve(sweep={"lag": xr.DataArray([1, 2], attrs={"units": "s"})})
    with pytest.warns(OdeWarning, match=r"\$k is in volt"):
        Model("x' = $k; x(0) = 0", variables={"k": Quantity(3, "volt")})


@pytest.mark.parametrize("sweep", [{"k": [2**53 + 1]}, {"k": np.array([2**53 + 1])}, pd.DataFrame({"k": [2**53 + 1]})])
def test_a_whole_number_that_is_rounded_brings_a_warning(model, sweep):
    with pytest.warns(OdeWarning, match="9007199254740993 is beyond"):
        model.solve(sweep=sweep)
    model.solve(sweep={"k": [2**60]})


def test_tolerances_in_a_series_go_by_name():
    model = Model("x' = 0; x(0) = 1; y' = -y; y(0) = 1\n@time 0 to 30")
    result = model.solve(atol=pd.Series({"y": 1e-30, "x": 1}), audit=0)
    assert result.summary["final(y)"][0] == pytest.approx(np.exp(-30), rel=1e-4, abs=0)


@given(st.lists(st.integers(0, 8), min_size=1, max_size=6), st.booleans())
def test_saved_times_are_sorted_and_a_change_of_order_is_told(quarters, is_backward):
    times = [quarter / 4 for quarter in quarters]
    expected = sorted(times, reverse=is_backward)

    def solve():
        return Model("x' = 1; x(0) = 0").solve(time=(2, 0) if is_backward else (0, 2), at=times)

    if times == expected:
        result = solve()
    else:
        with pytest.warns(OdeWarning, match=r"sorted.*solution"):
            result = solve()
    assert list(result.trajectories["t"]) == expected
    assert list(result.trajectories["x"]) == pytest.approx([time - 2 * is_backward for time in expected])
    assert list(result.solution()(times)["x"]) == pytest.approx([time - 2 * is_backward for time in times])


def test_saved_times_that_get_no_row_bring_a_warning(model):
    with pytest.warns(OdeWarning, match="2 of the 3 times to save lie before the end of settle"):
        assert list(model.solve(at=[0, 0.5, 1.5], settle=1).trajectories["t"]) == [1.5]
    with pytest.warns(OdeWarning, match="In some runs"):
        model.solve(at=[0.5, 1.5], settle="k", sweep={"k": [0, 1]})
    with pytest.warns(OdeWarning, match="1 of the 2 times to save lie outside the longest run"):
        model.solve(at=[0.5, 3], time=(0, "k"), sweep={"k": [1, 2]})


def test_a_stepper_says_what_it_has_no_use_for(model):
    with pytest.warns(OdeWarning, match="settle, every: A stepper neither"):
        model.stepper(settle=1, every=1)


def test_a_tilde_is_the_home_folder(model, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    model.solve(into="~/runs").to_csv("~/a.csv")
    assert (tmp_path / "runs" / "manifest.json").exists()
    assert odesweep.open("~/runs").summary.equals(odesweep.reproduce("~/a.csv").summary)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.odes").write_text("x' = k; x(0) = 0; k = 1\n@time 0 to 2\n@solver atol = 1, audit = 0")

    def run(*arguments):
        assert main(["run", *arguments]) == 0
        return capsys.readouterr()

    return run


def test_flags_take_auto_a_table_and_more_times(run, tmp_path):
    (tmp_path / "runs.csv").write_text("who,k\nAnn,3\n")
    assert (
        run("a.odes", "--sweep", "runs.csv", "--atol", "auto", "--audit", "Auto").out.splitlines()[1][:9] == "0,Ann,3.0"
    )
    assert len(run("a.odes", "--trajectories", "--at", "0", "1", "--at", "2").out.splitlines()) == 4


@pytest.mark.filterwarnings("always::odesweep.OdeWarning")
def test_flags_that_have_no_effect_bring_a_warning(run):
    assert "k is set twice" in run("a.odes", "--set", "k=1", "--set", "k=2", "--into", "runs").err
    assert "--set, --rtol: runs holds a result" in run("runs", "--set", "k=3", "--rtol", "0.1").err
    assert "is written as CSV" in run("a.odes", "--out", "a.xlsx").err
