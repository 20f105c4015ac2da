import html
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .._shell import ipython

#: A solve that ends sooner than this shows no bar.
QUIET_SECONDS = 0.4
REDRAW_SECONDS = 0.25


@dataclass(frozen=True)
class Progress:
    """How far a solve has got."""

    done: int
    """The runs that have ended, with those that a resumed folder held."""
    total: int
    """The runs in all."""
    elapsed: float
    """The seconds since the solve began."""
    rate: float | None = None
    """Runs a second. None until the first have ended."""

    @property
    def fraction(self) -> float:
        """The share that is done, from 0 to 1."""
        return self.done / self.total

    @property
    def remaining(self) -> float | None:
        """The seconds left at this rate. None until there is one."""
        return (self.total - self.done) / self.rate if self.rate else None

    def __str__(self) -> str:
        pace = (
            f"{self.rate:,.0f} runs/s, {self.remaining:,.0f} s left" if self.rate else f"{self.elapsed:,.0f} s so far"
        )
        return f"{self.done:,} of {self.total:,} runs, {pace}"


#: None shows a bar in a notebook or a terminal. A function is called with each `Progress`.
ProgressOption = bool | Callable[[Progress], object] | None


class Bar:
    """Shows nothing. The others draw, but not at once and not too often."""

    def __init__(self) -> None:
        self._due = time.monotonic() + QUIET_SECONDS

    def update(self, progress: Progress, preview: Callable[[], dict[str, Any] | None]) -> None:
        started = time.monotonic()
        if started >= self._due:
            self._draw(progress, preview)
            self._due = time.monotonic() + max(REDRAW_SECONDS, 10 * (time.monotonic() - started))

    def _draw(self, progress: Progress, preview: Callable[[], dict[str, Any] | None]) -> None:
        pass

    def close(self) -> None:
        pass


class Callback(Bar):
    def __init__(self, function: Callable[[Progress], object]) -> None:
        self._function = function
        self._done = 0

    def update(self, progress: Progress, preview: object) -> None:
        if progress.done > self._done:
            self._done = progress.done
            self._function(progress)


class TerminalBar(Bar):
    _width = 0

    def _draw(self, progress: Progress, preview: object) -> None:
        line = f"[{'#' * int(20 * progress.fraction):.<20}] {progress}"
        print(f"\r{line:<{self._width}}", end="", file=sys.stderr, flush=True)
        self._width = len(line)

    def close(self) -> None:
        if self._width:
            print(f"\r{' ' * self._width}\r", end="", file=sys.stderr, flush=True)


class NotebookBar(Bar):
    """One output, updated in place. With `previews` it becomes the figure, which fills in as the chunks arrive."""

    def __init__(self, previews: bool = False) -> None:
        super().__init__()
        self._previews = previews
        self._handle: Any = None

    def show(self, bundle: dict[str, Any]) -> None:
        from IPython.display import display

        if self._handle:
            self._handle.update(bundle, raw=True)
        else:
            self._handle = display(bundle, raw=True, display_id=True)  # type: ignore[no-untyped-call]

    def _draw(self, progress: Progress, preview: Callable[[], dict[str, Any] | None]) -> None:
        value = f'value="{progress.done}" max="{progress.total}"' if progress.done else ""
        bar = (
            f'<progress class="odesweep-progress" aria-label="Solving" {value}></progress> {html.escape(str(progress))}'
        )
        figure = preview() if self._previews and progress.done else None
        self.show({"text/html": bar, "text/plain": str(progress)} | (figure or {}))

    def close(self) -> None:
        if self._handle:
            self.show({"text/html": "", "text/plain": ""})


def bar_for(option: ProgressOption | Bar) -> Bar:
    if isinstance(option, Bar):
        return option
    if callable(option):
        return Callback(option)
    if option is not False and hasattr(ipython(), "kernel"):
        return NotebookBar()
    return TerminalBar() if option or (option is None and sys.stderr and sys.stderr.isatty()) else Bar()
