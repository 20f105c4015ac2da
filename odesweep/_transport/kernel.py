"""What the line to a browser needs of ipykernel, which documents none of it."""

import threading
import time
from collections.abc import Callable
from typing import Any

from .._types import Json

MESSAGE_TYPE = "odesweep"
#: Jupyter Server drops what a kernel publishes beyond 1,000 messages a second, over three seconds.
MESSAGES_A_SECOND = 600

_pace = threading.Lock()
_next_turn = 0.0


def can_listen(kernel: Any) -> bool:
    return isinstance(getattr(kernel, "control_handlers", None), dict) and hasattr(kernel, "get_parent")


def listen(kernel: Any, hear: Callable[[Json], None]) -> None:
    """Has the control thread pass on the tabs' messages, from now on."""
    if MESSAGE_TYPE not in kernel.control_handlers and hasattr(kernel, "_publish_status"):
        _keep_status(kernel)
    kernel.control_handlers[MESSAGE_TYPE] = lambda _stream, _identity, message: hear(message)


def _keep_status(kernel: Any) -> None:
    """ipykernel says `idle` after each control message, though a cell runs. A hub would believe it, and cull."""
    publish_status = kernel._publish_status

    def publish_unless_ours(status: str, channel: str, *rest: Any, **keywords: Any) -> None:
        if channel != "control" or kernel.get_parent(channel).get("header", {}).get("msg_type") != MESSAGE_TYPE:
            publish_status(status, channel, *rest, **keywords)

    kernel._publish_status = publish_unless_ours


def publish(kernel: Any, content: Json, buffers: list[bytes]) -> None:
    """Sends to every tab. A second's worth of messages may go at once, and more wait their turn."""
    global _next_turn
    with _pace:
        now = time.monotonic()
        _next_turn = max(_next_turn, now - 1) + 1 / MESSAGES_A_SECOND
        delay = _next_turn - now
    if delay > 0:
        time.sleep(delay)
    kernel.session.send(kernel.iopub_socket, MESSAGE_TYPE, content, buffers=buffers)
