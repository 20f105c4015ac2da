"""The wire format, as described in the engine's frames.ts."""

import json
import math
import struct
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

PREFIX = struct.Struct("<II")
_ARRAY, _NUMBER = "\0array", "\0number"
_TYPES = ("f8", "f4", "i4", "u1")


def encode(message: Any) -> bytes:
    arrays: list[bytes] = []
    size = 0

    def tagged(value: Any) -> Any:
        nonlocal size
        if isinstance(value, np.ndarray):
            arrays.append(value.astype("<f8", copy=False).tobytes())
            size += 8 * value.size
            return {_ARRAY: ["f8", size - 8 * value.size, value.size, value.size]}
        if isinstance(value, Mapping):
            return {key: tagged(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [tagged(item) for item in value]
        if isinstance(value, float) and not math.isfinite(value):
            return {_NUMBER: json.dumps(value)}
        return value

    text = json.dumps(tagged(message)).encode()
    text += b" " * (-len(text) % 8)
    return b"".join([PREFIX.pack(len(text), size), text, *arrays])


def decode(frame: bytes | bytearray) -> Any:
    """Arrays are views of `frame`. Raises ValueError for one that is malformed."""
    start = PREFIX.size + PREFIX.unpack_from(frame)[0]

    def untagged(value: dict[str, Any]) -> Any:
        if _NUMBER in value:
            return float(value[_NUMBER])
        if _ARRAY not in value:
            return value
        kind, offset, stored, length = value[_ARRAY]
        if kind not in _TYPES or offset < 0 or stored < 0:
            raise ValueError("unknown array")
        array = np.frombuffer(frame, f"<{kind}", stored, start + offset)
        return array if stored == length else np.broadcast_to(array, length)

    try:
        return json.loads(frame[PREFIX.size : start], object_hook=untagged)
    except TypeError as error:
        raise ValueError("malformed array") from error


class FrameReader:
    """Cuts a stream of bytes into frames."""

    def __init__(self) -> None:
        self._pending = bytearray()

    def push(self, data: bytes | memoryview) -> Iterator[bytearray]:
        self._pending += data
        while len(self._pending) >= PREFIX.size:
            size = PREFIX.size + sum(PREFIX.unpack_from(self._pending))
            if len(self._pending) < size:
                return
            frame, self._pending = self._pending, self._pending[size:]
            del frame[size:]
            yield frame
