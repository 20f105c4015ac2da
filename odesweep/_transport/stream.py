"""One solve as a stream of chunks, carried on elsewhere if its engine is lost."""

import contextlib
import functools
import math
import time
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, Protocol

import numpy as np

from .._errors import EngineError, ModelError
from .._layout import count_statuses, same_start, tightened_in
from .._types import TABLES, Json, Range
from . import browser, limits
from .channel import Call, Channel, ChannelLost
from .process import EngineProcess, ask, local_engine

#: Under `where = auto`, a result below this size, or one that the tab can send in this time, stays in the browser.
SMALL_BYTES = 4 << 20
UPLOAD_SECONDS = 5.0
TRIAL_SECONDS = 1.0

#: What this process has learnt, for the defaults of every later solve.
_learnt: Json = {}


class ChunkSource(Protocol):
    """Chunks of consecutive runs, in order."""

    layout: Json
    warnings: list[str]

    @property
    def info(self) -> Json: ...
    def chunks(self, while_waiting: Callable[[], None]) -> Iterator[Json]: ...
    def outcome(self) -> Json: ...
    def cancel(self) -> None: ...
    def close(self) -> None: ...


def memory_limit() -> float:
    """The bytes that a result may take by default."""
    return limits.memory().amount / 2


def conclude(parts: list[Json]) -> Json:
    """The outcome of a solve from those of its parts, each of which says where it ran."""
    is_whole = len(parts) == 1 and "warnings" in parts[0]
    outcome: Json = parts[0] if is_whole else ask("conclude", parts)
    outcome["info"]["where"] = "+".join(
        dict.fromkeys(where for part in parts for where in part["info"]["where"].split("+") if where)
    )
    return outcome


def deadline_of(layout: Json, started: float) -> float:
    """When a solve's `timeout` is up, in wall-clock time, which other machines share."""
    return started + float(layout.get("timeout", "inf"))


def request_for(request: Json, part: Range, deadline: float, is_cancelled: bool) -> Json:
    """The request for a range, with the time that is left. Once stopped, it only marks its runs, and needs no GPU."""
    left = deadline - time.time()
    request = request | {"part": {"first": part[0], "count": part[1]}}
    if is_cancelled or left <= 0:
        return request | {
            "endedAs": "cancelled" if is_cancelled else "timeout",
            "options": request["options"] | {"backend": "wasm"},
        }
    return request | {"options": request["options"] | ({"timeout": left} if left < float("inf") else {})}


