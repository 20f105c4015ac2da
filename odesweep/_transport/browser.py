"""The engine in the browser tab that ran the cell.

A reply to a comm would queue behind the very cell that waits for it. So requests go out on IOPub, and the tab answers
on the control channel, which the kernel serves on a thread of its own.
"""

import threading
import time
import uuid
from typing import Any

from .._shell import ipython
from .channel import Channel
from .frames import FrameReader

MESSAGE_TYPE = "odesweep"
PROTOCOL = 2
#: Seconds to wait for a tab to take up an offer: at first, once it has stayed silent, and if it was asked for.
PATIENCE = {"first": 3.0, "silent": 0.1, "required": 20.0}
PING_SECONDS = 1.0
SILENCE_SECONDS = 10.0

_channels: dict[str, "BrowserChannel"] = {}
_has_answered: dict[str, bool] = {}


class BrowserChannel(Channel):
    """One solve's line to one tab."""

    where = "browser"

    def __init__(self, kernel: Any, tab: str) -> None:
        super().__init__()
        self.tab = tab
        self.line = uuid.uuid4().hex
        self.accepted = threading.Event()
        self.defaults: dict[str, Any] = {}
        self._kernel = kernel
        self._frames = FrameReader()
        self._pinged = time.monotonic()
        self._unanswered = 0

    def publish(self, kind: str, *buffers: bytes) -> None:
        content = {"to": self.tab, "line": self.line, "kind": kind, "protocol": PROTOCOL}
        self._kernel.session.send(self._kernel.iopub_socket, MESSAGE_TYPE, content, buffers=list(buffers))

    def hear(self, content: dict[str, Any], buffers: list[memoryview]) -> None:
        self._unanswered = 0
        kind = content.get("kind")
        if kind == "accept" and content.get("protocol") != PROTOCOL:
            self.lose("the page has another release of odesweep; reload it")
        elif kind == "gone":
            self.lose(str(content.get("reason", "the tab was closed"))[:200])
        if kind in ("accept", "gone"):
            defaults = content.get("defaults")
            self.defaults = defaults if isinstance(defaults, dict) else {}
            self.accepted.set()
        for buffer in buffers:
            for frame in self._frames.push(buffer):
                self._deliver(frame)

    def check_alive(self) -> None:
        if time.monotonic() - self._pinged > PING_SECONDS:
            self._pinged = time.monotonic()
            self._unanswered += 1
            self.publish("ping")
        if self._unanswered > SILENCE_SECONDS / PING_SECONDS:
            self.lose("the tab stopped answering")
        super().check_alive()

    def close(self) -> None:
        if _channels.pop(self.line, None):
            self.publish("close")

    def _transmit(self, frame: bytes) -> None:
        self.publish("data", frame)


def _on_control_message(_stream: Any, _identity: Any, message: dict[str, Any]) -> None:
    tab = message["header"].get("session")
    content = message["content"] if isinstance(message["content"], dict) else {}
    _has_answered[tab] = True
    channel = _channels.get(str(content.get("line")))
    if channel and channel.tab == tab:
        channel.hear(content, message.get("buffers") or [])


def connect(is_required: bool) -> BrowserChannel | str:
    """A line to the tab that ran the current cell, or why there is none."""
    kernel = getattr(ipython(), "kernel", None)
    if kernel is None:
        return "there is no notebook"
    # ipykernel does not document this dictionary.
    handlers = getattr(kernel, "control_handlers", None)
    if not isinstance(handlers, dict) or not hasattr(kernel, "get_parent"):
        return "this kernel takes no messages while a cell runs"
    request = kernel.get_parent("shell") or {}
    tab = request.get("header", {}).get("session")
    if not tab or not request.get("content", {}).get("allow_stdin"):
        return "the notebook is being run without a browser"

    handlers[MESSAGE_TYPE] = _on_control_message
    channel = BrowserChannel(kernel, tab)
    _channels[channel.line] = channel
    patience = PATIENCE["required" if is_required else "first" if _has_answered.get(tab, True) else "silent"]
    is_open = False
    try:
        channel.publish("offer")
        if not channel.accepted.wait(patience):
            _has_answered[tab] = False
            return "no tab with the odesweep extension answered"
        is_open = not channel.lost
        return channel.lost or channel
    finally:
        if not is_open:
            channel.close()
