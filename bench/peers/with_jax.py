"""`vmap` over runs, with a share of them on each core. Each state is an array of its own, so that XLA vectorises."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..problems import Array, Sweep
from ..timing import CORES

jax.config.update("jax_enable_x64", True)
jax.config.update("jax_num_cpu_devices", CORES)
#: Runs that go through time together. So few stay in the cache.
BLOCK = 1024


def _over_runs(sweep: Sweep, one: Callable[[Any, Any], Any]) -> Callable[[], Array]:
    cores = CORES if len(sweep.parameters) % (CORES * BLOCK) == 0 else 1
    solve = jax.pmap(lambda *blocks: jax.lax.map(lambda block: jax.vmap(one)(*block), blocks))
    starts = tuple(column.reshape(cores, -1, BLOCK) for column in sweep.starts.T)
    return lambda: np.column_stack([np.ravel(x) for x in solve(starts, sweep.parameters.reshape(cores, -1, BLOCK))])


def rk4(sweep: Sweep, dt: float) -> Callable[[], Array]:
    f = sweep.sides(jnp)

    def add(y: Any, h: float, k: Any) -> Any:
        return tuple(a + h * b for a, b in zip(y, k, strict=True))

    def one(start: Any, p: Any) -> Any:
        def step(_: int, y: Any) -> Any:
            k1 = f(y, p)
            k2 = f(add(y, dt / 2, k1), p)
            k3 = f(add(y, dt / 2, k2), p)
            k4 = f(add(y, dt, k3), p)
            return add(y, dt / 6, add(add(k1, 1, k4), 2, add(k2, 1, k3)))

        return jax.lax.fori_loop(0, round(sweep.end / dt), step, start)

    return _over_runs(sweep, one)


def dopri5(sweep: Sweep, rtol: float, atol: float) -> Callable[[], Array]:
    import diffrax

    f = sweep.sides(jnp)
    term, controller = diffrax.ODETerm(lambda t, y, p: f(y, p)), diffrax.PIDController(rtol, atol)

    def one(start: Any, p: Any) -> Any:
        options = {"stepsize_controller": controller, "throw": False, "adjoint": diffrax.ForwardMode()}
        return diffrax.diffeqsolve(term, diffrax.Dopri5(), 0, sweep.end, None, start, p, **options).ys

    return _over_runs(sweep, one)
