"""Memory and rates of large jobs. Memory is that of Python and the engine together."""

import tempfile
import threading
import time
from collections.abc import Callable
from typing import Any

import psutil

import odesweep
from odesweep._transport.process import ask

from .problems import LORENZ
from .timing import CORES, race, row

DECAY = (
    "x' = -k*x; x(0) = 1; k = 1\n@time 0 to 1\n@measure final(x), max(x), mean(x)\n@solver backend = wasm, audit = 0"
)
MB = 1e6


def _runs(count: int) -> dict[str, Any]:
    return {"sweep": {"x(0)": f"linspace(1, 2, {count // 1000})", "k": "linspace(1, 4, 1000)"}}


def _resident() -> int:
    return sum(process.memory_info().rss for process in [psutil.Process(), *psutil.Process().children()])


def _watched(work: Callable[[], Any]) -> tuple[Any, float, int]:
    """What `work` returns, its seconds, and the peak of memory."""
    seen, is_over = [0], threading.Event()

    def watch() -> None:
        while not is_over.wait(0.05):
            seen.append(_resident())

    threading.Thread(target=watch, daemon=True).start()
    started = time.perf_counter()
    value = work()
    is_over.set()
    return value, time.perf_counter() - started, max(*seen, _resident())


def memory() -> None:
    summary, seconds, peak = _watched(lambda: odesweep.Model(DECAY).solve(**_runs(10**7)).summary)
    size = summary.memory_usage().sum()
    work = f"Ten million runs in memory, a summary of {size / MB:,.0f} MB"
    row(work, "peak memory in GB", seconds, ratio=peak / 1e9, most=(2.5 * size + 300 * MB) / 1e9)


def folder() -> None:
    model = odesweep.Model(DECAY)

    def streamed(count: int) -> tuple[Any, float, int]:
        with tempfile.TemporaryDirectory() as path:
            return _watched(lambda: model.solve(into=path, **_runs(count)))

    streamed(10**6)
    _, tenth, _ = streamed(10**7)
    _, seconds, peak = streamed(10**8)
    _, in_memory, _ = _watched(lambda: model.solve(**_runs(10**7)).summary)
    row("100 million runs into Parquet", "peak memory in GB", seconds, ratio=peak / 1e9, most=1)
    row("", "rate, over that in memory", ratio=10 * in_memory / seconds, least=0.8)
    row("", "time, over that of ten million", ratio=seconds / tenth, most=11)


def cluster() -> None:
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=CORES, threads_per_worker=1, **local) as workers, Client(workers) as client:
        sweep = {"rho": "linspace(0, 21, 2e6)"}
        here, there = race(
            {"here": LORENZ.ours(sweep=sweep), "there": LORENZ.ours(sweep=sweep, client=client)}, 2
        ).values()
    row(
        f"Two million Lorenz runs on {CORES} one-core Dask workers",
        "rate, over the local one",
        there.seconds,
        ratio=here.seconds / there.seconds,
        least=0.8,
    )


def leaks() -> None:
    model = odesweep.Model(DECAY)
    backends = ["wasm"] if "missing" in ask("devices")["webgpu"] else ["wasm", "webgpu"]
    levels = []
    for _ in range(3):
        for turn in range(500):
            model.solve(
                {"x(0)": 1 + turn}, sweep={"k": "linspace(1, 2, 200)"}, backend=backends[turn % 10 == 0 and -1], audit=0
            )
        levels.append(_resident())
    row("1,000 solves after 500", "memory, over that before", ratio=levels[2] / levels[0], most=1.1)
    row("", "device sessions left open", ratio=ask("devices")["openSessions"], most=0)
