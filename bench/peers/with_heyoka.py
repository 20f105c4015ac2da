"""Taylor series in batch mode, on the widest vectors, with a thread on each core."""

import copy
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import heyoka
import numpy as np

from ..problems import Array, Sweep
from ..timing import CORES


def taylor(sweep: Sweep, tolerance: float, batch: int = 32) -> Callable[[], Array]:
    """A batch that is wider than a vector keeps Python's share of the time small."""
    size = sweep.starts.shape[1]
    states = heyoka.make_vars(*(f"y{i}" for i in range(size)))
    system = list(zip(states, sweep.sides(heyoka)(states, heyoka.par[0]), strict=True))
    first = heyoka.taylor_adaptive_batch(system, np.zeros((size, batch)), tol=tolerance, fast_math=True)
    integrators = [copy.copy(first) for _ in range(CORES)]
    out = np.empty_like(sweep.starts)

    def share(core: int) -> None:
        integrator = integrators[core]
        for start in range(core * batch, len(out), CORES * batch):
            runs = slice(start, start + batch)
            integrator.set_time(0.0)
            integrator.state[:], integrator.pars[0] = sweep.starts[runs].T, sweep.parameters[runs]
            integrator.propagate_until(float(sweep.end))
            out[runs] = integrator.state.T

    def solve() -> Array:
        with ThreadPoolExecutor(CORES) as pool:
            list(pool.map(share, range(CORES)))
        return out

    return solve
