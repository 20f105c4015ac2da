"""What `auto` chose stays with a result."""

import json

import numpy as np
import pytest

import odesweep

SPRING = "x' = v; v' = -k*x; x(0) = 1; v(0) = 0; k = 1; @time 0 to 60; @sweep k = linspace(1, 2, 8000)"
OPTIONS = {"backend": "wasm", "audit": 0}


@pytest.fixture(scope="module")
def result():
    return odesweep.Model(SPRING).solve(**OPTIONS)


def test_a_run_solved_again_takes_the_same_steps(result):
    assert result.info["method"] == "taylor"
    solution = result.solution(7)
    assert len(solution.steps) == result.stats.steps[7] + 1
    assert solution(60.0)["x"] == result.summary["final(x)"][7]


def test_a_record_keeps_its_method_and_an_older_one_means_tsit5(result, tmp_path):
    result.to_csv(tmp_path / "runs.csv")
    assert odesweep.reproduce(tmp_path / "runs.csv").summary.equals(result.summary)
    record = json.loads((tmp_path / "runs.csv.json").read_text())
    del record["startsOn"]
    (tmp_path / "runs.csv.json").write_text(json.dumps(record))
    again = odesweep.reproduce(tmp_path / "runs.csv")
    assert again.info["method"] == "tsit5"
    assert again.model.solve(**OPTIONS).info["method"] == "taylor"


def test_a_folder_is_finished_on_the_method_that_began_it(tmp_path):
    model = odesweep.Model(SPRING)
    with pytest.warns(odesweep.OdeWarning, match="timeout"):
        model.solve(into=tmp_path, timeout=1e-9, **OPTIONS)
    # As a release without the pilot would have left it.
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    del manifest["layout"]["startsOn"]
    [column] = (own for own in manifest["layout"]["tables"]["stats"]["columns"] if own["name"] == "method")
    column["categories"] = ["dopri5", "rodas5p"]
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    finished = model.solve(into=tmp_path, **OPTIONS)
    named = model.solve(method="dopri5", **OPTIONS)
    assert set(finished.stats.method) == {"dopri5"}
    np.testing.assert_array_equal(finished.summary["final(x)"], named.summary["final(x)"])
