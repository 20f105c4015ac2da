"""The ways in which odesweep enters a race. Peers are held against the first."""

from collections.abc import Mapping
from typing import Any

from ..timing import Timed, row

FORMS: dict[str, dict[str, Any]] = {
    "native": {"backend": "native", "precision": "f64", "audit": None},
    "bare": {"backend": "native", "precision": "f64", "audit": 0},
    "single": {"backend": "native", "precision": "f32", "audit": 0},
    "wasm": {"backend": "wasm", "precision": "f64", "audit": None},
}
LABELS = {"bare": "odesweep native, audit off", "single": "the same in f32", "wasm": "odesweep WebAssembly"}


def report_forms(work: str, times: Mapping[str, Timed], errors: Mapping[str, float]) -> float:
    """Prints a row for each form, and returns the seconds of the first."""
    base = times["native"].seconds
    row(work, "**odesweep native**", base, errors["native"])
    for name, label in LABELS.items():
        row("", label, times[name].seconds, errors[name], times[name].seconds / base)
    return base
