"""Sweep ODE systems over many parameter sets, on WebGPU or WebAssembly."""

from typing import Any

from ._errors import EngineError, ModelError, OdeWarning
from ._job import Job
from ._load import convert, load, reproduce
from ._load import open as open
from ._magic import load_ipython_extension, register_if_in_ipython
from ._model import Model
from ._pickles import keep_old_pickles_loading
from ._results.result import Result
from ._results.solution import Solution
from ._solving.progress import Progress
from ._stepper import Stepper
from ._version import __version__

# Without `open`, which would hide the built-in one from `import *`.
__all__ = [
    "EngineError",
    "Job",
    "Model",
    "ModelError",
    "OdeWarning",
    "Progress",
    "Result",
    "Solution",
    "Stepper",
    "__version__",
    "convert",
    "load",
    "load_ipython_extension",
    "reproduce",
]


def _jupyter_labextension_paths() -> list[dict[str, Any]]:
    return [{"src": "labextension", "dest": "odesweep"}]


keep_old_pickles_loading()
register_if_in_ipython()
