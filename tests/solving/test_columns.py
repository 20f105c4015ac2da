"""Long columns cross from the engine as views, and constant ones are written late."""

import pickle

import numpy as np
import pandas as pd
import pytest

import odesweep

RAMP = "x' = k; y' = -k; x(0) = 0; y(0) = 1; k = 1; @time 0 to 1; @solver method = euler, dt = 0.25, audit = 0"
KS = np.arange(3000.0)
TIMES = np.array([0, 0.5, 1])


def check(result, ks=KS):
    k, t = np.repeat(ks, 3), np.tile(TIMES, len(ks))
    expected = pd.DataFrame({"run": k.astype(np.int64), "t": t, "x": k * t, "y": 1 - k * t})
    pd.testing.assert_frame_equal(result.trajectories, expected)
    np.testing.assert_array_equal(result.summary["final(y)"], 1 - ks)
    assert list(result.stats.steps) == [4] * len(ks)
    assert set(result.stats.t_end) == {1} and set(result.summary.status) == {"ok"}


@pytest.mark.parametrize("precision", ["f32", "f64"])
def test_tables_are_whole_in_memory_in_a_pickle_and_in_a_folder(precision, tmp_path):
    options = {"sweep": {"k": KS}, "save": "x, y every 0.5", "precision": precision, "backend": "wasm"}
    model = odesweep.Model(RAMP)
    check(model.solve(**options))
    check(pickle.loads(pickle.dumps(model.solve(**options))))
    check(model.solve(into=tmp_path / "runs", **options))
    for piece in model.submit(**options).chunks():
        check(piece, piece.summary.k.to_numpy())


def test_measures_in_single_precision_become_doubles():
    summary = odesweep.Model(RAMP).solve(sweep={"k": KS}, precision="f32").summary
    pd.testing.assert_series_equal(summary["final(x)"], summary.k, check_names=False)
