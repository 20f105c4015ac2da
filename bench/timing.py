import os
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
HEADER = "| Work | Solver | Time | Error | Ratio |\n| --- | --- | --- | --- | --- |"


@dataclass
class Timed:
    seconds: float
    value: Any


def race(contenders: Mapping[str, Callable[[], Any]], rounds: int = 7) -> dict[str, Timed]:
    """The best time of each. They take turns, so that a busy spell on the machine falls on all alike."""
    best: dict[str, Timed] = {}
    for _ in range(rounds):
        for name, work in contenders.items():
            # OpenMP threads spin for a while after their work, on the next one's cores.
            time.sleep(0.05)
            started = time.perf_counter()
            value = work()
            seconds = time.perf_counter() - started
            best[name] = Timed(min(seconds, best[name].seconds) if name in best else seconds, value)
    return best


def error_of(values: Any, reference: Any, floor: float = 1) -> float:
    """The largest error, relative to the reference's size plus `floor`."""
    return float(np.max(np.abs(np.asarray(values, float) - reference) / (np.abs(reference) + floor)))


def row(
    work: str,
    solver: str,
    seconds: float | None = None,
    error: float | None = None,
    ratio: float | None = None,
    least: float | None = None,
    most: float | None = None,
) -> None:
    """Prints a row of the table. A ratio beyond its target, `least` or `most`, also gets a note on standard error."""
    cells = [
        work,
        solver,
        "" if seconds is None else f"{1000 * seconds:,.{1 if seconds < 0.1 else 0}f} ms",
        "" if error is None else f"{error:.0e}",
        "" if ratio is None else f"{ratio:.2f}",
    ]
    print(f"| {' | '.join(cells)} |", flush=True)
    if ratio is not None and least is not None and ratio < least:
        print(f"note: {solver}: {ratio:.2f} is below the target of {least:g}", file=sys.stderr)
    if ratio is not None and most is not None and ratio > most:
        print(f"note: {solver}: {ratio:.2f} is above the target of {most:g}", file=sys.stderr)
