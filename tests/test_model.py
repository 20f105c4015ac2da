import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline

from odesweep import Model, ModelError, OdeWarning
from odesweep._results import display


def test_named_values_are_read_by_name_or_position():
    model = Model(
        "x' = -k*x + g; y' = x\ntau = 1/k; e = x*y", states={"x": 2, "y": 3}, parameters={"k": 4}, constants={"g": 5}
    )
    assert dict(model.states) == {"x": 2, "y": 3}
    assert (model.states[1], model.states[-2], model.parameters[0], model.constants["g"]) == (3, 2, 4, 5)
    assert (model.derived["tau"], model.observables) == (0.25, ["e"])
    assert list(np.asarray(model.states)) == [2, 3]


def test_tables_have_the_documented_shape(decay, target):
    result = decay.solve(**target)
    summary, trajectories = result.summary, result.trajectories
    assert (summary.index.name, list(summary)) == ("run", ["k", "x(0)", "final(x)", "mean(x)", "status"])
    assert isinstance(summary["status"].dtype, pd.CategoricalDtype)
    assert list(summary["x(0)"][:4]) == [1, 2, 3, 1]
    np.testing.assert_allclose(summary["final(x)"], summary["x(0)"] * np.exp(-2 * summary["k"]), rtol=2e-5)
    assert list(trajectories) == ["run", "t", "x"]
    assert list(trajectories["t"][:6]) == [0, 0.5, 1, 1.5, 2, 0]
    joined = trajectories.join(summary, on="run")
    np.testing.assert_allclose(joined["x"], joined["x(0)"] * np.exp(-joined["k"] * joined["t"]), rtol=2e-5)
    assert {"t_end", "steps", "rejected", "evaluations"} <= set(result.stats)
    assert {"backend", "where", "device", "precision", "method", "reason", "compile_s", "solve_s"} <= set(result.info)
    assert result.units["mean(x)"] == "mV"


def test_a_mistake_has_its_place():
    with pytest.raises(ModelError, match="Did you mean rate") as caught:
        Model("rate = 1\nx' = -rtae*x; x(0) = 1")
    assert (caught.value.line, caught.value.column) == (2, 7)
    assert "^" in str(caught.value)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"rtoll": 1}, "Did you mean rtol"),
        ({"values": {"kk": 1}}, "values: kk is not a parameter. Did you mean k"),
        ({"sweep": {"k": []}}, "sweep: The axis k is empty"),
        ({"sweep": {"k": [1, np.nan]}}, "NaN"),
        ({"sweep": {"k": np.ones((2, 2))}}, "dimensions"),
        ({"sweep": {"k": [1j]}}, "real numbers"),
        ({"sweep": pd.DataFrame({"k": ["a"]})}, "numbers"),
        ({"time": 3}, "start and the end"),
        ({"backend": "webgpu", "precision": "f64"}, "f32 only"),
        ({"where": "browser"}, "cannot be met"),
        ({"client": 3}, "Client"),
    ],
)
def test_a_bad_keyword_is_named(decay, keywords, message):
    with pytest.raises(ModelError, match=message) as caught:
        decay.solve(**keywords)
    assert caught.value.line is None


def test_dollar_names_take_numbers_arrays_series_and_tables():
    variables = {
        "gain": np.float32(2),
        "rates": np.array([1, 2]),
        "table": pd.DataFrame({"x(0)": [1.0, 5.0], "c": [0, 1]}),
        "ramp": pd.Series([0.0, 4.0], index=[0.0, 2.0]),
    }
    text = "x' = $gain*k*u + c; x(0) = 0; k = 1; c = 0\ninput u = $ramp, kind = linear\n"
    text += "@time 0 to 2\n@sweep k = $rates\n@sweep $table"
    model = Model(text, variables=variables)
    variables["rates"][:] = 0
    np.testing.assert_allclose(model.solve().summary["final(x)"], [9, 15, 17, 23], rtol=1e-6)
    with pytest.raises(ModelError, match=r"\$gain is text"):
        Model(text, variables=variables | {"gain": "2"})


