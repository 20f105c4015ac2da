"""`@plot` and `@data`, and the curves that an output stores."""

import base64
import json
import pickle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest

import odesweep
from odesweep import Model, ModelError, OdeWarning
from odesweep._cli.commands import main
from odesweep._results.display import stored_output

DECAY = "C' = -k*C; y = 2*C; C(0) = 1 {mg/L}; k = 1 {1/h}\n@time 0 to 4 {h}\n@solver audit = 0\n"
SAWTOOTH = "x' = r; x(0) = 0; r = 1\nwhen x > 1: x = 0\n@time 0 to 400\n@solver audit = 0\n"
POINTS = [[2, 1, 1], [0.25, 0.5, 0.375]]


def shown(result: odesweep.Result) -> Any:
    return stored_output(result._contents)


def numbers(packed: Any) -> Any:
    return packed["offset"] + np.frombuffer(base64.b64decode(packed["data"]), "<f4").astype(float)


def points_of(panel: Any) -> list[Any]:
    (series,) = (each for each in panel.get("series") or panel["points"] if each.get("style") == "data")
    return [numbers(series[side]).tolist() for side in "xy"]


def logs_of(panel: Any) -> str:
    return "".join(side for side in "xyz" if panel.get(side, {}).get("isLog"))


def test_formulas_are_drawn_and_not_saved() -> None:
    result = Model(f"{DECAY}@save y\n@plot C + y, 2*k*0.1\n@plot log(C/C(0))\n@plot log C - 0.5 vs log t").solve()
    output = shown(result)
    assert list(result.trajectories) == ["run", "t", "y"]
    curves = {series["name"]: series for panel in output["panels"] for series in panel["series"]}
    exact = {"C + y": lambda t: 3 * np.exp(-t), "2*k*0.1": lambda t: 0.2, "log(C/C(0))": lambda t: -t}
    for name, formula in exact.items():
        assert numbers(curves[name]["y"]) == pytest.approx(formula(numbers(curves[name]["x"])), abs=2e-5)
    assert [logs_of(panel) for panel in output["panels"]][-2:] == ["", "xy"]
    assert output["notes"] == ["Values of C - 0.5 at or below 0 are left off its log scale."]


def test_log_scales_for_measures() -> None:
    grid = {"k": np.linspace(1, 2, 10), "C(0)": np.linspace(1, 2, 10)}
    plots = ["log final(C) vs k vs log C(0)", "final(C) vs log k", "2*k"]
    output = shown(Model(DECAY).solve(sweep=grid, plot=plots))
    assert [logs_of(panel) for panel in output["panels"]] == ["xz", "x", ""]
    assert [panel["kind"] for panel in output["panels"]] == ["heatmap", "curves", "heatmap"]


def test_plotted_measures_keep_their_order() -> None:
    summary = Model(DECAY).solve(measure="final(y)", plot="2*k, max(C)").summary
    assert list(summary) == ["final(y)", "2*k", "max(C)", "status"]


def test_log_and_data_are_still_names() -> None:
    text = "log' = -log; log(0) = 1; data = 2*log\n@plot log\n@plot data vs log\n@plot log - data\n@plot log log vs t"
    panels = shown(Model(text).solve(audit=0))["panels"]
    axes = [(panel["x"]["name"], panel["y"]["name"], logs_of(panel)) for panel in panels]
    assert axes == [("t", "log", ""), ("log", "data", ""), ("t", "log - data", ""), ("t", "log", "y")]


def test_a_family_keeps_its_peaks_within_the_size_and_bands_say_what_they_miss() -> None:
    output = shown(Model(SAWTOOTH).solve(sweep={"r": np.linspace(1, 9, 24)}, plot="x, 1 - x"))
    for series in output["panels"][0]["series"]:
        x, y = numbers(series["x"]), numbers(series["y"])
        assert np.diff(x[y > 1 - 1e-6]).max() < 2.8
    assert len(json.dumps(output)) < 600_000
    many = {"r": np.linspace(1, 2, 101)}
    assert "The bands of x join samples" in shown(Model(SAWTOOTH).solve(sweep=many, plot="x"))["notes"][-1]
    assert "bands" not in str(shown(Model(DECAY).solve(sweep={"k": many["r"]}, plot="C"))["notes"])


def test_an_input_between_the_samples_is_drawn() -> None:
    spike = pd.Series(np.arange(5001) == 2503, np.linspace(0, 10, 5001), float)
    result = Model("input u = $spike, kind = linear; x' = u; x(0) = 0; @plot u", variables={"spike": spike}).solve(
        audit=0
    )
    assert result.trajectories["u"].max() == 0
    assert numbers(shown(result)["panels"][0]["series"][0]["y"]).max() == pytest.approx(1)


