import asyncio
import collections
import concurrent.futures
import threading
from collections.abc import Generator, Iterator
from typing import Any

from ._results.result import Result
from ._results.tables import chunk_from
from ._solving.progress import Progress, ProgressOption
from ._solving.solve import Solve
from ._transport.channel import wait_in_slices
from ._types import TABLES, Json

#: Chunks that wait for a slow reader before the solver is held back.
BACKLOG = 2


class Job:
    """A solve that goes on in the background. `Model.submit` makes one."""

    def __init__(self, solve: Solve, progress: ProgressOption) -> None:
        self._solve = solve
        self._future: concurrent.futures.Future[Json] = concurrent.futures.Future()
        self._future.set_running_or_notify_cancel()
        self._changed = threading.Condition()
        #: Chunks that `chunks` has yet to yield. While nobody reads, each stands as its range of runs.
        self._backlog: collections.deque[Json] = collections.deque()
        self._is_paced = solve.tables is None
        self._has_warned = False
        self._final: Progress | None = None
        threading.Thread(target=self._work, args=(progress,), daemon=True, name="odesweep job").start()

    @property
    def progress(self) -> Progress:
        """How far it has got."""
        return self._final or self._solve.progress

    def done(self) -> bool:
        """Asks, without waiting, whether the job is over.

        Returns:
            True once it has finished, failed, or stopped after `cancel`.
        """
        return self._future.done()

    def cancel(self) -> None:
        """Stops the work. Finished runs are kept, and the others get the status `cancelled`."""
        self._solve.source.cancel()

    def result(self, timeout: float | None = None) -> Result:
        """Waits for the end.

        Args:
            timeout: The most seconds to wait. The job goes on after them.

        Returns:
            What `Model.solve` would have returned, with the same warnings.

        Raises:
            TimeoutError: The job did not end in time.
            ValueError: It was submitted with `keep=False`.
            EngineError: The engine or its device failed.
            OSError: The folder `into` cannot be written.
        """
        if self._solve.tables is None:
            return self._solve.result({})
        self._pace(False)
        wait_in_slices(lambda seconds: concurrent.futures.wait([self._future], seconds).done, timeout)
        outcome = self._future.result(0)
        self._warn_once(outcome)
        return self._solve.result(outcome)

    def chunks(self) -> Iterator[Result]:
        """Reads the runs as they are solved. While this is being read, the solver keeps just ahead of it.

        With `keep=False`, closing the iterator early ends the job.

        Yields:
            Each batch of consecutive runs, in order.

        Raises:
            EngineError: The engine or its device failed.
        """
        self._pace(True)
        try:
            while True:
                with self._changed:
                    wait_in_slices(
                        lambda seconds: self._changed.wait_for(lambda: self._backlog or self.done(), seconds)
                    )
                    if not self._backlog:
                        break
                    chunk = self._backlog.popleft()
                    self._changed.notify_all()
                tables = self._solve.tables
                if tables and "summary" not in chunk:
                    chunk = chunk | chunk_from(tables, self._solve.layout, chunk)
                yield self._solve.piece(chunk)
            self._warn_once(self._future.result())
        finally:
            if self._solve.tables is None and not self.done():
                # Nobody is left to take the rows.
                self._solve.source.close()
            self._pace(False)

    def __await__(self) -> Generator[Any, None, Result]:
        """`await job` waits without blocking the event loop. Cancelling the wait cancels the job.

        Returns:
            What `result` returns.
        """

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
            self._backlog.append(chunk if self._is_paced else {k: v for k, v in chunk.items() if k not in TABLES})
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
