"""What the host adds to a solve: the time from the call to the DataFrame, over that of copying its numbers once."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import odesweep

from .timing import error_of, race, row

VAN_DER_POL = "x' = v; v' = mu*(1 - x^2)*v - x; x(0) = 2; v(0) = 0; mu = 1"


def _against_copying(work: str, solve: Callable[[], Any], frames: list[Any], error: float) -> None:
    columns = [np.array(frame[name]) for frame in frames for name in frame.select_dtypes("number")]
    # Neither result is kept: a virtual machine can take ten times as long over memory that it has never touched.
    contenders = {"ours": lambda: len(solve()), "copying": lambda: len([column.copy() for column in columns])}
    ours, copying = race(contenders).values()
    size = sum(column.nbytes for column in columns) / 1e6
    row(work, f"NumPy, copying {size:,.0f} MB", copying.seconds)
    row("", "odesweep, over that", ours.seconds, error, ours.seconds / copying.seconds, most=5)


def host() -> None:
    from scipy.integrate import solve_ivp

    # The audit finds one Euler step too coarse, and is right.
    warnings.simplefilter("ignore", odesweep.OdeWarning)
    model = odesweep.Model(VAN_DER_POL)

    def short() -> odesweep.Result:
        sweep = {"mu": "linspace(0.1, 2, 4e6)"}
        return model.solve(sweep=sweep, time=(0, 0.01), method="euler", dt=0.01, precision="f32", progress=False)

    result = short()
    error = error_of(result.summary[["final(x)", "final(v)"]], np.array([2, -0.02]))
    work = "Four million runs of one Euler step in f32, `summary`"
    _against_copying(work, lambda: short().summary, [result.summary, result.stats], error)

    def saved() -> Any:
        sweep = {"mu": "linspace(0.1, 2, 10000)"}
        return model.solve(sweep=sweep, time=(0, 20), save="x, v every 0.02", progress=False).trajectories

    trajectories = saved()
    last = trajectories.tail(1001)
    exact = solve_ivp(
        lambda t, y: (y[1], 2 * (1 - y[0] ** 2) * y[1] - y[0]),
        (0, 20),
        (2, 0),
        "DOP853",
        last.t,
        rtol=1e-12,
        atol=1e-12,
    )
    work = "10,000 adaptive runs saved at 1,001 times, `trajectories`"
    _against_copying(work, saved, [trajectories], error_of(last[["x", "v"]], exact.y.T))
