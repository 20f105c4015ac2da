"""Calls to an engine, wherever it runs. The messages are described in the engine's service.ts."""

import itertools
import math
import queue
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from .._errors import EngineError, ModelError
from . import frames

POLL_SECONDS = 0.1
_ids = itertools.count(1)


def wait_in_slices(wait: Callable[[float], object], seconds: float | None = None) -> bool:
    """Whether `wait` came true in time. On Windows, no interrupt gets through one long wait for a lock."""
    deadline = time.monotonic() + (math.inf if seconds is None else seconds)
    while not wait(max(0, min(POLL_SECONDS, deadline - time.monotonic()))):
        if time.monotonic() >= deadline:
            return False
    return True


class ChannelLost(EngineError):
    """The other side is gone, or sends nonsense."""


class Channel(ABC):
    where: str

    def __init__(self) -> None:
        self.lost: str | None = None
        self._calls: dict[int, Call] = {}

    @abstractmethod
    def _transmit(self, frame: bytes) -> None: ...

    def check_alive(self) -> None:
        """Called while a call waits."""
        if self.lost:
            raise ChannelLost(self.lost)

    def open(self, op: str, *args: Any) -> "Call":
        call = Call(self, next(_ids))
        self._calls[call.id] = call
        self.send(call.id, op, *args)
        return call

    def ask(self, op: str, *args: Any, while_waiting: Callable[[], None] | None = None) -> Any:
        call = self.open(op, *args)
        try:
            return call.receive(while_waiting)[1]
        finally:
            call.close()

    def send(self, call_id: int, op: str, *args: Any) -> None:
        if not self.lost:
            self._transmit(frames.encode({"id": call_id, "op": op, "args": args}))

    def forget(self, call_id: int) -> None:
        self._calls.pop(call_id, None)

    def lose(self, reason: str) -> None:
        self.lost = self.lost or reason
        for call in list(self._calls.values()):
            call.answers.put(None)

    def _deliver(self, frame: bytearray) -> None:
        try:
            answer = frames.decode(frame)
            call = self._calls.get(answer["id"])
            if answer["kind"] not in ("layout", "chunk", "done", "error"):
                raise ValueError(answer["kind"])
        except (ValueError, KeyError, TypeError):
            self.lose(f"the {self.where} sent a malformed message")
            return
        if call:
            call.answers.put(answer)


class Call:
    def __init__(self, channel: Channel, call_id: int) -> None:
        self.channel = channel
        self.id = call_id
        self.answers: queue.SimpleQueue[dict[str, Any] | None] = queue.SimpleQueue()
        self.is_closed = False
        self._is_over = False

    def receive(self, while_waiting: Callable[[], None] | None = None) -> tuple[str, Any]:
        """The next answer's kind and value. The wait is short and repeated, so that an interrupt gets through."""
        while True:
            try:
                answer = self.answers.get(timeout=POLL_SECONDS)
            except queue.Empty:
                answer = None
            if answer is not None:
                break
            if self.is_closed:
                raise ChannelLost("the call was given up")
            self.channel.check_alive()
            if while_waiting:
                while_waiting()
        self._is_over = answer["kind"] in ("done", "error")
        if answer["kind"] != "error":
            return answer["kind"], answer.get("value")
        message = str(answer.get("message"))
        raise (
            ModelError(message, answer.get("line"), answer.get("column"))
            if answer.get("isModelError")
            else EngineError(message)
        )

    def signal(self, op: str) -> None:
        if not self._is_over:
            self.channel.send(self.id, op)

    def close(self) -> None:
        self.signal("abandon")
        self._is_over = self.is_closed = True
        self.channel.forget(self.id)
