"""The engine in the browser tab that ran the cell.

A reply to a comm would queue behind the very cell that waits for it. So requests go out on IOPub, and the tab answers
on the control channel, which the kernel serves on a thread of its own.
"""

import itertools
import statistics
import threading
import time
import uuid
from typing import Any

from .._shell import ipython
from .._types import Json
from .channel import Channel, wait_in_slices
from .frames import FrameReader
from .kernel import MESSAGE_TYPE, can_listen, listen, publish

PROTOCOL = 3
#: Seconds to wait for a tab to take up an offer: if it has announced itself, and if it was asked for.
PATIENCE = {"announced": 3.0, "required": 20.0}
PING_SECONDS = 1.0
SILENCE_SECONDS = 10.0
#: Each message is a sign of life, so it must cross a slow link well within the silence. The tab's are as large.
MESSAGE_BYTES = 256 << 10
PROBE_MESSAGES = 4
PROBE_SECONDS = 2.0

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
        self._padded_at: list[float] = []
        self._is_probed = threading.Event()
        self._sending = threading.Lock()

    def publish(self, kind: str, *buffers: bytes) -> None:
        content = {"to": self.tab, "line": self.line, "kind": kind, "protocol": PROTOCOL}
        publish(self._kernel, content, list(buffers))

    def hear(self, content: dict[str, Any], buffers: list[memoryview]) -> None:
        self._unanswered = 0
        kind = content.get("kind")
        if kind == "padding":
            self._padded_at.append(time.monotonic())
            if len(self._padded_at) > PROBE_MESSAGES:
                self._is_probed.set()
            return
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

    def measure_uplink(self) -> float:
        """The bytes a second that the tab can send. It answers with an empty message, and then with full ones."""
        self.publish("probe")
        is_over = wait_in_slices(self._is_probed.wait, PROBE_SECONDS)
        arrivals = self._padded_at + ([] if is_over else [time.monotonic()])
        gaps = [later - earlier for earlier, later in itertools.pairwise(arrivals)]
        # The median passes over a stall. Without any answer, the tab is busy, which says nothing of its link.
        return MESSAGE_BYTES / max(statistics.median(gaps or [0]), 1e-6)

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
        with self._sending:
            try:
                for start in range(0, len(frame), MESSAGE_BYTES):
                    self.publish("data", frame[start : start + MESSAGE_BYTES])
            except BaseException:
                # After half a frame, the tab could not tell where the next begins.
                self.close()
                raise


def _on_control_message(message: Json) -> None:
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
    if not can_listen(kernel):
        return "this kernel takes no messages while a cell runs"
    request = kernel.get_parent("shell") or {}
    tab = request.get("header", {}).get("session")
    if not tab or not request.get("content", {}).get("allow_stdin"):
        return "the notebook is being run without a browser"

    listen(kernel, _on_control_message)
    channel = BrowserChannel(kernel, tab)
    _channels[channel.line] = channel
    # A tab announces itself in each cell that it runs. Any other client, and a tab that has fallen silent, gets the
    # offer without being waited for: if it does answer, the next solve waits.
    is_expected = _has_answered.get(tab, MESSAGE_TYPE in (request.get("metadata") or {}))
    patience = PATIENCE["required"] if is_required else PATIENCE["announced"] if is_expected else 0
    is_open = False
    try:
        channel.publish("offer")
        if not wait_in_slices(channel.accepted.wait, patience):
            if patience:
                _has_answered[tab] = False
            return "no tab with the odesweep extension answered"
        is_open = not channel.lost
        return channel.lost or channel
    finally:
        if not is_open:
            channel.close()
