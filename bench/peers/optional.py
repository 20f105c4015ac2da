"""A peer that is not on this machine is left out, and gets a row that says so."""

import importlib
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from ..timing import row

T = TypeVar("T")


def peer(name: str) -> Any:
    """The module `with_<name>`, which imports the peer itself."""
    return importlib.import_module(f"{__package__}.with_{name}")


def prepare(makers: Mapping[str, Callable[[], T]]) -> tuple[dict[str, T], dict[str, str]]:
    """What each maker returns, and for those that lack a package or a compiler, why they are skipped."""
    made, skipped = {}, {}
    for name, make in makers.items():
        try:
            made[name] = make()
        except ModuleNotFoundError as error:
            skipped[name] = f"{error.name} is not installed"
        except ImportError as error:
            skipped[name] = str(error).partition("\n")[0]
    return made, skipped


def report_skipped(skipped: Mapping[str, str]) -> None:
    for name, reason in skipped.items():
        row("", f"{name}: skipped, since {reason}")
