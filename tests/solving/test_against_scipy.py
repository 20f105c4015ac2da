"""SciPy as the independent solver."""

import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.integrate import simpson, solve_ivp
from scipy.optimize import brentq

from odesweep import Model


def neuron(t, y):
    v, w = y
    return np.array([(v - v**3 / 3 - w + 0.5) * 10, 0.8 * (v + 0.7 - 0.8 * w)])


def oscillator(t, y):
    return np.array([y[1], -y[0] - 0.2 * y[1] - 0.3 * y[0] ** 3])


def dosing(t, y):
    return np.array([1.2 * y[1] - 0.9 * y[0] / (1 + y[0]), -1.2 * y[1]])


#: The text, the same in Python, the start, the times between which nothing jumps, the jump, and a level.
MODELS = {
    "neuron": (
        "x' = (x - x^3/3 - y + 0.5)*10; y' = 0.8*(x + 0.7 - 0.8*y); x(0) = -1; y(0) = 1",
        neuron,
        [-1, 1],
        [0, 18],
        0,
        0.5,
    ),
    "oscillator": ("x' = y; y' = -x - 0.2*y - 0.3*x^3; x(0) = 0; y(0) = 2", oscillator, [0, 2], [0, 18], 0, 0.3),
    "dosing": (
        "x' = 1.2*y - 0.9*x/(1 + x); y' = -1.2*y; x(0) = 0; y(0) = 3\nat 6, 12: y = y + 3",
        dosing,
        [0, 3],
        [0, 6, 12, 18],
        [0, 3],
        1.2,
    ),
}


def measures_from_scipy(f, start, edges, jump, level):
    pieces, y = [], np.array(start, float)
    for span in itertools.pairwise(edges):
        pieces.append(solve_ivp(f, span, y, "DOP853", rtol=1e-12, atol=1e-13, dense_output=True).sol)
        y = pieces[-1](span[1]) + jump
    grids = [np.linspace(piece.t_min, piece.t_max, 200_001) for piece in pieces]
    t, y = np.concatenate(grids), np.hstack([piece(grid) for piece, grid in zip(pieces, grids, strict=True)])
    x, slope = y[0], f(t, y)
    # A complex step along the flow gives the second derivative.
    bend = f(t, y + 1e-20j * slope)[0].imag / 1e-20

    def roots(g, sign):
        return [
            brentq(lambda s, piece=piece: g(piece(s)), grid[i], grid[i + 1])
            for piece, grid in zip(pieces, grids, strict=True)
            for i in np.flatnonzero(sign * np.diff(np.sign(g(piece(grid)))) == 2)
        ]

    def average(g):
        return sum(simpson(g(piece(grid)[0]), x=grid) for piece, grid in zip(pieces, grids, strict=True)) / t[-1]

    peaks, troughs = (roots(lambda y: f(0, y)[0], sign) for sign in (-1, 1))
    troughs = sorted(troughs + edges[1:-1])
    ups, downs = (roots(lambda y: y[0] - level, sign) for sign in (1, -1))
    mean = average(lambda x: x)
    return {
        "final(x)": x[-1],
        "min(x)": x.min(),
        "max(x)": x.max(),
        "max_magnitude(x)": abs(x).max(),
        "time_of_max(x*exp(-t/100))": t[np.argmax(x * np.exp(-t / 100))],
        "time_of_min(x*exp(-t/100))": t[np.argmin(x * np.exp(-t / 100))],
        "integral(x)": mean * t[-1],
        "mean(x)": mean,
        "rms(x)": average(np.square) ** 0.5,
        "std(x)": average(lambda x: (x - mean) ** 2) ** 0.5,
        "dxdt_min(x)": slope[0].min(),
        "dxdt_max(x)": slope[0].max(),
        "d2xdt2_min(x)": bend.min(),
        "d2xdt2_max(x)": bend.max(),
        "peaks(x, 2)": peaks[:2],
        "negative_peaks(x, 2)": troughs[:2],
        "peak_values(x, 2)": np.interp(peaks[:2], t, x),
        "peak_count(x)": len(peaks),
        "period(x)": np.diff(peaks).mean(),
        f"period(x, {level})": np.diff(ups).mean(),
        f"crossings(x, {level})": len(ups),
        f"first_crossing(x, {level})": ups[0],
        f"duty(x, {level})": (sum(downs) - sum(ups) + t[-1] * (x[-1] > level)) / t[-1],
    }


