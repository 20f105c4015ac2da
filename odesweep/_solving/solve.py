"""The one loop over a solve's chunks. Where they come from, where they go and who watches are independent."""

import contextlib
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._errors import warn
from .._layout import count_statuses, same_start, tightened_in
from .._results.contents import Contents
from .._results.display import preview_bundle
from .._results.folder import FORMAT, FolderWriter
from .._results.result import Result
from .._results.tables import MemoryTables, layout_of_chunk
from .._transport.stream import ChunkSource, Stream
from .._types import Json
from .dask import Cluster
from .progress import Bar, Progress, ProgressOption, bar_for
from .ranges import Ranges


def _finished(outcome: Json) -> int:
    return sum(outcome["statuses"].get(status, 0) for status in ("ok", "stopped"))


class Solve:
    """Making one checks the request."""

    def __init__(
        self, model: Any, request: Json, description: Json, *, into: str | Path | None, client: Any, keep: bool
    ) -> None:
        #: Only handed on to the results.
        self.model = model
        self.request = request
        self.tables: MemoryTables | FolderWriter | None = None
        self._already_warned: list[str] = description["warnings"]
        self._solved_before = self._done = 0
        where = str(request["options"].get("where") or description["where"]).lower()
        is_streamed = {"isStreamed": into is not None or not keep}

        def ranges_of(request: Json) -> Ranges:
            streamed = request | is_streamed
            return Ranges(streamed, where) if client is None else Cluster(streamed, where, client)

        self.source: ChunkSource
        self._start_again: Callable[[Json], Stream] | None = None
        if client is None and into is None:
            self.source = Stream(request | is_streamed, where)
            self._start_again = lambda again: Stream(request | is_streamed | same_start(self.layout) | again, where)
        else:
            self.source = ranges = ranges_of(request)
            if into is not None:
                self.tables = FolderWriter(Path(into).expanduser(), request, ranges.layout)
                folder = self.tables.folder
                if folder.manifest["format"] < FORMAT or same_start(folder.layout) != same_start(ranges.layout):
                    # Its rest is solved as its beginning was.
                    self.request = folder.continued(request)
                    self.source = ranges = ranges_of(self.request | same_start(folder.layout))
                ranges.ranges, ranges.folder = self.tables.missing, folder.path
                self._solved_before = ranges.layout["runs"] - sum(count for _, count in ranges.ranges)
        self.layout: Json = self.source.layout
        if keep and into is None:
            self.tables = MemoryTables(self.layout)
        self._started = time.monotonic()

    @property
    def progress(self) -> Progress:
        elapsed = time.monotonic() - self._started
        rate = self._done / elapsed if self._done and elapsed else None
        return Progress(self._solved_before + self._done, self.layout["runs"], elapsed, rate)

    def drain(self, progress: ProgressOption | Bar, on_chunk: Callable[[Json], None] | None = None) -> Json:
        """Takes every chunk, and returns the outcome."""
        source, tables = self.source, self.tables
        with contextlib.ExitStack() as closing:
            bar = bar_for(progress)
            for part in (tables, source, bar):
                if part:
                    closing.callback(part.close)

            def report() -> None:
                bar.update(self.progress, lambda: preview_bundle(self._contents(source.outcome()), str(self.progress)))

            for chunk in source.chunks(report):
                if tables:
                    tables.add(chunk, source.info)
                self._done += chunk["count"]
                if on_chunk:
                    on_chunk(chunk)
                report()
            return tables.finish(source.outcome()) if tables else source.outcome()

    def result(self, outcome: Json) -> Result:
        return Result(self.model, self._contents(outcome))

    def _contents(self, outcome: Json) -> Contents:
        if self.tables is None:
            raise ValueError("This job was submitted with keep=False, so its rows went to chunks() only.")
        tables = self.tables.folder if isinstance(self.tables, FolderWriter) else self.tables
        return Contents(self.request, self.layout, tables, outcome)

    def warn(self, outcome: Json) -> None:
        warn([message for message in self.source.warnings if message not in self._already_warned])
        warn(outcome["warnings"])

    def run(self, progress: ProgressOption | Bar) -> Result:
        outcome = self.drain(progress)
        if "remedy" in outcome and self._start_again:
            # Nothing has been handed on, so a fault that showed only at the end can still be mended.
            first = self.source, self.tables
            self.source, self.tables = self._start_again({"tightening": outcome["remedy"]}), MemoryTables(self.layout)
            self._done, self._started = 0, time.monotonic()
            again = self.drain(progress)
            if _finished(again) >= _finished(outcome):
                outcome = again
            else:
                self.source, self.tables = first
        self.warn(outcome)
        return self.result(outcome)

    def piece(self, chunk: Json) -> Result:
        """One chunk as a result of its own."""
        layout = layout_of_chunk(self.layout, chunk)
        tables = MemoryTables(layout)
        tables.add(chunk, {})
        outcome: Json = {
            "info": self.source.info,
            "statuses": count_statuses(layout, chunk),
            "warnings": [],
            "doubts": [],
        }
        outcome["tightened"] = tightened_in([chunk])
        return Result(self.model, Contents(self.request, layout, tables, outcome))
