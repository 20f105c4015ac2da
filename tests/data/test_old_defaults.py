"""What was stored in format 1 was solved with atol = 1e-9, and goes on with it."""

import json

import pandas as pd
import pytest

import odesweep
from odesweep import Model, ModelError

pytestmark = pytest.mark.filterwarnings("ignore::odesweep.OdeWarning")

# So small that the two defaults take different steps.
TEXT = "x' = -k*x; x(0) = 1e-8; k = 1"
SWEEP = pd.DataFrame({"k": [1.0, 2.0]})


def as_format_1(path, part=lambda record: record):
    record = json.loads(path.read_text("utf-8"))
    del part(record)["options"]["atol"]
    path.write_text(json.dumps(record | {"format": 1}))


@pytest.fixture
def old(tmp_path):
    """The result with the old default, of which the folder `runs` and the file `a.csv` remain."""
    Model(TEXT).solve(sweep=SWEEP, atol=1e-9, into=tmp_path / "runs").to_csv(tmp_path / "a.csv")
    as_format_1(tmp_path / "runs" / "manifest.json", lambda record: record["request"])
    as_format_1(tmp_path / "a.csv.json")
    return Model(TEXT).solve(sweep=SWEEP, atol=1e-9)


@pytest.mark.parametrize("sweep", [SWEEP, SWEEP.set_axis(pd.Index([7, 9], name="subject"))], ids=["plain", "indexed"])
def test_an_old_folder_resumes_with_the_old_default(old, tmp_path, sweep):
    next((tmp_path / "runs" / "summary").iterdir()).unlink()
    resumed = Model(TEXT).solve(sweep=sweep, into=tmp_path / "runs")
    pd.testing.assert_frame_equal(resumed.summary, old.summary, check_exact=True)
    assert list(resumed.solution(1).steps) == list(old.solution(1).steps)
    assert json.loads((tmp_path / "runs" / "manifest.json").read_text("utf-8"))["format"] == 1


@pytest.mark.parametrize("keywords", [{"sweep": 2 * SWEEP}, {"sweep": SWEEP, "atol": "auto"}])
def test_an_old_folder_takes_no_other_request(old, tmp_path, keywords):
    with pytest.raises(ModelError, match="different model or design"):
        Model(TEXT).solve(into=tmp_path / "runs", **keywords)


def test_an_old_result_is_solved_again_with_the_old_default(old, tmp_path):
    opened = odesweep.open(tmp_path / "runs")
    opened.to_parquet(tmp_path / "again.parquet")
    for result in (opened, odesweep.reproduce(tmp_path / "a.csv"), odesweep.reproduce(tmp_path / "again.parquet")):
        pd.testing.assert_frame_equal(result.summary, old.summary, check_exact=True)
        assert result.solution(1)(10)["x"] == old.solution(1)(10)["x"]


def test_what_is_new_has_the_new_default(old, tmp_path):
    auto = Model(TEXT).solve(sweep=SWEEP, atol="auto").summary
    assert not auto.equals(old.summary)
    Model(TEXT).solve(sweep=SWEEP, into=tmp_path / "new")
    next((tmp_path / "new" / "summary").iterdir()).unlink()
    assert json.loads((tmp_path / "new" / "manifest.json").read_text("utf-8"))["format"] == 2
    for result in (
        Model(TEXT).solve(sweep=SWEEP, into=tmp_path / "new"),
        odesweep.reproduce(tmp_path / "a.csv", atol="auto"),
        odesweep.open(tmp_path / "runs").model.solve(sweep=SWEEP),
    ):
        pd.testing.assert_frame_equal(result.summary, auto, check_exact=True)