@pytest.mark.parametrize("name", MODELS)
def test_every_measure_agrees_with_scipys_dense_output(name, target):
    text, *rest = MODELS[name]
    expected = measures_from_scipy(*rest)
    tight = {"rtol": 1e-9, "atol": 1e-11} if target["precision"] == "f64" else {}
    summary = Model(text).solve(time=(0, 18), measure=list(expected), save=False, **tight, **target).summary
    found = summary.iloc[0, :-1].astype(float)
    wanted = np.hstack(list(expected.values()))
    # The reference finds the time of an extreme on its grid.
    allowed = np.where(found.index.str.startswith("time_of"), 1e-4, 1e-6) if tight else 3e-4
    assert list(found.index[~(abs(found - wanted) <= allowed * (1 + abs(wanted)))]) == []


#: Right sides, start values and the end time.
NON_STIFF = {
    "van der Pol": ("b, (1 - a**2)*b - a", [2, 0], 20),
    "Lotka-Volterra": ("1.5*a - a*b, a*b - 3*b", [1, 1], 10),
    "Brusselator": ("1 + a**2*b - 4*a, 3*a - a**2*b", [1.5, 3], 20),
    "rigid body": ("b*c, -a*c, -0.51*a*b", [0, 1, 1], 12),
    "Kepler": ("c, d, -a/(a**2 + b**2)**1.5, -b/(a**2 + b**2)**1.5", [0.5, 0, 0, 3**0.5], 20),
}


@pytest.mark.parametrize("name", NON_STIFF)
@pytest.mark.parametrize(("method", "scipy_method"), [("dopri5", "RK45"), ("dop853", "DOP853")])
def test_equal_error_takes_no_more_evaluations_than_scipy(name, method, scipy_method, record_property):
    sides, start, end = NON_STIFF[name]
    names = "abcd"[: len(start)]
    f = eval(f"lambda t, y: (lambda {', '.join(names)}: [{sides}])(*y)")
    model = Model(
        "\n".join(f"{x}' = {side}" for x, side in zip(names, sides.split(","), strict=True)),
        states=dict(zip(names, start, strict=True)),
    )
    exact = solve_ivp(f, (0, end), start, "DOP853", rtol=3e-14, atol=1e-15).y[:, -1]
    ours, theirs = [], []
    for tolerance in np.geomspace(1e-5, 1e-10, 16):
        result = model.solve(audit=0, time=(0, end), method=method, rtol=tolerance, atol=tolerance, save=False)
        ours.append([np.linalg.norm(result.summary.iloc[0, :-1].astype(float) - exact), result.stats["evaluations"][0]])
        other = solve_ivp(f, (0, end), start, scipy_method, rtol=tolerance, atol=tolerance)
        theirs.append([np.linalg.norm(other.y[:, -1] - exact), other.nfev])

    # Single errors scatter, so each solver's work is read from a line fitted to its work and precision.
    middle = np.log([error for error, _ in ours + theirs]).mean()
    work = [np.polyval(np.polyfit(*np.log(points).T, 1), middle) for points in (ours, theirs)]
    record_property("ratio", float(np.exp(work[0] - work[1])))
    assert np.exp(work[0] - work[1]) <= 1.15


@pytest.mark.parametrize("linear", ["lu", "krylov"])
def test_a_brusselator_of_a_thousand_states(linear):
    n = 500
    c = (n + 1) ** 2 / 50
    model = Model(f"""
        const N = {n}
        c = (N + 1)^2/50
        u[i]' = 1 + u[i]^2*v[i] - 4*u[i] + c*(u[i-1] - 2*u[i] + u[i+1]) for i in 1..N
        v[i]' = 3*u[i] - u[i]^2*v[i] + c*(v[i-1] - 2*v[i] + v[i+1]) for i in 1..N
        u[0] = 1; u[N+1] = 1; v[0] = 3; v[N+1] = 3
        u[i](0) = 1 + sin(2*pi*i/(N + 1)) for i in 1..N
        v[i](0) = 3 for i in 1..N
    """)

    def f(t, y):
        u, v = y[:n], y[n:]
        return np.r_[
            1 + u * u * v - 4 * u + c * np.diff(np.r_[1, u, 1], 2), 3 * u - u * u * v + c * np.diff(np.r_[3, v, 3], 2)
        ]

    pattern = sparse.diags_array([1.0] * 5, offsets=[-n, -1, 0, 1, n], shape=(2 * n, 2 * n))
    start = np.r_[1 + np.sin(2 * np.pi * np.arange(1, n + 1) / (n + 1)), np.full(n, 3)]
    expected = solve_ivp(f, (0, 10), start, "Radau", rtol=1e-9, atol=1e-9, jac_sparsity=pattern).y[:, -1]
    result = model.solve(method="rodas5p", linear=linear, save=False)
    np.testing.assert_allclose(result.summary.iloc[0, :-1].astype(float), expected, rtol=2e-5)
    assert (result.stats["krylov_iterations"][0] > 0) == (linear == "krylov")
