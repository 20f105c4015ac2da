"""What a sweep table says of its rows comes through to the summary, in every form that a result takes."""

import csv
import json
import pickle

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import odesweep
from odesweep import Model, ModelError
from odesweep._results.display import MIME_TYPE

TEXT = "x' = rate*gain; x(0) = 0; rate = 1; gain = 1\n@time 0 to 2\n"
PATIENTS = ["Zoë", "=1+1", "<b>Al</b>"]
SUBJECTS = [2**60 + 1, 7, 7]


@pytest.fixture(scope="module")
def model():
    return Model(TEXT)


@pytest.fixture
def frame():
    columns = {"patient": PATIENTS, "rate": [3.0, 1, 2], "remark": [None, "late, fed", None]}
    return pd.DataFrame(columns, pd.Index(SUBJECTS, name="subject"))


def listed(column):
    return [None if pd.isna(value) else value for value in column]


def check(summary, repeats=1):
    assert list(summary["patient"]) == list(np.repeat(PATIENTS, repeats))
    assert list(summary["subject"]) == list(np.repeat(SUBJECTS, repeats))
    assert listed(summary["remark"]) == list(np.repeat([None, "late, fed", None], repeats))
    assert list(summary["rate"]) == list(np.repeat([3, 1, 2], repeats))


def test_text_and_a_named_index_are_labels(model, frame, target):
    summary = model.solve(sweep=frame, **target).summary
    assert list(summary) == ["subject", "patient", "remark", "rate", "final(x)", "status"]
    check(summary)
    np.testing.assert_allclose(summary["final(x)"], [6, 2, 4], rtol=1e-6)
    check(Model(TEXT + "@sweep $runs", variables={"runs": frame}).solve().summary)


def test_labels_follow_their_axis_through_a_grid_and_windows(model, frame):
    check(model.solve(sweep=[frame, {"gain": [1, 2]}], window=1).summary, repeats=4)
    summary = model.solve(sweep=[{"gain": [1, 2]}, frame]).summary
    assert list(summary["patient"]) == 2 * PATIENTS


@pytest.mark.parametrize("window", [None, 1])
def test_labels_survive_every_export(model, frame, tmp_path, window):
    repeats = 2 if window else 1
    result = model.solve(sweep=frame, window=window)
    result.to_parquet(tmp_path / "a.parquet")
    result.to_csv(tmp_path / "a.csv")
    model.solve(sweep=frame, window=window, into=tmp_path / "runs")
    for table in (
        result.to_polars().to_dict(as_series=False),
        result.to_arrow().to_pydict(),
        pickle.loads(pickle.dumps(result)).summary,
        pd.read_parquet(tmp_path / "a.parquet"),
        pd.read_parquet(tmp_path / "runs" / "summary"),
        odesweep.reproduce(tmp_path / "a.csv").summary,
        odesweep.open(tmp_path / "runs").summary,
    ):
        check(table, repeats)
    for each in (result, odesweep.open(tmp_path / "runs")):
        check({name: array.values for name, array in each.to_xarray().coords.items()})
    assert result.solution(1)(2)["x"] == pytest.approx(2)


def test_many_labels_go_through_chunks_and_a_cluster(model, tmp_path):
    distributed = pytest.importorskip("distributed")
    names = [f"p{i}" for i in range(9000)]
    frame = pd.DataFrame({"patient": names, "rate": np.arange(9000)})
    chunks = list(model.submit(sweep=frame, keep=False).chunks())
    assert [name for chunk in chunks for name in chunk.summary["patient"]] == names
    assert list(chunks[-1].to_xarray()["patient"].values) == list(chunks[-1].summary["patient"])
    with distributed.Client(processes=False, n_workers=1, threads_per_worker=1, dashboard_address=None) as client:
        assert list(model.solve(sweep=frame, client=client).summary["patient"]) == names
        assert list(model.solve(sweep=frame, client=client, into=tmp_path).summary["patient"]) == names
    assert len(list((tmp_path / "summary").iterdir())) > 1
    assert list(pl.scan_parquet(tmp_path / "summary" / "*.parquet").collect()["patient"]) == names


def test_a_folder_is_not_resumed_with_other_labels(model, frame, tmp_path):
    model.solve(sweep=frame, into=tmp_path)
    next((tmp_path / "summary").iterdir()).unlink()
    check(model.solve(sweep=frame, into=tmp_path).summary)
    with pytest.raises(ModelError, match="different model or design"):
        model.solve(sweep=frame.assign(patient=["a", "b", "c"]), into=tmp_path)