def test_one_warning_counts_the_failures_and_other_runs_are_unharmed(target):
    with pytest.warns(OdeWarning, match="2 of 3") as caught:
        result = Model("x' = a*x^2; x(0) = 1; a = 1\n@time 0 to 1").solve(sweep={"a": [0.5, 2, 4]}, audit=0, **target)
    assert len(caught) == 1
    np.testing.assert_allclose(result.summary["final(x)"], [2, np.nan, np.nan], rtol=1e-4)
    np.testing.assert_allclose(result.stats["t_end"], [1, 0.5, 0.25], rtol=1e-3)


def test_tiny_states_are_right_by_default():
    final = Model("x' = -x; x(0) = 1e-12").solve(audit=0).summary["final(x)"][0]
    assert final == pytest.approx(1e-12 * np.exp(-10), rel=1e-4, abs=0)


def test_a_bookkeeping_column_gives_way_to_the_models_name():
    result = Model("run' = status; run(0) = 0; status = 1").solve(sweep={"status": [1, 2]})
    assert (result.summary.index.name, list(result.summary)) == ("run_", ["status", "final(run)", "status_"])


def test_a_solution_finds_its_counters_under_their_changed_names():
    result = Model("x' = -steps*precision*x; x(0) = 1; steps = 1; precision = 1").solve(precision="f64")
    solution = result.solution()
    assert len(solution.steps) == result.stats["steps_"][0] + 1
    assert solution(10)["x"] == result.summary["final(x)"][0]


def test_a_figure_marks_the_failed_runs_and_not_the_stopped_ones():
    model = Model("x' = a*x^2; x(0) = 1; a = 1\nwhen x < 0.6: stop\n@time 0 to 1")
    with pytest.warns(OdeWarning, match="2 of 4"):
        result = model.solve(sweep={"a": [2, -1, 0.5, 4]})
    assert list(result.summary["status"][1:3]) == ["stopped", "ok"]
    assert list(display._failed_runs(result._contents)) == [0, 3]


def test_a_result_that_cannot_fit_is_refused_with_the_ways_out(decay):
    with pytest.raises(ModelError, match=r"GB.*into"):
        decay.solve(sweep={"k": "linspace(1, 2, 1e6)", "x(0)": "linspace(1, 2, 1e5)"})


@pytest.mark.parametrize(
    ("ends", "condition"), [("not_a_knot", "not-a-knot"), ("natural",) * 2, ("clamped",) * 2, ("periodic",) * 2]
)
@pytest.mark.parametrize("count", [2, 3, 40])
def test_cubic_inputs_match_scipy(ends, condition, count, target):
    random = np.random.default_rng(count)
    times, samples = np.cumsum(random.uniform(0.2, 1, count)), random.normal(size=count)
    samples[-1] = samples[0] if ends == "periodic" else samples[-1]
    spline = CubicSpline(times, samples, bc_type=condition)
    at = np.linspace(times[0], times[-1], 57)
    model = Model(f"input u, ends = {ends}\nx' = u; x(0) = 0")
    saved = model.solve(
        inputs={"u": (times, samples)}, time=at[[0, -1]], save=["u", "x"], at=at, audit=0, **target
    ).trajectories
    np.testing.assert_allclose(saved["u"], spline(at), atol=1e-12 if target["precision"] == "f64" else 3e-5)
    np.testing.assert_allclose(saved["x"], spline.antiderivative()(at), atol=3e-5)


