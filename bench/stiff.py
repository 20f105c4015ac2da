"""Stiff sweeps at equal error: each solver gets the loosest tolerance at which it reaches the same error."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

import odesweep

from . import stiff_problems
from .peers.optional import prepare, report_skipped
from .peers.ours import FORMS, report_forms
from .peers.stiff import PEERS, Pool
from .problems import Array
from .timing import error_of, race, row

WANTED_ERROR = 1e-5
#: The peers solve every eighth run, and their time is scaled.
THINNING = 8
OVER_PYDIFFSOL = {"pollu": 12, "cardiac": 6}


def _ours(sweep: stiff_problems.StiffSweep, values: Array, rtol: float, **options: Any) -> Array:
    result = _model(sweep.text).solve(
        sweep=sweep.held | {sweep.swept: values},
        time=(0, sweep.end),
        rtol=rtol,
        atol=rtol * sweep.floor,
        save=False,
        **({"audit": 0, "backend": "native"} | options),
    )
    return result.summary.filter(like="final(").to_numpy()


_model = functools.cache(odesweep.Model)


def _compare(work: str, problem: str) -> None:
    sweep, pool = getattr(stiff_problems, problem)(), Pool(problem)
    solvers: dict[str, Callable[..., Array]] = {"ours": functools.partial(_ours, sweep)}
    sample = sweep.values[:: len(sweep.values) // 8]
    peers, skipped = prepare({peer: functools.partial(pool.solve, peer, sample, 1e-3) for peer in PEERS})
    solvers |= {peer: functools.partial(pool.solve, peer) for peer in peers}
    # The first two peers are LSODA, and the second needs only SciPy.
    reference = pool.solve(next(iter(peers)), sample, 1e-12)
    contenders, errors = {}, {}
    for name, solve in solvers.items():
        for rtol in 10 ** -np.arange(3, 11, 0.5):
            errors[name] = error_of(solve(sample, rtol), reference, sweep.floor)
            if errors[name] <= WANTED_ERROR:
                break
        if name != "ours":
            contenders[name] = functools.partial(solve, sweep.values[::THINNING], rtol)
            continue
        for form, options in FORMS.items():
            contenders[form] = functools.partial(solve, sweep.values, rtol, **options)
    times = race(contenders, 5)
    pool.close()
    errors |= {form: error_of(times[form].value[:: len(sweep.values) // 8], reference, sweep.floor) for form in FORMS}
    base = report_forms(work, times, errors)
    for name in peers:
        least = OVER_PYDIFFSOL[problem] if "diffsol" in name else 50 if problem == "pollu" and "LSODA" in name else 3
        seconds = THINNING * times[name].seconds
        row("", name, seconds, errors[name], seconds / base, least=least)
    report_skipped(skipped)


def pollu() -> None:
    _compare("POLLU, 4,096 runs", "pollu")


def cardiac() -> None:
    if not stiff_problems.TEN_TUSSCHER.exists():
        row("ten Tusscher 2006", "skipped, since ODESWEEP_TEN_TUSSCHER does not name its CellML file")
        return
    _compare("ten Tusscher 2006, 19 states, 512 runs", "cardiac")


def auto() -> None:
    sweep = stiff_problems.pollu()
    times = race(
        {
            method: functools.partial(_ours, sweep, sweep.values, 1e-6, method=method)
            for method in ("auto", "rodas4", "rodas5p", "radau5")
        },
        4,
    )
    seconds = times.pop("auto").seconds
    best = min(times, key=lambda method: times[method].seconds)
    row("`auto`, stiff: POLLU", f"over {best}", seconds, ratio=seconds / times[best].seconds, most=1.15)