def test_a_label_cannot_become_a_formula(model, tmp_path):
    frame = pd.DataFrame({"@who": ["=1+1", " -x", "a;=b"], "rate": -1}, pd.Index([-1, -2, -3], name="n"))
    model.solve(sweep=frame).to_csv(tmp_path / "a.csv")
    text = (tmp_path / "a.csv").read_text("utf-8")
    rows = [row[1:3] for row in csv.reader(text.splitlines())]
    assert rows == [["n", "'@who"], ["-1", "'=1+1"], ["-2", "' -x"], ["-3", "a;=b"]]
    assert '"a;=b"' in text


def test_a_legend_names_the_subject(model):
    result = model.solve(sweep=pd.DataFrame({"rate": [3, 1]}, pd.Index([100234, 7], name="subject")), window=1)
    output = result._repr_mimebundle_()[MIME_TYPE]
    assert output["panels"][0]["series"][0]["name"] == "subject = 100234, rate = 3"
    assert [row[1] for row in output["table"]["rows"]] == [100234, 100234, 7, 7]


def test_a_notebook_shows_labels_as_text(model, frame):
    bundle = model.solve(sweep=frame.reset_index(drop=True))._repr_mimebundle_()
    output = bundle.pop(MIME_TYPE)
    assert [row[1:3] for row in output["table"]["rows"]] == [["Zoë", ""], ["=1+1", "late, fed"], ["<b>Al</b>", ""]]
    assert output["panels"][0]["series"][0]["name"] == "patient = Zoë, rate = 3"
    assert "&lt;b&gt;Al" in bundle["text/html"]
    del bundle["text/plain"]
    assert "<b>" not in json.dumps(bundle)


@pytest.mark.parametrize(
    "index",
    [
        pd.Index([0, 1], name="who"),
        pd.Index([0.5, np.nan], name="who"),
        pd.Index(["007", "8"], name="who"),
        pd.CategoricalIndex([5, 3], name="who"),
        pd.DatetimeIndex(["2024-01-02", "2024-01-01 12:30"], name="who"),
        pd.TimedeltaIndex(["1h", "2D"], name="who"),
        pd.Index([2**63 - 1, 1], name="$number"),
        pd.MultiIndex.from_tuples([("a", 1), ("a", 2)], names=["arm", "who"]),
    ],
    ids=lambda index: f"{type(index).__name__}-{index.dtype}",
)
def test_an_index_keeps_its_values(model, index, tmp_path):
    frame = pd.DataFrame({"rate": [1, 2]}, index)
    for keywords in ({"sweep": frame}, {"sweep": {"rate": frame.rate}}, {"sweep": frame, "into": tmp_path}):
        result = model.solve(**keywords)
        for name in index.names:
            assert listed(result.summary[name]) == listed(index.get_level_values(name))
            assert listed(result.to_xarray()[name].to_series()) == listed(index.get_level_values(name))
    assert index.dtype.kind != "i" or result.summary[index.name].dtype == np.int64


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2024", periods=2, freq="Q"),
        pd.date_range("2024", periods=2, tz="Europe/Paris"),
        pd.Index([10**30 + 1, 2]),
        pd.interval_range(0, 2),
    ],
    ids=lambda index: str(index.dtype),
)
def test_any_other_index_becomes_text(model, index):
    result = model.solve(sweep=pd.DataFrame({"rate": [1, 2]}, index.rename("who")))
    assert result.to_arrow()["who"].to_pylist() == [str(each) for each in index]


def test_an_index_without_a_name_is_a_label_unless_it_counts_rows(model):
    frame = pd.DataFrame({"rate": [1, 2]}, ["low", "high"])
    assert list(model.solve(sweep=frame).summary["index"]) == ["low", "high"]
    assert list(model.solve(sweep=frame.set_axis([4, 9])).summary) == ["rate", "final(x)", "status"]


@pytest.mark.parametrize("drop", [True, False])
def test_an_index_that_names_a_parameter_is_swept(model, drop):
    frame = pd.DataFrame({"gain": [0, 1], "rate": [5, 7], "who": ["a", "b"]})
    for index in ("gain", ["who", "gain"], ["gain", "rate"]):
        summary = model.solve(sweep=frame.set_index(index, drop=drop)).summary
        assert sorted(summary) == ["final(x)", "gain", "rate", "status", "who"]
        np.testing.assert_allclose(summary["final(x)"], [0, 14])


