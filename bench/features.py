"""What measures, the audit and uneven runs cost, and how fast a slider answers."""

import dataclasses
import functools
import json
import re
import subprocess
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import odesweep

from .problems import HODGKIN_HUXLEY, LORENZ, VAN_DER_POL
from .stiff_problems import pollu
from .timing import race, row


def measures() -> None:
    for name, sweep in (("Lorenz", LORENZ), ("Van der Pol", VAN_DER_POL)):
        final, three = race(
            {text: sweep.ours(measure=text) for text in ("final(x)", "min(x), max(x), mean(x)")}
        ).values()
        row(f"min, max and mean: {name}", "over final", three.seconds, ratio=three.seconds / final.seconds, most=1.6)
    million = {"sweep": {"rho": "linspace(0, 21, 1e6)"}}
    plain, audited = race(
        {"plain": LORENZ.ours("f32", audit=0, **million), "audited": LORENZ.ours("f32", audit="auto", **million)}, 5
    ).values()
    row(
        "The audit, on a million Lorenz runs",
        "over none",
        audited.seconds,
        ratio=audited.seconds / plain.seconds,
        most=1.05,
    )


def _on_defaults() -> Iterator[tuple[str, Callable[..., Callable[[], Any]]]]:
    """10,000 runs of each model, with its own method and tolerances left out."""
    sweeps = {
        "Lorenz": (LORENZ, {"rho": "linspace(0, 21, 10000)"}),
        "Van der Pol": (VAN_DER_POL, {"x(0)": "linspace(1, 2, 100)", "mu": "linspace(1, 3, 100)"}),
        "Hodgkin-Huxley": (HODGKIN_HUXLEY, {"I": "linspace(0, 20, 10000)"}),
    }
    for name, (sweep, axes) in sweeps.items():
        default = dataclasses.replace(sweep, text=re.sub("@solver [^;]*;", "", sweep.text))
        yield name, functools.partial(default.ours, sweep=axes)
    stiff = pollu()
    axis = {stiff.swept: np.linspace(stiff.values[0], stiff.values[-1], 10000)}
    solve = functools.partial(
        odesweep.Model(stiff.text).solve, sweep=axis, time=(0, stiff.end), backend="wasm", precision="f64"
    )
    yield "POLLU", lambda **options: lambda: solve(**options).summary


def safety() -> None:
    for name, solver in _on_defaults():
        plain, scaled, audited = race(
            {"plain": solver(audit=0, atol=1e-9), "scaled": solver(audit=0), "audited": solver(audit="auto")}, 15
        ).values()
        work = f"Defaults, 10,000 runs: {name}"
        row(work, "`atol = auto`, over 1e-9", scaled.seconds, ratio=scaled.seconds / plain.seconds, most=1.3)
        row("", "with the audit, over that", audited.seconds, ratio=audited.seconds / scaled.seconds, most=1.05)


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
    command = ["node", "node_modules/@playwright/test/cli.js", "test", "--config=bench/browser"]
    printed = subprocess.check_output(command, text=True)
    ms = json.loads(next(line for line in printed.splitlines() if line.startswith("{")))
    row("Hodgkin-Huxley in the explorer", "plotly's own redraw", ms["plotly"] / 1000)
    row("", "slider to redrawn plot, over it", ms["slider"] / 1000, ratio=ms["slider"] / ms["plotly"], most=1.5)
    row("", "tasks over 50 ms on the main thread", ratio=ms["longTasks"], most=0)
