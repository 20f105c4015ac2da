"""A solve spread over a Dask cluster. A task is a range of run numbers, so no grid ever crosses the network."""

import collections
import contextlib
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from .._errors import ModelError, require
from .._results.folder import MANIFEST, PART_BYTES, write_part
from .._transport.channel import POLL_SECONDS
from .._transport.stream import Stream, request_for
from .._types import Json, Range
from .ranges import Ranges

#: Tasks start small, and grow until they take about this long.
TASK_SECONDS = 2.0
FIRST_TASK_RUNS = 4096


def _solve_range(
    request: Json, part: Range, deadline: float, stop_name: str, folder: str | None
) -> tuple[list[Json], Json]:
    """Runs on a worker, on its share of the cores. Doing it twice writes the same files."""
    distributed = require("distributed", "dask")
    stop = distributed.Event(stop_name)
    stream = Stream(
        request_for(request, part, deadline, stop.is_set()), workers=distributed.get_worker().state.nthreads
    )
    looked = time.monotonic()

    def watch() -> None:
        nonlocal looked
        if time.monotonic() - looked > 0.25:
            looked = time.monotonic()
            if stop.is_set():
                stream.cancel()

    chunks = []
    try:
        for chunk in stream.chunks(watch):
            chunks.append(chunk)
            watch()
    finally:
        stream.close()
    outcome = stream.outcome()
    outcome["info"]["where"] = "cluster"
    # A worker that does not see the folder sends its rows back instead.
    if folder and Path(folder, MANIFEST).exists():
        write_part(Path(folder), stream.layout, chunks, outcome["info"])
        chunks = [{"first": part[0], "count": part[1]}]
    return chunks, outcome


class Cluster(Ranges):
    def __init__(self, request: Json, where: str, client: Any) -> None:
        self._distributed = require("distributed", "dask")
        if not isinstance(client, self._distributed.Client):
            raise ModelError(f"client: Expected a dask.distributed.Client, not a {type(client).__name__}.")
        if where == "browser":
            raise ModelError("client: A cluster cannot solve in the browser. Remove client, or where = browser.")
        super().__init__(request, "kernel")
        self._client = client
        self._stop = self._distributed.Event(f"odesweep-{uuid.uuid4().hex}", client)
        self._running: collections.deque[Any] = collections.deque()

    def chunks(self, while_waiting: Callable[[], None]) -> Iterator[Json]:
        waiting = collections.deque(self.ranges)
        most = max(1, PART_BYTES * self.layout["runs"] // self.layout["bytes"])
        size = FIRST_TASK_RUNS
        while not self._is_closed:
            is_stopped = self._is_cancelled or time.time() > self.deadline
            slots = max(1, sum(self._client.nthreads().values()))
            while waiting and len(self._running) < 3 * slots and not is_stopped:
                # Tasks shrink toward the end, so that the workers finish together.
                share = -(-sum(count for _, count in waiting) // (2 * slots))
                first, left = waiting.popleft()
                count = min(left, most, size, max(share, min(size // 8, -(-self.layout["runs"] // slots)), 1))
                if count < left:
                    waiting.appendleft((first + count, left - count))
                arguments = (
                    self._request,
                    (first, count),
                    self.deadline,
                    self._stop.name,
                    self.folder and str(self.folder),
                )
                self._running.append(
                    self._client.submit(_Task(arguments), pure=False, retries=2, key=f"odesweep-{uuid.uuid4().hex}")
                )
            if not self._running:
                break
            while not self._running[0].done():
                try:
                    self._distributed.wait(self._running[0], POLL_SECONDS)
                except TimeoutError:
                    while_waiting()
            chunks, outcome = self._running.popleft().result()
            self._parts.append(outcome)
            size = max(
                1,
                int(sum(outcome["statuses"].values()) * min(16, TASK_SECONDS / max(outcome["info"]["solve_s"], 1e-3))),
            )
            yield from chunks
        for part in waiting:
            yield from self._solve_here(part, while_waiting)

    def cancel(self) -> None:
        super().cancel()
        self._stop.set()

    def close(self) -> None:
        super().close()
        if self._running and self._client.status == "running":
            self._stop.set()
            # A task that is still writing must not outlive the lock on its folder.
            with contextlib.suppress(TimeoutError):
                self._distributed.wait(list(self._running), 5)
            self._client.cancel(list(self._running))


class _Task:
    """Holds its arguments, which Dask would otherwise search through for tasks of its own."""

    def __init__(self, arguments: tuple[Any, ...]) -> None:
        self._arguments = arguments

    def __call__(self) -> tuple[list[Json], Json]:
        return _solve_range(*self._arguments)
