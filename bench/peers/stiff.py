"""Stiff peers. Each is compiled once in each of a pool of processes, one on each core."""

import functools
import math
import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

from .. import stiff_problems
from ..problems import Array
from ..timing import CORES

Solver = Callable[[float, float], Any]


def _interpreted(sweep: stiff_problems.StiffSweep) -> Any:
    named, sides = sweep.code["python"]
    lines = [f"{name} = y[{i}]" for i, name in enumerate(sweep.starts)] + [f"{k} = {v}" for k, v in named.items()]
    lines += [f"out[{i}] = {side}" for i, side in enumerate(sides)]
    scope = {"math": math}
    exec("\n ".join(["def f(t, y, out, p):", *lines, "return out"]), scope)
    return scope["f"]


def _compiled(sweep: stiff_problems.StiffSweep) -> Any:
    import numba

    return numba.njit(fastmath=True, error_model="numpy")(_interpreted(sweep))


def _plain_lsoda(sweep: stiff_problems.StiffSweep) -> Solver:
    from scipy.integrate import solve_ivp

    f, start = _interpreted(sweep), list(sweep.starts.values())

    def solve(p: float, rtol: float) -> Any:
        options = {"method": "LSODA", "rtol": rtol, "atol": rtol * sweep.floor}
        return solve_ivp(lambda t, y: f(t, y.tolist(), start.copy(), float(p)), (0, sweep.end), start, **options).y[
            :, -1
        ]

    return solve


def _lsoda(sweep: stiff_problems.StiffSweep) -> Solver:
    """Through odeint, which has the least Python in its loop."""
    from scipy.integrate import odeint

    f, start = _compiled(sweep), np.array(list(sweep.starts.values()))
    out = np.empty_like(start)
    return lambda p, rtol: odeint(
        f, start, [0, sweep.end], (out, p), tfirst=True, rtol=rtol, atol=rtol * sweep.floor, mxstep=10**6
    )[-1]


def _sundae(sweep: stiff_problems.StiffSweep) -> Solver:
    from sksundae.cvode import CVODE

    f, start, parameter = _compiled(sweep), np.array(list(sweep.starts.values())), [0.0]

    def sides(t: float, y: Array, out: Array) -> None:
        f(t, y, out, parameter[0])

    solver_for = functools.cache(lambda rtol: CVODE(sides, rtol=rtol, atol=rtol * sweep.floor, max_num_steps=10**6))

    def solve(p: float, rtol: float) -> Any:
        parameter[0] = p
        solver_for(rtol).init_step(0, start)
        return solver_for(rtol).step(sweep.end).y

    return solve


def _diffsol(sweep: stiff_problems.StiffSweep) -> Solver:
    import pydiffsol

    named, sides = sweep.code["diffsl"]
    constants = [name for name, value in named.items() if "v" not in value and "y" not in value]
    lines = ["in { p = 1.0 }", *(f"{name} {{ {named[name]} }}" for name in constants)]
    lines += [f"u_i {{ {', '.join(f'{name} = {value:.17f}' for name, value in sweep.starts.items())} }}"]
    lines += [f"{name} {{ {value} }}" for name, value in named.items() if name not in constants]
    ode = pydiffsol.Ode("\n".join([*lines, f"F_i {{ {', '.join(sides)} }}"]), matrix_type=pydiffsol.nalgebra_dense)

    def solve(p: float, rtol: float) -> Any:
        ode.rtol, ode.atol = rtol, rtol * sweep.floor
        return ode.solve_dense(np.array([p]), np.array([float(sweep.end)])).ys[:, -1]

    return solve


PEERS = {
    "SciPy odeint, numba right side": _lsoda,
    "SciPy LSODA loop": _plain_lsoda,
    "scikit-sundae CVODE, numba right side": _sundae,
    "pydiffsol BDF": _diffsol,
}


@functools.cache
def _solver(problem: str, peer: str) -> Solver:
    return PEERS[peer](getattr(stiff_problems, problem)())


def _solve_share(problem: str, peer: str, rtol: float, values: Array) -> Array:
    return np.array([_solver(problem, peer)(value, rtol) for value in values])


class Pool:
    def __init__(self, problem: str) -> None:
        self._problem = problem
        self._processes = [ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) for _ in range(CORES)]

    def solve(self, peer: str, values: Array, rtol: float) -> Array:
        shares = zip(self._processes, np.array_split(values, CORES), strict=True)
        jobs = [process.submit(_solve_share, self._problem, peer, rtol, share) for process, share in shares]
        return np.concatenate([job.result() for job in jobs])

    def close(self) -> None:
        for process in self._processes:
            process.shutdown()
