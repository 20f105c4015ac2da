"""One run at a time, where the fixed costs of a call and of compiling count for more than the solver."""

import functools
import importlib
import os
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import odesweep

from .peers.optional import prepare, report_skipped
from .problems import Array
from .timing import error_of, race, row

END, SAMPLES = 100, 1001
WARM_CALLS = 9
#: Of a larger folder every n-th model is taken, which keeps the part near a minute.
MOST_MODELS = 40

POINTS = 500
#: Hairer and Wanner, Solving ODEs II, IV.1.
BRUSSELATOR = f"""const N = {POINTS}; c = (N + 1)^2/50; @time 0 to 10
u[i]' = 1 + u[i]^2*v[i] - 4*u[i] + c*((u[i-1] if i > 1 else 1) - 2*u[i] + (u[i+1] if i < N else 1)) for i in 1..N
v[i]' = 3*u[i] - u[i]^2*v[i] + c*((v[i-1] if i > 1 else 3) - 2*v[i] + (v[i+1] if i < N else 3)) for i in 1..N
u[i](0) = 1 + sin(2*pi*i/(N + 1)) for i in 1..N
v[i](0) = 3 for i in 1..N"""
WANTED_ERRORS = (1e-5, 1e-7)


class Timing(NamedTuple):
    first: float
    warm: float
    error: float


def _first_and_warm(load: Callable[[], Callable[[], Any]]) -> tuple[float, float, Any]:
    started = time.perf_counter()
    solve = load()
    value = solve()
    ends = [time.perf_counter()]
    for _ in range(WARM_CALLS):
        solve()
        ends.append(time.perf_counter())
    return ends[0] - started, float(min(np.diff(ends))), value


def _compare(path: Path, roadrunner: Any) -> tuple[Timing, Timing]:
    def load_ours() -> Callable[[], Any]:
        model = odesweep.load(path)
        states = list(model.states)
        return lambda: model.solve(time=(0, END), save=states, audit=0, progress=False).trajectories

    def load_theirs() -> Callable[[], Any]:
        runner = roadrunner.RoadRunner(str(path))
        return lambda: (runner.reset(), runner.simulate(0, END, SAMPLES))[1]

    *our_times, ours = _first_and_warm(load_ours)
    *their_times, theirs = _first_and_warm(load_theirs)
    tight = roadrunner.RoadRunner(str(path))
    tight.integrator.relative_tolerance, tight.integrator.absolute_tolerance = 1e-11, 1e-18
    tight.integrator.maximum_num_steps = 10**6
    reference = tight.simulate(0, END, SAMPLES)
    # Our states are amounts or concentrations as the file has them, and both are observables.
    species = [name for name in reference.colnames[1:] if name.strip("[]") in ours]
    names = [f"{name.strip('[]')}_conc" if name.startswith("[") else name for name in species]
    found = odesweep.load(path).solve(time=(0, END), save=names or False, audit=0, progress=False).trajectories

    def error(columns: list[Any]) -> float:
        pairs = zip(columns, (reference[name] for name in species), strict=True)
        return max((np.max(np.abs(got - want)) / (np.max(np.abs(want)) or 1) for got, want in pairs), default=0)

    return (
        Timing(our_times[0], our_times[1], error([found[name].to_numpy() for name in names])),
        Timing(their_times[0], their_times[1], error([theirs[name] for name in species])),
    )


def biomodels() -> None:
    paths = sorted(Path(folder).glob("*.xml")) if (folder := os.environ.get("ODESWEEP_BIOMODELS")) else []
    if not paths:
        row("One run of each SBML model", "skipped, since ODESWEEP_BIOMODELS does not name a folder of SBML files")
        return
    peers, skipped = prepare({"libroadrunner": functools.partial(importlib.import_module, "roadrunner")})
    if skipped:
        row("One run of each SBML model", "")
        report_skipped(skipped)
        return
    warnings.simplefilter("ignore", odesweep.OdeWarning)
    taken, pairs = paths[:: -(-len(paths) // MOST_MODELS)], []
    for path in taken:
        try:
            pairs.append(_compare(path, peers["libroadrunner"]))
        except (ValueError, RuntimeError) as error:
            row("", f"{path.name}: left out, since {str(error).splitlines()[0][:80]}")
    if not pairs:
        return
    ours, theirs = (Timing(*np.transpose(side)) for side in zip(*pairs, strict=True))

    def mean(values: Any) -> float:
        return float(np.exp(np.mean(np.log(values))))

    row(f"One warm run of {len(pairs)} SBML models", "libroadrunner", mean(theirs.warm), np.median(theirs.error))
    row("", "odesweep, over that", mean(ours.warm), np.median(ours.error), mean(ours.warm / theirs.warm), most=1.5)
    row("Their loading and first run", "libroadrunner", np.median(theirs.first))
    row("", "odesweep, over that", np.median(ours.first), ratio=np.median(ours.first / theirs.first), most=2.5)


def _brusselator(y: Array, _: float) -> Array:
    """With u and v in turn, which gives the band a half-width of 2."""
    padded = np.concatenate(([1, 3], y, [1, 3]))
    rates: Array = (POINTS + 1) ** 2 / 50 * (padded[:-4] - 2 * y + padded[4:])
    u, v = y[::2], y[1::2]
    reaction = u * u * v - 3 * u
    rates[::2] += 1 - u + reaction
    rates[1::2] -= reaction
    return rates


def banded() -> None:
    from scipy.integrate import odeint

    model = odesweep.Model(BRUSSELATOR)
    start = np.full(2 * POINTS, 3.0)
    start[::2] = 1 + np.sin(2 * np.pi * np.arange(1, POINTS + 1) / (POINTS + 1))
    columns = [f"final({name}[{i + 1}])" for i in range(POINTS) for name in "uv"]

    def ours(rtol: float) -> Any:
        return model.solve(rtol=rtol, save=False, audit=0, progress=False).summary

    def theirs(rtol: float) -> Any:
        return odeint(_brusselator, start, (0, 10), ml=2, mu=2, rtol=rtol, atol=rtol, mxstep=10**5)[-1]

    reference = theirs(1e-12)
    for wanted in WANTED_ERRORS:
        contenders, errors = {}, {}
        for name, solve, read in (("ours", ours, lambda frame: frame[columns]), ("theirs", theirs, np.asarray)):
            for rtol in 10 ** -np.arange(3, 11, 0.25):
                errors[name] = error_of(read(solve(rtol)), reference, 0)
                if errors[name] <= wanted:
                    break
            contenders[name] = functools.partial(solve, rtol)
        times = {name: timed.seconds for name, timed in race(contenders, 15).items()}
        row("One run of the Brusselator, 1,000 states", "**odesweep f64**, auto", times["ours"], errors["ours"])
        row("", "SciPy odeint, banded", times["theirs"], errors["theirs"], times["theirs"] / times["ours"], least=1)