class Stream:
    """A solve in the browser or beside the kernel. Making one checks the request."""

    def __init__(self, request: Json, where: str = "kernel", workers: int | None = None) -> None:
        self._request = request
        self._workers = workers
        self._parts: list[Json] = []
        self._is_cancelled = self._is_closed = False
        self._lost_at: int | None = None
        self._note = ""
        self._doubts: list[str] = []
        tab = self._find_tab(where)
        self._started = time.time()
        try:
            opening = self._start(tab, self._request)
        except ChannelLost as loss:
            layout = _planned(self._request)
            opening = self._take_over(loss, layout, layout["part"]["first"])
        self.layout: Json = opening["layout"]
        self.warnings: list[str] = opening["warnings"]

    def chunks(self, while_waiting: Callable[[], None] = lambda: None) -> Iterator[Json]:
        position = self.layout["part"]["first"]
        end = position + self.layout["part"]["count"]
        while True:
            try:
                kind, value = self._call.receive(while_waiting)
                if kind == "done" and position == end and isinstance(value, dict):
                    self._parts[-1] = self._placed(value)
                    return
                self._check(kind, value, position)
            except ChannelLost as loss:
                if position == end or self._call.is_closed:
                    return
                self._hang_up()
                self._take_over(loss, self.layout, position)
                continue
            position += value["count"]
            self._parts[-1]["statuses"].update(count_statuses(self.layout, value))
            self._parts[-1]["tightened"] += tightened_in([value])
            yield value
            if position < end:
                self._call.signal("ack")

    @property
    def info(self) -> Json:
        return dict(self._parts[-1]["info"])

    def outcome(self) -> Json:
        return conclude(self._parts)

    def cancel(self) -> None:
        self._is_cancelled = True
        self._call.signal("cancel")

    def close(self) -> None:
        self._is_closed = True
        self._hang_up()

    def _hang_up(self) -> None:
        self._call.close()
        if isinstance(self._call.channel, browser.BrowserChannel):
            self._call.channel.close()

    @functools.cached_property
    def _asked_backend(self) -> str:
        return str(ask("describe", self._request)["backend"])

    def _find_tab(self, where: str) -> browser.BrowserChannel | None:
        if where == "kernel":
            return None
        tab = browser.connect(where == "browser")
        if isinstance(tab, str):
            if where == "browser":
                raise ModelError(f"where = browser cannot be met: {tab}. Use where = auto or kernel.")
            self._note = f"beside the kernel, since {tab}"
            return None
        with contextlib.ExitStack() as closing:
            closing.callback(tab.close)
            if self._leave_for_native(tab, where) or (where == "auto" and self._leave_slow_link(tab)):
                return None
            closing.pop_all()
        return tab

    def _leave_for_native(self, tab: browser.BrowserChannel, where: str) -> bool:
        """Whether native code was asked for, by the request or else by the tab's settings."""
        asked = self._asked_backend
        if asked == "native" and where == "browser":
            raise ModelError("backend = native cannot be met in the browser. Use where = auto or kernel.")
        if where == "browser" or (tab.defaults.get("backend") if asked == "auto" else asked) != "native":
            return False
        self._request = self._request | {"defaults": tab.defaults | self._request.get("defaults", {})}
        self._note = "beside the kernel, since native code runs only there"
        return True

    def _leave_slow_link(self, tab: browser.BrowserChannel) -> bool:
        """Whether the kernel, with the tab's settings, solves the runs sooner than the tab could even send them."""
        request = self._request | {"defaults": tab.defaults | self._request.get("defaults", {})}
        layout = ask("outline", request | {"isStreamed": True})
        first, count = layout["part"]["first"], layout["part"]["count"]
        size = _bytes_to_send(layout)
        if size < SMALL_BYTES or (upload := size / tab.measure_uplink()) < UPLOAD_SECONDS:
            return False
        tried = min(count, math.ceil(count * TRIAL_SECONDS / upload))
        allowed = min(upload * tried / count, UPLOAD_SECONDS)
        # The trial needs the pilot's choice, and whoever solves is then spared the pilot.
        start = same_start(_planned(request))
        self._request = self._request | start
        if not _solves_within(request | start, (first + (count - tried) // 2, tried), allowed):
            return False
        self._request = request | start
        self._note = f"beside the kernel, since the browser would take about {upload:.0f} s to send the rows"
        return True

    def _start(self, tab: browser.BrowserChannel | None, request: Json) -> Json:
        self._is_local = tab is None
        self._backend = None
        channel: Channel = tab or local_engine(self._workers)
        defaults = {"memory": memory_limit()} | _learnt | getattr(channel, "defaults", {}) | request.get("defaults", {})
        self._call: Call = channel.open("solve", request | {"defaults": defaults})
        try:
            kind, opening = self._call.receive()
            if (
                kind != "layout"
                or not isinstance(opening, dict)
                or not {"layout", "info", "warnings"} <= opening.keys()
            ):
                raise ChannelLost(f"the {channel.where} sent a malformed message")
        except BaseException:
            self._hang_up()
            raise
        self._backend = opening["info"].get("backend")
        self._parts.append(
            self._placed({"info": opening["info"], "statuses": Counter(), "doubts": [], "tightened": []})
        )
        if self._is_cancelled:
            self.cancel()
        return opening

    def _take_over(self, loss: ChannelLost, layout: Json, position: int) -> Json:
        """Has a new engine solve the runs from `position` on, in the time that is left."""
        is_on_wasm = self._is_local and (self._leave_native(loss) or self._leave_gpu())
        if self._lost_at == position and not is_on_wasm:
            raise EngineError(f"The solve failed twice at run {position}: {loss}") from None
        self._lost_at = position
        count = layout["part"]["first"] + layout["part"]["count"] - position
        rest = request_for(
            self._request | same_start(layout),
            (position, count),
            deadline_of(layout, self._started),
            self._is_cancelled,
        )
        self._parts = [part for part in self._parts if part["statuses"]]
        self._note = f"a new engine beside the kernel took over{' on WebAssembly' * is_on_wasm}, since {loss}"
        try:
            return self._start(None, rest)
        except ChannelLost as next_loss:
            if self._is_closed:
                raise
            return self._take_over(next_loss, layout, position)

    def _leave_native(self, loss: ChannelLost) -> bool:
        """A crash in native code gets no second chance, even if that was asked for, and none later under `auto`."""
        engine = self._call.channel
        if self._backend != "native" or not isinstance(engine, EngineProcess) or not engine.has_crashed():
            return False
        _learnt["hasNativeCrashed"] = True
        self._doubts = [f"The engine crashed in native code, so WebAssembly took over: {loss}"]
        self._ask_for_wasm()
        return True

    def _leave_gpu(self) -> bool:
        """A GPU that is reset ends Deno, even while it is only being timed. Under `auto`, it gets no second chance."""
        if self._asked_backend != "auto":
            return False
        self._ask_for_wasm()
        return True

    def _ask_for_wasm(self) -> None:
        self._request = self._request | {"options": self._request["options"] | {"backend": "wasm"}}
        self._asked_backend = "wasm"

    def _placed(self, outcome: Json) -> Json:
        info = outcome["info"]
        outcome = outcome | {key: self._doubts + outcome[key] for key in ("doubts", "warnings") if key in outcome}
        return outcome | {
            "info": info
            | {"where": self._call.channel.where, "reason": "; ".join(filter(None, [info["reason"], self._note]))}
        }

    def _check(self, kind: str, chunk: Any, position: int) -> None:
        """A chunk that does not fit the layout must not reach a DataFrame."""

        def fits(name: str) -> bool:
            columns, described = chunk[name], self.layout["tables"][name]["columns"]
            if len(columns) != len(described) or set(map(type, columns)) != {np.ndarray}:
                return False
            # A column for the run comes first.
            rows = columns[0].size if described[0]["role"] == "run" else chunk["count"]
            return {column.size for column in columns} == {rows}

        try:
            is_sound = kind == "chunk" and chunk["first"] == position and chunk["count"] > 0 and all(map(fits, TABLES))
        except (KeyError, TypeError, IndexError, AttributeError):
            is_sound = False
        if not is_sound:
            raise ChannelLost(f"the {self._call.channel.where} sent a malformed chunk")


def _planned(request: Json) -> Json:
    layout: Json = ask("plan", request | {"isStreamed": True})["layout"]
    return layout


def _bytes_to_send(layout: Json) -> int:
    """Roughly. Numbers take 4 or 8 bytes, and columns that repeat next to none."""
    return sum(
        4 * table["rows"]
        for table in layout["tables"].values()
        for column in table["columns"]
        if column["role"] not in ("run", "time") and column["type"] != "category"
    )


def _solves_within(request: Json, part: Range, seconds: float) -> bool:
    """Tries some runs beside the kernel, which may well lack the back end that they ask for."""
    trial = request | {"isStreamed": True, "options": request["options"] | {"audit": 0}}
    try:
        with contextlib.closing(Stream(request_for(trial, part, time.time() + seconds, False))) as stream:
            return not any("timeout" in count_statuses(stream.layout, chunk) for chunk in stream.chunks())
    except (ModelError, EngineError):
        return False
