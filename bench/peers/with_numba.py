"""A `prange` loop over runs. States are tuples, which numba keeps in registers."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from ..problems import Array, Sweep

inlined = numba.njit(fastmath=True, inline="always", error_model="numpy")
parallel = numba.njit(fastmath=True, parallel=True, error_model="numpy")


def _tuples(size: int) -> tuple[Any, Any]:
    """A row as a tuple, and y + h k, written out for `size` states."""
    return (
        inlined(eval(f"lambda y: ({''.join(f'y[{i}], ' for i in range(size))})")),
        inlined(eval(f"lambda y, h, k: ({''.join(f'y[{i}] + h * k[{i}], ' for i in range(size))})")),
    )


def rk4(sweep: Sweep, dt: float) -> Callable[[], Array]:
    f, size, steps = inlined(sweep.sides(np)), sweep.starts.shape[1], round(sweep.end / dt)
    load, add = _tuples(size)

    @parallel
    def solve(starts: Array, parameters: Array) -> Array:
        out = np.empty_like(starts)
        for run in numba.prange(len(parameters)):
            y, p = load(starts[run]), parameters[run]
            for _ in range(steps):
                k1 = f(y, p)
                k2 = f(add(y, dt / 2, k1), p)
                k3 = f(add(y, dt / 2, k2), p)
                k4 = f(add(y, dt, k3), p)
                y = add(y, dt / 6, add(add(k1, 1.0, k4), 2.0, add(k2, 1.0, k3)))
            for i in range(size):
                out[run, i] = y[i]
        return out

    return lambda: solve(sweep.starts, sweep.parameters)


def dopri5(sweep: Sweep, rtol: float, atol: float) -> Callable[[], Array]:
    f, size, end = numba.njit(fastmath=True)(sweep.sides(np)), sweep.starts.shape[1], float(sweep.end)
    load, add = (numba.njit(fastmath=True)(helper.py_func) for helper in _tuples(size))

    @parallel
    def solve(starts: Array, parameters: Array) -> Array:
        out = np.empty_like(starts)
        for run in numba.prange(len(parameters)):
            y, p, t, h = load(starts[run]), parameters[run], 0.0, 0.01
            k1 = f(y, p)
            while t < end:
                h = min(h, end - t)
                k2 = f(add(y, h / 5, k1), p)
                k3 = f(add(add(y, h * (3 / 40), k1), h * (9 / 40), k2), p)
                k4 = f(add(add(add(y, h * (44 / 45), k1), h * (-56 / 15), k2), h * (32 / 9), k3), p)
                z = add(add(y, h * (19372 / 6561), k1), h * (-25360 / 2187), k2)
                k5 = f(add(add(z, h * (64448 / 6561), k3), h * (-212 / 729), k4), p)
                z = add(add(add(y, h * (9017 / 3168), k1), h * (-355 / 33), k2), h * (46732 / 5247), k3)
                k6 = f(add(add(z, h * (49 / 176), k4), h * (-5103 / 18656), k5), p)
                z = add(add(add(y, h * (35 / 384), k1), h * (500 / 1113), k3), h * (125 / 192), k4)
                z = add(add(z, h * (-2187 / 6784), k5), h * (11 / 84), k6)
                k7 = f(z, p)
                total = 0.0
                for i in range(size):
                    e = 71 / 57600 * k1[i] - 71 / 16695 * k3[i] + 71 / 1920 * k4[i] - 17253 / 339200 * k5[i]
                    e += 22 / 525 * k6[i] - k7[i] / 40
                    total += (h * e / (atol + rtol * max(abs(y[i]), abs(z[i])))) ** 2
                if total <= size:
                    t, y, k1 = t + h, z, k7
                h *= min(10.0, max(0.2, 0.9 * (total / size + 1e-30) ** -0.1))
            for i in range(size):
                out[run, i] = y[i]
        return out

    return lambda: solve(sweep.starts, sweep.parameters)
