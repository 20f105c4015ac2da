"""Work against precision, and scaling with runs and with states. The figure goes to docs/."""

import functools
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import odesweep

from .peers.optional import peer, prepare, report_skipped
from .problems import LORENZ, VAN_DER_POL, Sweep
from .timing import CORES, error_of, race, row

CHAIN = """const N = {}
x[i]' = c*(x[mod(i - 2, N) + 1] - 2*x[i] + x[mod(i, N) + 1]) + x[i]*(1 - x[i]) for i in 1..N
x[i](0) = i/N for i in 1..N
c = 1; @sweep c = linspace(1, 2, 256); @save none; @measure final(x[1])"""


def _work_precision(axes: Any) -> None:
    runs = 8192
    sweep = Sweep(VAN_DER_POL.text, VAN_DER_POL.sides, np.tile([2.0, 0], (runs, 1)), np.linspace(1, 3, runs), 20)
    reference, tolerances = sweep.reference(), [1e-3, 1e-5, 1e-7, 1e-9, 1e-11]

    def curve(label: str, make: Any, style: str) -> None:
        times = race({str(tolerance): make(tolerance) for tolerance in tolerances}, 3).values()
        axes.loglog(
            [error_of(sweep.finals(t.value), reference) for t in times], [t.seconds for t in times], style, label=label
        )

    for method in ("tsit5", "dop853", "taylor"):
        curve(
            f"odesweep {method}, native",
            lambda tol, method=method: sweep.ours(
                method=method, rtol=tol, atol=tol, backend="native", sweep={"mu": sweep.parameters}
            ),
            "o-",
        )
    modules, skipped = prepare({"heyoka": lambda: peer("heyoka")})
    for name, module in modules.items():
        curve(name, functools.partial(module.taylor, sweep), "s--")
    report_skipped(skipped)
    scipy = race(
        {
            str(tol): lambda tol=tol: sweep.with_scipy(sweep.sample, method="DOP853", rtol=tol, atol=tol)
            for tol in tolerances
        },
        1,
    ).values()
    scale = runs / len(sweep.sample) / CORES
    axes.loglog(
        [error_of(t.value, reference) for t in scipy],
        [scale * t.seconds for t in scipy],
        "s--",
        label="SciPy DOP853, scaled",
    )
    axes.set(title=f"Van der Pol, {runs:,} runs", xlabel="largest error", ylabel="seconds")


def _by_runs(axes: Any) -> None:
    counts = [10**k for k in range(7)]
    for precision in ("f64", "f32"):
        times = race(
            {str(n): LORENZ.ours(precision, audit=0, sweep={"rho": f"linspace(1, 21, {n})"}) for n in counts}, 2
        )
        axes.loglog(counts, [timed.seconds for timed in times.values()], "o-", label=precision)
    axes.set(title="Lorenz, rk4", xlabel="runs")


def _by_states(axes: Any) -> None:
    sizes = [4, 16, 64, 256, 1024]
    models = {str(size): odesweep.Model(CHAIN.format(size)) for size in sizes}
    for method in ("tsit5", "rodas5p"):
        times = race(
            {
                size: lambda model=model, method=method: model.solve(method=method, backend="wasm").summary
                for size, model in models.items()
            },
            2,
        )
        axes.loglog(sizes, [timed.seconds for timed in times.values()], "o-", label=method)
    axes.set(title="Fisher's equation on a ring, 256 runs", xlabel="states")


def figures() -> None:
    row("Work against precision, and scaling", "see docs/performance.png")
    figure, panels = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained")
    for draw, axes in zip((_work_precision, _by_runs, _by_states), panels, strict=True):
        draw(axes)
        axes.legend(fontsize="small")
        axes.grid(alpha=0.3)
    figure.savefig(Path(__file__).parents[1] / "docs" / "performance.png", dpi=100)
