"""Non-stiff sweeps. A peer's ratio is its time over odesweep's on native code, so above 1 odesweep is ahead."""

import dataclasses
import functools
import itertools
import json
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from deno import find_deno_bin

import odesweep

from .peers.optional import peer, prepare, report_skipped
from .peers.ours import FORMS, report_forms
from .problems import HODGKIN_HUXLEY, LORENZ, VAN_DER_POL, Sweep
from .timing import CORES, Timed, error_of, race, row

PEERS = Path(__file__).parent / "peers"


def _compare(
    work: str, sweep: Sweep, makers: dict[str, Callable[[], Any]], targets: dict[str, float]
) -> dict[str, Timed]:
    peers, skipped = prepare(makers)
    ours = {name: sweep.ours(**options) for name, options in FORMS.items()}
    times = race(ours | peers)
    reference = sweep.reference()
    errors = {name: error_of(sweep.finals(timed.value), reference) for name, timed in times.items()}
    base = report_forms(work, times, errors)
    for name in peers:
        row("", name, times[name].seconds, errors[name], times[name].seconds / base, least=targets.get(name))
    report_skipped(skipped)
    return times


def lorenz() -> None:
    peers = {
        "numba": lambda: peer("numba").rk4(LORENZ, 0.001),
        "JAX": lambda: peer("jax").rk4(LORENZ, 0.001),
        "heyoka, Taylor": lambda: peer("heyoka").taylor(LORENZ, 1e-10),
    }
    peers |= {f"C, {bits}-bit": functools.partial(peer("c").lorenz, bits) for bits in (128, 256, 512)}
    times = _compare("Lorenz, rk4, 131,072 runs", LORENZ, peers, {"numba": 3, "JAX": 2.5})
    if in_c := [timed.seconds for name, timed in times.items() if name.startswith("C, ")]:
        row("", "native over the fastest C", ratio=times["native"].seconds / min(in_c), most=1.25)
        row("", "WebAssembly over 128-bit C", ratio=times["wasm"].seconds / times["C, 128-bit"].seconds, most=1.25)


def van_der_pol() -> None:
    sweep = VAN_DER_POL
    peers = {
        "numba": lambda: peer("numba").dopri5(sweep, 1e-3, 1e-6),
        "diffrax": lambda: peer("jax").dopri5(sweep, 1e-3, 1e-6),
        "heyoka, Taylor": lambda: peer("heyoka").taylor(sweep, 1e-3),
    }
    base = _compare("Van der Pol, dopri5, 262,144 runs", sweep, peers, {"numba": 2.5, "diffrax": 1})["native"].seconds

    reference, runs = sweep.reference(), np.column_stack([sweep.starts, sweep.parameters])
    some = np.r_[runs[sweep.sample], runs[::16]]
    answer = json.loads(
        subprocess.check_output(["node", PEERS / "dopri.mjs"], input=json.dumps(some.tolist()), text=True)
    )
    scipy = race({"": lambda: sweep.with_scipy(sweep.sample)}, 3)[""]
    for name, seconds, finals in [
        ("npm dopri", answer["seconds"], answer["finals"]),
        ("SciPy RK45", scipy.seconds, scipy.value),
    ]:
        scaled = seconds * len(runs) / len(finals) / CORES
        row(
            "",
            f"{name}, scaled from {len(finals):,} runs",
            scaled,
            error_of(finals[: len(reference)], reference),
            scaled / base,
        )


def hodgkin_huxley() -> None:
    sweep = HODGKIN_HUXLEY
    peers = {"numba": lambda: peer("numba").rk4(sweep, 0.01), "JAX": lambda: peer("jax").rk4(sweep, 0.01)}
    _compare(
        "Hodgkin-Huxley, rk4, 4,096 runs",
        sweep,
        peers | {"heyoka, Taylor": lambda: peer("heyoka").taylor(sweep, 1e-7)},
        dict.fromkeys(peers, 1.5),
    )


