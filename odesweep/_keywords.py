"""The keywords of a solve, declared once for type checkers, editors, `help` and the API reference.

They reach the engine as they were given, unchecked and in order: it names a misspelt one, and the order of `sweep` and
`sample` is that of the axes. So functions take them as `**keywords`, and not one by one.
"""

from __future__ import annotations

import ast
import functools
import inspect
import itertools
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypedDict, TypeVar, dataclass_transform, get_args

import pandas as pd
from numpy.typing import ArrayLike

from ._solving.progress import ProgressOption

_Class = TypeVar("_Class")
_Function = TypeVar("_Function", bound=Callable[..., Any])

Sweep = Mapping[str, ArrayLike] | pd.DataFrame | str
_Table = pd.DataFrame | pd.Series | str | Path
Measured = _Table | tuple[_Table, Mapping[str, str]]


@dataclass_transform(kw_only_default=True)
def _completed(keywords: _Class) -> _Class:
    """Jedi does not read `Unpack`. It does offer the fields of a dataclass that a function passes `**keywords` to."""
    return keywords


@_completed
class RunKeywords(TypedDict, total=False):
    """How a run is integrated. `Model.stepper` takes these, and so do `solve`, `submit` and `reproduce`."""

    time: Sequence[float | str] | ArrayLike | None
    """The start and the end, as in `(0, 40)`. Each is a number, or a formula as text."""
    inputs: Mapping[str, tuple[ArrayLike, ArrayLike] | pd.Series | pd.DataFrame] | None
    """The samples of each `input`, as in `{"u": (times, samples)}`."""
    method: str | Mapping[str, Any] | None
    """A method's name, or an explicit tableau with `a`, `b` and perhaps `embedded`. By default `"auto"`."""
    rtol: float | None
    """The error allowed in a step, relative to each state. By default 1e-6."""
    atol: ArrayLike | Literal["auto"] | Mapping[str, float | Literal["auto"]] | None
    """The absolute error allowed in a step: one number, one for each state, or some by name. By default
    `"auto"`: scaled to each state."""
    dt: float | None
    """The step of a fixed method, else the first step."""
    dt_min: float | None
    """A step that fails at this size ends the run."""
    dt_max: float | None
    """The longest step."""
    max_steps: float | None
    """The steps after which an adaptive run gives up. By default 1e7."""
    controller: Literal["fixed", "i", "pi", "pid", "gustafsson"] | None
    """How the next step size is chosen. By default `"pi"`, or `"gustafsson"` for an implicit method."""
    safety: float | None
    """The share of the estimated best step that is taken. By default 0.9."""
    min_gain: float | None
    """The most that a step shrinks by. By default 0.2."""
    max_gain: float | None
    """The most that a step grows by. By default 10."""
    deadband: float | None
    """The step is kept unless it would change by more than this share. By default 0."""
    linear: Literal["auto", "lu", "krylov"] | None
    """How stiff methods solve their linear systems."""
    precision: Literal["auto", "f32", "f64"] | None
    """Single or double precision."""
    backend: Literal["auto", "webgpu", "wasm", "native"] | None
    """The GPU or the CPU."""


@_completed
class SolveKeywords(RunKeywords, total=False):
    """Which runs there are, what is kept of them, and where. `solve`, `submit` and `reproduce` take these too."""

    sweep: Sweep | Sequence[Sweep] | Path | None
    """A dict for a grid, a DataFrame or the `Path` of a table with a row for each run, or a list of those. A
    table's columns of text and its named index are labels. `{"k": "linspace(0, 1, 1e9)"}` builds no array."""
    sample: str | Sequence[str] | None
    """Drawn values, as in `"4096 sobol: k ~ uniform(0, 1)"`."""
    seed: int | None
    """Seeds the samples. By default 0."""
    measure: str | Sequence[str] | None
    """The columns of the summary, as in `["max(x)", "swing = max(x) - min(x)"]`."""
    settle: float | str | None
    """How long to run before measuring and saving."""
    window: float | str | None
    """Measures are taken in each window of this length."""
    save: bool | str | Sequence[str] | None
    """The names whose trajectories are kept. True keeps all, and False none."""
    every: float | str | None
    """The time between saved points."""
    at: ArrayLike | None
    """The times of the saved points. The rows come in the order of time, whatever order these have."""
    plot: str | Sequence[str] | None
    """What a notebook draws, as in `"v vs x"` or `"log x + v"`."""
    data: Measured | Sequence[Measured] | None
    """Measurements to draw over the curves: a table with times and a column for each name, its path, or a list of
    those. `(table, {"C": "conc"})` says which column holds a name."""
    audit: int | Literal["auto"] | None
    """How many runs are checked against a tighter solve, or 0 for none. `"auto"` checks all of up to 32, else 16."""
    timeout: float | None
    """The seconds after which unfinished runs get the status `timeout`."""
    memory: float | None
    """The bytes that the result may take. By default half of the machine's or the container's."""
    where: Literal["auto", "browser", "kernel"] | None
    """In the notebook's browser tab, or in a process beside Python."""
    into: str | Path | None
    """A folder to stream the rows to, as Parquet files. The same call again solves only what is missing."""
    client: Any
    """A `dask.distributed.Client`, whose workers solve the runs."""


@_completed
class ReproduceKeywords(SolveKeywords, total=False):
    """`reproduce` also takes the two arguments of `solve` as keywords."""

    values: Mapping[str, float] | None
    """Parameters and start values, in place of all those that were stored."""
    progress: ProgressOption
    """As for `solve`."""


@functools.cache
def _fields() -> dict[str, tuple[str, str]]:
    """Each keyword's type as written, and its docstring, which Python does not keep."""
    try:
        module = ast.parse(inspect.getsource(sys.modules[__name__]))
    except OSError:
        return {}
    bodies = (node.body for node in module.body if isinstance(node, ast.ClassDef))
    return {
        ast.unparse(field.target): (ast.unparse(field.annotation), " ".join(ast.literal_eval(text.value).split()))
        for body in bodies
        for field, text in itertools.pairwise(body)
        if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr)
    }


def spell_out_keywords(function: _Function) -> _Function:
    """Lists the fields of `**keywords: Unpack[...]` in the signature and the docstring, which a kernel shows."""
    signature = inspect.signature(function)
    *parameters, keywords = signature.parameters.values()
    lines = []
    for name in get_args(keywords.annotation)[0].__annotations__:
        annotation, text = _fields().get(name, (inspect.Parameter.empty, ""))
        parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation))
        lines.append(f"    {name}: {text}")
    function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    function.__doc__ = "\n".join([inspect.getdoc(function) or "", "", "Keyword Args:", *lines])
    return function
