"""A solve of some ranges of runs, one after another."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path

from .._layout import same_start
from .._transport.process import ask
from .._transport.stream import Stream, conclude, deadline_of, memory_limit, request_for
from .._types import Json, Range

NOTHING_SOLVED: Json = {
    "backend": "",
    "device": "",
    "precision": "",
    "method": "",
    "reason": "",
    "compile_s": 0,
    "solve_s": 0,
    "where": "",
}


class Ranges:
    """Checks a request without starting it. `ranges` holds the first run and the count of each that is to be solved."""

    def __init__(self, request: Json, where: str) -> None:
        planned = ask("plan", request | {"defaults": {"memory": memory_limit()} | request.get("defaults", {})})
        self.layout: Json = planned["layout"]
        self.warnings: list[str] = planned["warnings"]
        self.ranges: list[Range] = [(0, self.layout["runs"])]
        #: Where the chunks are going, for a solver that can write them itself.
        self.folder: Path | None = None
        self.deadline = deadline_of(self.layout, time.time())
        self._request = request | same_start(self.layout) | {"isStreamed": True}
        self._where = where
        self._parts: list[Json] = []
        self._stream: Stream | None = None
        self._is_cancelled = self._is_closed = False

    @property
    def info(self) -> Json:
        return self._stream.info if self._stream else self._parts[-1]["info"] if self._parts else NOTHING_SOLVED

    def chunks(self, while_waiting: Callable[[], None]) -> Iterator[Json]:
        for part in self.ranges:
            yield from self._solve_here(part, while_waiting)

    def outcome(self) -> Json:
        return conclude(self._parts + ([self._stream.outcome()] if self._stream else []))

    def cancel(self) -> None:
        self._is_cancelled = True
        if self._stream:
            self._stream.cancel()

    def close(self) -> None:
        self._is_closed = True
        if self._stream:
            self._stream.close()

    def _solve_here(self, part: Range, while_waiting: Callable[[], None]) -> Iterator[Json]:
        if self._is_closed:
            return
        self._stream = Stream(request_for(self._request, part, self.deadline, self._is_cancelled), self._where)
        if self._is_cancelled:
            self._stream.cancel()
        yield from self._stream.chunks(while_waiting)
        self._parts.append(self._stream.outcome())
        self._stream.close()
        self._stream = None
