"""The loop over a solve's chunks, run at once or on a thread."""

import asyncio
import collections
import concurrent.futures
import threading
import time
from collections.abc import Callable, Generator, Iterator
from typing import TYPE_CHECKING, Any

from ._display import preview_bundle
from ._errors import warn
from ._progress import Bar, Progress, ProgressOption, bar_for
from ._result import Result
from ._stream import ChunkSource, Json, Stream, count_statuses
from ._tables import MemoryTables, chunk_from, layout_of_chunk

if TYPE_CHECKING:
    from ._model import Model

#: Chunks that wait for a slow reader before the solver is held back.
BACKLOG = 2


class Solve:
    """Takes chunks from a source to where they are kept. Making one checks the request, and starts the work."""

    def __init__(self, model: "Model", keywords: dict[str, Any], keep: bool = True) -> None:
        self.model = model
        self.request = model._request(keywords)
        where = str(keywords.get("where") or model._description["where"]).lower()
        self.source: ChunkSource = Stream(self.request | {"isStreamed": not keep}, where)
        self.layout = self.source.layout
        self.tables = MemoryTables(self.layout) if keep else None
        self._started = time.monotonic()
        self._done = 0

    @property
    def progress(self) -> Progress:
        elapsed = time.monotonic() - self._started
        return Progress(self._done, self.layout["part"]["count"], elapsed, self._done / elapsed if self._done and elapsed else None)

    def drain(self, progress: ProgressOption | Bar, on_chunk: Callable[[Json], None] | None = None) -> Json:
        """Takes every chunk, and returns the outcome."""
        bar = bar_for(progress)

        def preview() -> Json | None:
            return self.tables and preview_bundle(self.result(self.source.outcome()), self.progress)

        try:
            for chunk in self.source.chunks(lambda: bar.update(self.progress, preview)):
                if self.tables:
                    self.tables.add(chunk)
                self._done += chunk["count"]
                if on_chunk:
                    on_chunk(chunk)
                bar.update(self.progress, preview)
            return self.source.outcome()
        finally:
            self.source.close()
            bar.close()

    def result(self, outcome: Json) -> Result:
        if self.tables is None:
            raise ValueError("This job was submitted with keep=False, so its rows went to chunks() only.")
        return Result(self.model, self.request, self.layout, self.tables, outcome)

    def warn(self, outcome: Json) -> None:
        warn([message for message in self.source.warnings if message not in self.model._description["warnings"]])
        warn(outcome["warnings"])

    def run(self, progress: ProgressOption | Bar) -> Result:
        outcome = self.drain(progress)
        self.warn(outcome)
        return self.result(outcome)

    def piece(self, chunk: Json) -> Result:
        """One chunk as a result of its own."""
        layout = layout_of_chunk(self.layout, chunk)
        tables = MemoryTables(layout)
        tables.add(chunk)
        outcome = {"info": self.source.info, "statuses": count_statuses(layout, chunk), "warnings": [], "doubts": []}
        return Result(self.model, self.request, layout, tables, outcome)


class Job:
    """A solve that goes on in the background. It can be awaited."""

    def __init__(self, solve: Solve, progress: ProgressOption) -> None:
        self._solve = solve
        self._future: concurrent.futures.Future[Json] = concurrent.futures.Future()
        self._future.set_running_or_notify_cancel()
        self._changed = threading.Condition()
        #: Chunks that `chunks` has yet to yield. One that the tables hold stands as its range of runs.
        self._backlog: collections.deque[Json] = collections.deque()
        self._is_paced = solve.tables is None
        self._has_warned = False
        self._final: Progress | None = None
        threading.Thread(target=self._work, args=(progress,), daemon=True, name="odesweep job").start()

    @property
    def progress(self) -> Progress:
        return self._final or self._solve.progress

    def done(self) -> bool:
        return self._future.done()

    def cancel(self) -> None:
        """Stops the work. Finished runs are kept, and the others get the status `cancelled`."""
        self._solve.source.cancel()

    def result(self, timeout: float | None = None) -> Result:
        """Waits for the end; after `timeout` seconds it raises TimeoutError, and the job goes on."""
        if self._solve.tables is None:
            return self._solve.result({})
        self._pace(False)
        outcome = self._future.result(timeout)
        self._warn_once(outcome)
        return self._solve.result(outcome)

    def chunks(self) -> Iterator[Result]:
        """Each batch of runs, in order, as a `Result`. While this is being read, the solver keeps just ahead of it."""
        self._pace(True)
        try:
            while True:
                with self._changed:
                    self._changed.wait_for(lambda: self._backlog or self._future.done())
                    if not self._backlog:
                        break
                    chunk = self._backlog.popleft()
                    self._changed.notify_all()
                tables = self._solve.tables
                yield self._solve.piece(chunk_from(tables, self._solve.layout, chunk) if tables else chunk)
            self._warn_once(self._future.result())
        finally:
            if self._solve.tables is None and not self.done():
                # Nobody is left to take the rows.
                self._solve.source.close()
            self._pace(False)

    def __await__(self) -> Generator[Any, None, Result]:
        async def wait() -> Result:
            if self._solve.tables is not None:
                self._pace(False)
                try:
                    await asyncio.wrap_future(self._future)
                except asyncio.CancelledError:
                    self.cancel()
                    raise
            return self.result()

        return wait().__await__()

    def __repr__(self) -> str:
        return f"<odesweep.Job: {'done' if self.done() else self.progress}>"

    def _pace(self, is_paced: bool) -> None:
        with self._changed:
            self._is_paced = is_paced
            self._changed.notify_all()

    def _warn_once(self, outcome: Json) -> None:
        if not self._has_warned:
            self._has_warned = True
            self._solve.warn(outcome)

    def _offer(self, chunk: Json) -> None:
        with self._changed:
            self._backlog.append({"first": chunk["first"], "count": chunk["count"]} if self._solve.tables else chunk)
            self._changed.notify_all()
            self._changed.wait_for(lambda: not self._is_paced or len(self._backlog) < BACKLOG)

    def _work(self, progress: ProgressOption) -> None:
        try:
            outcome = self._solve.drain(progress, self._offer)
            self._final = self._solve.progress
            self._future.set_result(outcome)
        except BaseException as error:
            self._future.set_exception(error)
        with self._changed:
            self._changed.notify_all()
