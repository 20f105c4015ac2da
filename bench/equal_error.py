"""Smooth sweeps against heyoka, with no method named. Each gets the loosest tolerance that reaches one error."""

import dataclasses
import functools
import statistics
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import odesweep

from .peers.optional import peer, prepare, report_skipped
from .problems import Array, Sweep
from .smooth_problems import SMOOTH
from .timing import error_of, race, row

#: Of heyoka's batches, the faster is taken. A large model takes minutes to compile for the wider one.
BATCHES = {8: 30, 32: 4}
NAMED = ("tsit5", "vern7", "dop853", "taylor")


def _loosest(error_at: Callable[[float], float], wanted: float) -> float:
    return next(tolerance for tolerance in 10 * wanted * 10 ** -np.arange(0, 7, 0.25) if error_at(tolerance) <= wanted)


def _ours(model: odesweep.Model, **options: Any) -> Any:
    result = model.solve(progress=False, **options)
    result.summary  # noqa: B018
    return result


def _heyoka(sweep: Sweep, reference: Array, wanted: float) -> dict[str, Callable[[], Array]]:
    taylor = peer("heyoka").taylor
    few = dataclasses.replace(sweep, starts=sweep.starts[sweep.sample], parameters=sweep.parameters[sweep.sample])
    tolerance = _loosest(lambda tolerance: error_of(taylor(few, tolerance, 8)(), reference), wanted)
    batches = (batch for batch, states in BATCHES.items() if sweep.starts.shape[1] <= states)
    return {f"heyoka {batch}": taylor(sweep, tolerance, batch) for batch in batches}


def _compare(work: str, sweep: Sweep, wanted: float) -> float | None:
    """Returns heyoka's time over odesweep's."""
    ours, reference = functools.partial(_ours, odesweep.Model(sweep.text)), sweep.reference()

    def error(found: Any) -> float:
        return error_of(sweep.finals(getattr(found, "summary", found)), reference)

    rtol = _loosest(lambda rtol: error(ours(rtol=rtol, audit=0, backend="wasm")), wanted)
    made, skipped = prepare({"heyoka": lambda: _heyoka(sweep, reference, wanted)})
    contenders = {"auto": lambda: ours(rtol=rtol), "wasm": lambda: ours(rtol=rtol, backend="wasm")}
    contenders |= {name: functools.partial(ours, rtol=rtol, method=name) for name in NAMED}
    times = race(contenders | made.get("heyoka", {}), 5)

    auto, wasm = times["auto"], times["wasm"]
    row(work, "**odesweep**, {method} on {backend}".format(**auto.value.info), auto.seconds, error(auto.value))
    named = min(NAMED, key=lambda name: times[name].seconds)
    row("", f"over the best named, {named}", ratio=auto.seconds / times[named].seconds, most=1.15)
    report_skipped(skipped)
    if skipped:
        return None
    theirs = min((times[name] for name in made["heyoka"]), key=lambda timed: timed.seconds)
    row("", "heyoka", theirs.seconds, error(theirs.value), theirs.seconds / auto.seconds, least=1)
    row("", "WebAssembly, heyoka over it", wasm.seconds, error(wasm.value), theirs.seconds / wasm.seconds, least=0.5)
    return theirs.seconds / auto.seconds


def heyoka() -> None:
    # While the tolerance is being sought, and at a loose one, the audit may well speak up.
    warnings.simplefilter("ignore", odesweep.OdeWarning)
    ratios = [
        _compare(f"{name}, {len(sweep.parameters):,} runs", sweep, wanted) for name, (sweep, wanted) in SMOOTH.items()
    ]
    if known := [ratio for ratio in ratios if ratio]:
        row(
            f"These {len(known)} sweeps",
            "heyoka, in the geometric mean",
            ratio=statistics.geometric_mean(known),
            least=1.5,
        )
