"""What measures, the audit and uneven runs cost, and how fast a slider answers."""

import functools
import json
import subprocess

import odesweep

from .problems import LORENZ, VAN_DER_POL
from .timing import race, row


def measures() -> None:
    for name, sweep in (("Lorenz", LORENZ), ("Van der Pol", VAN_DER_POL)):
        final, three = race(
            {text: sweep.ours(measure=text) for text in ("final(x)", "min(x), max(x), mean(x)")}
        ).values()
        row(f"min, max and mean: {name}", "over final", three.seconds, ratio=three.seconds / final.seconds, most=1.6)
    million = {"sweep": {"rho": "linspace(0, 21, 1e6)"}}
    plain, audited = race(
        {"plain": LORENZ.ours("f32", audit=0, **million), "audited": LORENZ.ours("f32", **million)}, 5
    ).values()
    row(
        "The audit, on a million Lorenz runs",
        "over none",
        audited.seconds,
        ratio=audited.seconds / plain.seconds,
        most=1.05,
    )


def lanes() -> None:
    model = odesweep.Model(
        "x' = v; v' = -w^2*x; x(0) = 1; v(0) = 0; w = 1\n@sample 65536 random: w ~ loguniform(0.5, 60)"
    )
    double, single = race(
        {p: functools.partial(model.solve, backend="wasm", precision=p, audit=0) for p in ("f64", "f32")}, 4
    ).values()
    steps = double.value.stats["steps"]
    work = f"Runs of {steps.min()} to {steps.max():,} steps"
    row(work, "share of lanes busy", double.seconds, ratio=double.value.info["lanes_busy"], least=0.85)
    row("", "odesweep f32, f64 over it", single.seconds, ratio=double.seconds / single.seconds, least=1.8)


def slider() -> None:
    command = ["node", "node_modules/@playwright/test/cli.js", "test", "--config=bench/playwright.config.ts"]
    printed = subprocess.check_output(command, text=True)
    ms = json.loads(next(line for line in printed.splitlines() if line.startswith("{")))
    row("Hodgkin-Huxley in the explorer", "plotly's own redraw", ms["plotly"] / 1000)
    row("", "slider to redrawn plot, over it", ms["slider"] / 1000, ratio=ms["slider"] / ms["plotly"], most=1.5)
    row("", "tasks over 50 ms on the main thread", ratio=ms["longTasks"], most=0)
