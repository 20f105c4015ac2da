import json

import numpy as np
import pytest

import odesweep
from odesweep import Model, OdeWarning

SINGLE = {"backend": "wasm", "precision": "f32"}
SPRING = "x' = w*v; v' = -w*x; x(0) = 1; v(0) = 0; w = 1\n@time 0 to 3000"


def test_lost_precision_is_reported():
    model = Model(
        "x' = (big + y) - big; y' = -y; x(0) = 0; y(0) = 1; big = 1e7\n@time 0 to 3\n@solver method = rk4, dt = 0.01"
    )
    with pytest.warns(OdeWarning, match="f64"):
        audit = model.solve(**SINGLE).audit
    assert dict(audit["verdict"]) == {"final(x)": "precision", "final(y)": "ok"}


def test_chaos_is_told_from_lost_precision():
    model = Model("x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8/3*z; x(0) = 1; y(0) = 1; z(0) = 1\n@time 0 to 60")
    with pytest.warns(OdeWarning, match="sensitive"):
        assert model.solve(measure="final(x)", **SINGLE).audit["verdict"].item() == "sensitive"


def test_it_runs_in_f64_too_on_as_many_runs_as_asked_for(decay):
    def runs(count, **options):
        return decay.solve(sweep={"k": np.linspace(1, 2, count)}, **options).audit.attrs["runs"]

    assert runs(30) == list(range(30))
    assert [len(runs(500)), len(runs(500, audit=5)), len(runs(500, audit=150))] == [16, 5, 150]
    assert decay.solve(audit=0).audit is None


def test_a_saved_name_gets_a_row_for_a_fault_of_its_own():
    model = Model("y' = 1e-3; y(0) = 1000; d = y - 1000\n@time 0 to 1\n@measure final(y)")
    with pytest.warns(OdeWarning, match="d has"):
        audit = model.solve(**SINGLE).audit
    assert list(audit.columns) == ["error", "relative_error", "run", "verdict"]
    assert dict(audit["verdict"]) == {"final(y)": "ok", "d": "precision"}


def test_a_solution_repeats_the_solve_that_was_returned(tmp_path):
    model = Model(SPRING)
    for result in (model.solve(), model.solve(into=tmp_path), odesweep.open(tmp_path)):
        assert "solved again with rtol" in result.info["reason"]
        solution = result.solution(0)
        assert len(solution.steps) == result.stats["steps"].item() + 1
        assert solution(3000)["x"] == result.summary["final(x)"].item() == pytest.approx(np.cos(3000), abs=2e-5)


def test_a_fault_that_only_a_suspect_shows_is_cured_unless_rows_were_handed_on(tmp_path):
    fast = 777
    model, sweep = Model(SPRING), {"w": np.where(np.arange(1000) == fast, 30, 1e-3)}
    result = model.solve(sweep=sweep)
    assert "solved again" in result.info["reason"]
    assert result.summary["final(x)"][fast] == pytest.approx(np.cos(9e4), abs=1e-3)
    assert len(result.solution(fast).steps) == result.stats["steps"][fast] + 1
    with pytest.warns(OdeWarning, match="set rtol = 1e-"):
        assert model.solve(sweep=sweep, into=tmp_path).audit["run"]["final(x)"] == fast


def test_it_is_silent_on_the_tour(root):
    cells = (
        "".join(cell["source"]) for cell in json.loads((root / "examples" / "tour.ipynb").read_text("utf-8"))["cells"]
    )
    texts = [source.partition("\n")[2] for source in cells if source.startswith("%%ode") and "rho" not in source]
    assert len(texts) >= 2
    for text in texts:
        assert set(Model(text, variables={"currents": np.linspace(1, 4, 300)}).solve(**SINGLE).audit["verdict"]) == {
            "ok"
        }