def latency() -> None:
    few = Sweep(LORENZ.text.replace("131072", "2048"), LORENZ.sides, LORENZ.starts[:2048], np.linspace(0, 21, 2048), 1)
    ten = {"x(0)": [1, 2], "mu": np.linspace(1, 3, 5)}
    VAN_DER_POL.ours(sweep={"mu": np.linspace(1, 3, 4096)})()
    # Each compiles to other bytes, which V8 would otherwise find in its cache.
    new_texts = (few.text.replace("beta = 8/3", f"const beta = 8/3 + {k}e-15") for k in itertools.count(1))
    modules, skipped = prepare({"numba": lambda: peer("numba"), "JAX": lambda: peer("jax")})
    cold: dict[str, Callable[[], Any]] = {"ours": lambda: dataclasses.replace(few, text=next(new_texts)).ours()()}
    cold |= {name: lambda module=module: module.rk4(few, 0.001)() for name, module in modules.items()}
    reference = few.reference()
    for work, rounds, least in (("Cold: new text to 2,048 Lorenz runs", 1, 5), ("The same, best of 3 more", 3, None)):
        times = race(cold, rounds)
        for name, timed in times.items():
            error = error_of(few.finals(timed.value), reference)
            if name == "ours":
                row(work, "**odesweep f64**", timed.seconds, error)
            else:
                row("", name, timed.seconds, error, timed.seconds / times["ours"].seconds, least=least)
        report_skipped(skipped)

    same = Sweep("", VAN_DER_POL.sides, np.outer(np.repeat([1, 2], 5), [1, 0]), np.tile(ten["mu"], 2), 20)
    times = race({"ours": VAN_DER_POL.ours(sweep=ten), "SciPy": lambda: same.with_scipy(range(10))}, 20)
    ours, scipy = times.values()
    row(
        "Ten warm Van der Pol runs",
        "**odesweep f64**",
        ours.seconds,
        error_of(same.finals(ours.value), same.reference()),
    )
    row(
        "",
        "SciPy RK45",
        scipy.seconds,
        error_of(same.finals(scipy.value), same.reference()),
        scipy.seconds / ours.seconds,
        least=1,
    )


def wgsl() -> None:
    try:
        device = odesweep.Model("x' = 1; x(0) = 0").solve(backend="webgpu").info["device"]
    except odesweep.ModelError:
        row("WGSL", "skipped: there is no WebGPU adapter")
        return
    command = [find_deno_bin(), "run", "--no-config", "--unstable-webgpu", PEERS / "wgsl.mjs"]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as peer:

        def handwritten(sweep: Sweep, is_idle: bool) -> Any:
            assert peer.stdin and peer.stdout
            runs, states = sweep.starts.shape
            request = {"states": states, "runs": runs, "sample": sweep.sample.tolist(), "isIdle": is_idle}
            print(json.dumps(request), file=peer.stdin, flush=True)
            return json.loads(peer.stdout.readline())

        for name, sweep in (("Lorenz", LORENZ), ("Van der Pol", VAN_DER_POL)):
            solve = functools.partial(sweep.ours, "f32", backend="webgpu", audit=0)
            contenders = [
                solve(),
                solve(time=(0, 0)),
                *(functools.partial(handwritten, sweep, i) for i in (False, True)),
            ]
            ours, ours_idle, theirs, theirs_idle = race({str(k): work for k, work in enumerate(contenders)}).values()
            reference, stepping = sweep.reference(), ours.seconds - ours_idle.seconds
            error = error_of(sweep.finals(ours.value), reference)
            row(f"{name} on {device}", "handwritten WGSL", theirs.seconds, error_of(theirs.value, reference))
            row("", "**odesweep** over it, to the DataFrame", ours.seconds, error, ours.seconds / theirs.seconds)
            row(
                "",
                "the same, less a solve of no length",
                stepping,
                ratio=stepping / (theirs.seconds - theirs_idle.seconds),
                most=1.1,
            )
