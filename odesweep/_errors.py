import importlib
import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

MAX_WARNINGS = 8
_PACKAGE = str(Path(__file__).parent)


class ModelError(ValueError):
    """A `ValueError` for bad model text, options or files. Its message gives the place and the cause."""

    def __init__(self, message: str, line: int | None = None, column: int | None = None) -> None:
        super().__init__(message)
        self.line: int | None = line
        """The line of the mistake, counted from 1; in a cell, as its gutter counts. None for a keyword."""
        self.column: int | None = column
        """Its column, counted from 1."""

    def _render_traceback_(self) -> list[str]:
        # IPython shows this in place of a traceback: the mistake is in the model, not in the Python below it.
        return [f"ModelError: {self}"]


class EngineError(RuntimeError):
    """A `RuntimeError`: the engine or its device failed, through no fault of the model."""


class OdeWarning(UserWarning):
    """A `UserWarning`: something about a model or a result deserves a look."""


def warn(messages: Iterable[str]) -> None:
    """Warns at the first line outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    listed = list(messages)
    if len(listed) > MAX_WARNINGS:
        rest = [message.partition("\n")[0] for message in listed[MAX_WARNINGS - 1 :]]
        listed[MAX_WARNINGS - 1 :] = ["\n".join([f"{len(rest)} more:", *rest])]
    for message in listed:
        if frame.f_globals.get("__name__", "").startswith("IPython."):
            # The line that called the magic is IPython's own, and would tell the user nothing.
            warnings.warn_explicit(message, OdeWarning, "%%ode", 1)
        else:
            warnings.warn(message, OdeWarning, stacklevel=level)


def require(module: str, extra: str) -> Any:
    """Imports an optional dependency, or says how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        name = module.partition(".")[0]
        raise ImportError(f'This needs {name}. Install it with: pip install "odesweep[{extra}]"') from error
