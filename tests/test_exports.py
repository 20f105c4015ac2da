import json
import pickle
import shutil
import sys

import numpy as np
import pandas as pd
import pyarrow.parquet
import pytest

import odesweep
from odesweep import Model, ModelError, OdeWarning
from odesweep._results import display


def test_xarray_has_a_dimension_for_each_axis(decay):
    data = decay.solve().to_xarray()
    assert (data["final(x)"].dims, data["x"].dims) == (("k", "x(0)"), ("k", "x(0)", "t"))
    assert (data["x"].attrs["units"], data["t"].attrs["units"]) == ("mV", "ms")
    np.testing.assert_allclose(
        data["x"], (np.exp(-data["k"] * data["t"]) * data["x(0)"]).transpose(*data["x"].dims), rtol=1e-5
    )


def test_xarray_takes_paired_axes_samples_windows_and_failures():
    model = Model(
        "x' = a*x^2 + b; x(0) = 1; a = 0; b = 0; c = 0\n@time 0 to 2\n@sweep a = [0, 1], b = [2, 0]\n@window 0.8"
    )
    with pytest.warns(OdeWarning):
        data = model.solve(sample="3 lhs: c ~ uniform(0, 1)", every=0.4).to_xarray()
    assert dict(data["final(x)"].sizes) == {"a_b": 2, "sample": 3, "window": 3}
    np.testing.assert_allclose(data["final(x)"][:, 0], [[2.6, 4.2, 5], [5, np.nan, np.nan]], rtol=1e-4)


def test_polars_and_arrow_hold_the_same_rows(decay):
    result = decay.solve()
    expected = result.summary.reset_index().to_dict("list")
    assert result.to_polars().to_dict(as_series=False) == expected
    assert result.to_arrow().to_pydict() == expected
    assert result.to_arrow("trajectories").schema.field("x").metadata == {b"unit": b"mV"}


@pytest.mark.parametrize("name", ["a.parquet", "a.csv"])
def test_a_file_can_be_reproduced(tmp_path, name):
    model = Model("x' = k*u*$gain; x(0) = 0; k = 1; input u", variables={"gain": 2})
    result = model.solve(sweep={"k": np.array([1, 2])}, inputs={"u": ([0, 1], [3, 3])}, time=(0, 1), dt_max=np.inf)
    (result.to_csv if name.endswith("csv") else result.to_parquet)(tmp_path / name)
    read = (pd.read_csv if name.endswith("csv") else pd.read_parquet)(tmp_path / name)
    np.testing.assert_allclose(read["final(x)"], [6, 12])
    pd.testing.assert_frame_equal(odesweep.reproduce(tmp_path / name).summary, result.summary)


def test_a_foreign_file_is_not_reproduced(tmp_path):
    pyarrow.parquet.write_table(pyarrow.table({"a": [1]}), tmp_path / "a.parquet")
    with pytest.raises(ModelError, match="does not say how it was made"):
        odesweep.reproduce(tmp_path / "a.parquet")


def test_a_header_cannot_become_a_formula(decay, tmp_path):
    decay.solve(measure=["-min(x)"]).to_csv(tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text("utf-8").startswith("run,k,x(0),'-min(x),status\n")


def test_a_result_pickles(decay):
    result = decay.solve()
    copy = pickle.loads(pickle.dumps(result))
    pd.testing.assert_frame_equal(copy.trajectories, result.trajectories)
    assert copy.solution(3)(1)["x"] == pytest.approx(np.exp(-1), rel=1e-5)


def test_a_missing_library_names_its_install_command(decay, monkeypatch):
    monkeypatch.setitem(sys.modules, "polars", None)
    with pytest.raises(ImportError, match=r"pip install .odesweep\[polars\]"):
        decay.solve().to_polars()


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("summary-v1.csv", odesweep.reproduce),
        ("summary-v1.parquet", odesweep.reproduce),
        ("folder-v1", odesweep.open),
        ("result-v1.pickle", lambda path: pickle.loads(path.read_bytes())),
        ("summary-v2.csv", odesweep.reproduce),
        ("summary-v2.parquet", odesweep.reproduce),
        ("folder-v2", odesweep.open),
        ("model-v1.odes", lambda path: odesweep.load(path).solve()),
    ],
)
def test_what_was_stored_still_opens(root, name, read):
    summary = read(root / "tests" / "formats" / name).summary
    assert len(summary) > 1
    np.testing.assert_allclose(summary["final(x)"], np.exp(-2 * summary["k"]), rtol=1e-5)


def test_a_stored_folder_can_be_resumed(root, tmp_path):
    shutil.copytree(root / "tests" / "formats" / "folder-v1", tmp_path / "runs")
    next((tmp_path / "runs" / "summary").iterdir()).unlink()
    result = odesweep.load(root / "tests" / "formats" / "model-v1.odes").solve(into=tmp_path / "runs")
    np.testing.assert_allclose(result.summary["final(x)"], np.exp([-1, -2, -4]), rtol=1e-5)


def test_a_folder_whose_record_takes_a_quoted_option_for_a_file_can_be_resumed(tmp_path):
    model = Model('x\' = -x; x(0) = 1\n@time 0 to 1\n@solver method = "tsit5"')
    model.solve(into=tmp_path)
    manifest = json.loads((tmp_path / "manifest.json").read_text("utf-8"))
    manifest["request"]["files"] = {"tsit5": {"fault": "There is no file tsit5."}}
    (tmp_path / "manifest.json").write_text(json.dumps(manifest | {"fingerprint": "that of this request"}))
    assert model.solve(into=tmp_path).summary["final(x)"][0] == pytest.approx(np.exp(-1), rel=1e-5)


def test_a_preview_is_an_output_of_the_stored_type(decay):
    bundle = display.preview_bundle(decay.solve()._contents, "12 of 12 runs")
    assert bundle["application/vnd.odesweep.result.v1+json"]["progress"] == "12 of 12 runs"