def test_a_label_gives_way_to_the_names_that_programs_read(model):
    summary = model.solve(sweep=model.solve(sweep={"rate": [1, 2]}).summary[["rate", "status"]][::-1]).summary
    assert (summary.index.name, list(summary)) == ("run", ["run_", "status_", "rate", "final(x)", "status"])
    assert list(summary["run_"]) == [1, 0]


def test_other_libraries_tables(model):
    columns = {"who": ["a", "b"], "rate": [1, 2]}
    for sweep in (
        pl.DataFrame(columns),
        pl.DataFrame(columns).lazy(),
        pl.DataFrame(columns).to_arrow(),
        pd.DataFrame(columns).to_records(index=False),
        xr.Dataset({"rate": ("who", [1, 2])}, {"who": ["a", "b"]}),
        {"rate": xr.DataArray([1, 2], {"who": ["a", "b"]})},
    ):
        assert model.solve(sweep=sweep).summary[["who", "rate"]].to_dict("list") == columns


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"rate": [1, "high", 3]}, 'rate holds "high"'),
        ({"rate": ["low", "mid", "high"]}, 'rate holds "low"'),
        ({"rate": 1, "rtae": [1, 2, 3]}, "Did you mean rate"),
        ({"rate": 1, "gian": ["1", "n.d.", "3"]}, "Did you mean gain"),
        ({"rate": 1, "gian": ["1 mg", "2 mg", "3 mg"]}, "Did you mean gain"),
        ({"rate": 1, "weight": [70, "n.d.", 80]}, 'weight is not a parameter.*"n.d."'),
        ({"rate": 1, "subject": [1, 2, 3]}, "To keep it as a label"),
        ({"rate": 1, "x": ["a", "b", "c"]}, "x is a state"),
    ],
)
def test_a_slip_is_an_error_and_no_label(model, tmp_path, columns, message):
    frame = pd.DataFrame({"who": ["a", "b", "c"]} | columns)
    frame.to_csv(tmp_path / "runs.csv", index=False)
    if columns["rate"] == ["low", "mid", "high"]:
        frame.assign(gain=1).to_csv(tmp_path / "runs.csv", index=False)
    for sweep in (frame, tmp_path / "runs.csv"):
        with pytest.raises(ModelError, match=message):
            model.solve(sweep=sweep)


def test_labels_alone_sweep_nothing_and_are_no_axis_of_a_plot(model, frame):
    with pytest.raises(ModelError, match="only labels"):
        model.solve(sweep=frame.drop(columns="rate"))
    with pytest.raises(ModelError, match="patient is a label"):
        model.solve(sweep=frame, plot="final(x) vs patient")


@pytest.mark.parametrize(
    "table",
    [
        "who,rate\nAnn Lee,0.5\n12,1.5\nnone,2\n",
        "Who;Rate\nAnn Lee;0,5\n12;1,5\nnone;2\n",
        'Trial 7\nGain,5\n\nwho\trate\tnote (free)\n"Ann Lee"\t0.5\n12\t1.5\ttook 2, then 1\nnone\t2\t\n',
        ",who,rate,when\n0,Ann Lee,0.5,01.02.2024\n1,12,1.500,02.02.2024\n2,none,2,03.02.2024\n",
        "rate,who,a,b\n0.5,Ann Lee\n1.5,12,x,y\n2,none\n",
    ],
)
def test_a_file_with_text(tmp_path, table):
    (tmp_path / "runs.csv").write_text(table + table.splitlines()[-1].replace("none", "Bo"))
    summary = Model(TEXT + '@sweep "runs.csv"', folder=tmp_path).solve().summary.rename(columns=str.lower)
    assert list(summary["who"]) == ["Ann Lee", "12", "none", "Bo"]
    assert list(summary["rate"]) == [0.5, 1.5, 2, 2]


def test_a_sheet_with_text_is_found_by_any_spelling_of_its_name(model, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    for row in [["id", "rate"], ["007", 1], ["010", 2]]:
        (book["Dose é 1"] if "Dose é 1" in book else book.create_sheet("Dose é 1")).append(row)
    path = tmp_path / "my runs (2).XLSX"
    book.save(path)
    for sweep in (path, str(path), f'"{path}:dose É 1"'):
        assert list(model.solve(sweep=sweep).summary["id"]) == ["007", "010"]


@given(st.lists(st.text(st.characters(codec="utf-8"), max_size=8), min_size=1, max_size=5))
def test_any_text_comes_back_as_it_was(model, names):
    frame = pd.DataFrame({"rate": range(len(names))}, pd.Index(names, name="who"))
    assert list(model.solve(sweep=frame).summary["who"]) == names