@pytest.mark.parametrize("outside", ["hold", "zero", "wrap"])
@pytest.mark.parametrize("kind", ["linear", "hold"])
def test_inputs_beyond_their_samples(kind, outside, target):
    times, samples = np.array([1, 1.5, 3, 4]), np.array([2, -1, 4, 3])
    at = np.arange(0.03, 8, 0.1)
    where = 1 + (at - 1) % 3 if outside == "wrap" else at
    expected = (
        np.interp(where, times, samples)
        if kind == "linear"
        else samples[np.maximum(np.searchsorted(times, where) - 1, 0)]
    )
    expected = expected * ((at > 1) & (at < 4) if outside == "zero" else 1)
    model = Model(f"input u, kind = {kind}, outside = {outside}\nx' = u; x(0) = 0\n@time 0 to 8")
    np.testing.assert_allclose(
        model.solve(inputs={"u": (times, samples)}, save="u", at=at, **target).trajectories["u"], expected, atol=1e-5
    )


def test_a_users_tableau_is_solved_with():
    midpoint = {"a": [[0, 0], [0.5, 0]], "b": np.array([0, 1])}
    result = Model("x' = x; x(0) = 1\n@time 0 to 1").solve(audit=0, method=midpoint, dt=0.25)
    assert result.summary["final(x)"][0] == pytest.approx((1 + 0.25 + 0.25**2 / 2) ** 4, rel=1e-14)


def test_a_solution_gives_states_and_observables_at_any_times(decay, target):
    result = decay.solve(**target)
    solution = result.solution(4)
    times = np.array([1.7, 0.01, 1.7, 2])
    np.testing.assert_allclose(solution(times), np.outer(np.exp(-times), [2, 1]), rtol=2e-5)
    assert solution(1)["x"] == pytest.approx(2 / np.e, rel=2e-5)
    assert (solution.steps[0], solution.steps[-1], len(solution.steps)) == (0, 2, result.stats["steps"][4] + 1)
    with pytest.raises(IndexError, match="0 to 11"):
        result.solution(12)


def test_a_stepper_advances_calls_back_and_takes_changes(target):
    stepper = Model("x' = -k*x; x(0) = 1; k = 1").stepper(**target)
    seen = []
    assert stepper.advance_to(1, on_step=lambda t, state: seen.append((t, state["x"]))) == "ok"
    times, values = np.transpose(seen)
    np.testing.assert_allclose(values, np.exp(-times), rtol=1e-5)
    assert (stepper.t, len(seen)) == (1, stepper.stats["steps"])

    stepper.set(k=2, x=1)
    assert stepper.advance_to(9, until="x < 0.5") == "stopped"
    assert stepper.t == pytest.approx(1 + np.log(2) / 2, rel=1e-5)
    assert stepper.advance_to(9, until=lambda t, state: state["x"] - 0.25) == "stopped"
    assert stepper.t == pytest.approx(1 + np.log(2), rel=1e-5)


@pytest.mark.parametrize("direction", [1, -1])
def test_a_stepper_stops_just_where_a_function_turns_true(direction):
    stepper = Model("x' = 1; x(0) = 0").stepper(time=(0, 9 * direction))
    assert stepper.advance_to(9 * direction, until=lambda t, state: abs(state["x"]) > 0.3) == "stopped"
    assert 0.3 < abs(stepper.state["x"]) < 0.3 + 1e-14
    assert stepper.advance_to(direction) == "ok"
    assert stepper.state["x"] == pytest.approx(direction, rel=1e-14)


@given(st.lists(st.floats(-3, 3), min_size=1, max_size=9), st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=9))
def test_any_grid_has_its_rows_in_order(rates, starts):
    summary = (
        Model("x' = k*x; x(0) = 1; k = 1\n@time 0 to 1")
        .solve(audit=0, sweep={"k": rates, "x(0)": starts}, atol=1e-9)
        .summary
    )
    assert list(summary["k"]) == list(np.repeat(rates, len(starts)))
    np.testing.assert_allclose(summary["final(x)"], np.outer(np.exp(rates), starts).ravel(), rtol=1e-5, atol=1e-6)


@pytest.mark.filterwarnings("ignore::odesweep.OdeWarning")
@given(st.text())
def test_any_text_is_a_model_or_a_model_error(text):
    try:
        assert "x" in Model(f"x' = 1; x(0) = 0\n{text}").states
    except ModelError as error:
        assert error.line >= 1