def test_a_figure_that_takes_too_long_says_so() -> None:
    model = Model("y = sin(1e9*t); z = y*cos(3e8*t); @time 0 to 100")
    # Compiled beforehand, the solve itself takes one step.
    model.solve(audit=0)
    output = shown(model.solve(audit=0, timeout=0.5))
    assert "joins the saved samples" in output["notes"][0]
    assert len(numbers(output["panels"][0]["series"][0]["x"])) == 1001


@pytest.mark.parametrize(
    ("line", "content"),
    [
        ("", "t,C\n2,0.25\n1,0.5\n3,\n1,0.375\n"),
        ("", "ID;Time (h);note;c (mg/L)\r\n1;2;a;0,25\r\n1;1;b;0,5\r\n2;3;c;NA\r\n2;1;d;0,375\r\n"),
        (': C = "conc (mg/L)"', "subject,hours,conc (mg/L)\n1,2,0.25\n1,1,0.5\n2,1,0.375\n"),
        (': C = "conc", t = "when"', "conc,when\n0.25,2\n0.5,1\n0.375,1\n"),
        ("", "clock,C\n2:00:00,0.25\n1:00:00,0.5\n1:00:00,0.375\n"),
    ],
)
def test_tables_as_people_save_them(tmp_path: Path, line: str, content: str) -> None:
    (tmp_path / "conc.csv").write_text(content)
    for model in (
        Model(f'{DECAY}@data "conc.csv"{line}', folder=tmp_path).solve(),
        Model(DECAY).solve(data=f"{tmp_path / 'conc.csv'}{line}"),
    ):
        assert points_of(shown(model)["panels"][0]) == POINTS


def test_measurements_on_every_kind_of_figure_and_in_stored_results(tmp_path: Path) -> None:
    frame = pd.DataFrame(
        {"conc (mg/L)": [0.25, 0.5, np.nan, 0.375], "y": [1, np.nan, 2, 3]}, pd.Index([2, 1, 3, 1], name="t")
    )
    model = Model(f'{DECAY}@data $frame: C = "conc (mg/L)"\n@plot y, C\n@plot y vs C', variables={"frame": frame})
    result = model.solve(into=tmp_path / "runs")
    result.to_csv(tmp_path / "summary.csv")
    for each in (
        odesweep.open(tmp_path / "runs"),
        pickle.loads(pickle.dumps(result)),
        odesweep.reproduce(tmp_path / "summary.csv"),
    ):
        output = shown(each)
        _, against_time, phase = output["panels"]
        assert [points_of(against_time), points_of(phase)] == [POINTS, [[0.25, 0.375], [1, 3]]]
        # Empty cells must not keep the request from being stored, which zooming needs.
        assert output["request"]["variables"]["frame"]["columns"]["y"] == [1, None, 2, 3]
    (bands,) = shown(
        Model(DECAY).solve(sweep={"k": np.linspace(1, 2, 101)}, data=(frame[["conc (mg/L)"]], {"C": "conc"}), plot="C")
    )["panels"]
    assert [bands["kind"], points_of(bands)] == ["bands", POINTS]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"t": [1], "conc": [1]}, 'No column is named as a state or an observable.*C = "conc"'),
        ({"t": [1, 2, 3], "C": [1, "BLQ", 2]}, 'The column C holds "BLQ" at position 1'),
        ({"t": [1], "C (ng/mL)": [1]}, "is in ng/mL, but C is in mg/L"),
        ({"t (min)": [1], "C": [1]}, "is in min, but t is in h"),
        ({"C": [1], "y": [1]}, "no column of times"),
        (({"t": [1], "conc": [1]}, {"C": "cnoc"}), "no column cnoc. Its columns are t and conc"),
        (({"t": [1], "conc": [1]}, {"conc": "C"}), 'Write C = "conc"'),
        (3, "Give a table"),
        ("$conc.csv", "Put the name of a file in quotes"),
    ],
)
def test_mistakes_in_measurements(data: Any, message: str) -> None:
    with pytest.raises(ModelError, match=message):
        Model(DECAY).solve(data=data)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"t": [1], "C": [1], "y_obs": [1]}, 'y_obs names no state or observable.*y = "y_obs"'),
        ({"t": [1, np.nan], "C": [1, 2]}, "has no time at position 1"),
        ({"a": [1, 2], "b": [3, 4], "C": [1, 2]}, "taken from a, but may be in b"),
    ],
)
def test_doubts_about_measurements(columns: Any, message: str) -> None:
    with pytest.warns(OdeWarning, match=message):
        Model(DECAY).solve(data=pd.DataFrame(columns))


def test_the_flag(tmp_path: Path) -> None:
    (tmp_path / "decay.odes").write_text(DECAY)
    (tmp_path / "conc.csv").write_text("t,conc\n2,0.25\n1,0.5\n1,0.375\n")
    data = f'{tmp_path / "conc.csv"}: C = "conc"'
    assert main(["run", str(tmp_path / "decay.odes"), "--data", data, "--into", str(tmp_path / "runs")]) == 0
    assert points_of(shown(odesweep.open(tmp_path / "runs"))["panels"][0]) == POINTS
