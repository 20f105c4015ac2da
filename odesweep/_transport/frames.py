"""The wire format, as described in the engine's frames.ts."""

import base64
import json
import math
import struct
from collections.abc import Iterator, Mapping
from io import BufferedIOBase
from typing import Any

import numpy as np
from numpy.typing import NDArray

PREFIX = struct.Struct("<II")
_ARRAY, _STRIDED, _COLUMNS, _NUMBER = "\0array", "\0strided", "\0columns", "\0number"
_TYPES = ("f8", "f4", "i4", "u1")
_MAX_UNPACKED = 1 << 28
_BYTES_ON_TRUST = 1 << 26
_COLUMN_BYTES = 128
_PLAIN = json.JSONEncoder(allow_nan=False)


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

    try:
        # Most messages hold nothing to tag, and are spared the walk.
        text = _PLAIN.encode(message).encode()
    except (TypeError, ValueError):
        text = json.dumps(tagged(message)).encode()
    text += b" " * (-len(text) % 8)
    return b"".join([PREFIX.pack(len(text), size), text, *arrays])


def as_base64(message: Any) -> str:
    """A frame that can travel as text."""
    return base64.b64encode(encode(message)).decode()


def decode(frame: bytes | bytearray) -> Any:
    """Arrays are views of `frame`, and a strided column may be a matrix. Raises ValueError for a malformed frame."""
    if len(frame) < PREFIX.size or len(frame) != _claimed_size(frame):
        raise ValueError("the frame is not as long as it claims")
    start = PREFIX.size + PREFIX.unpack_from(frame)[0]
    unpacked = 0
    # The strided columns of a chunk name one source again and again.
    views: dict[tuple[str, int, int], NDArray[Any]] = {}

    def claim(size: int) -> None:
        nonlocal unpacked
        unpacked += size
        if unpacked > _MAX_UNPACKED:
            raise ValueError("an array claims more than it holds")

    def series(entry: list[Any]) -> NDArray[Any]:
        columns = _strided(*entry)
        claim(len(columns) * _COLUMN_BYTES + (columns.nbytes if columns.size > len(frame) else 0))
        return columns

    def untagged(value: dict[str, Any]) -> Any:
        if len(value) != 1:
            return value
        if _NUMBER in value:
            return float(value[_NUMBER])
        if _STRIDED in value:
            return series([*value[_STRIDED], 1, 1])[0]
        if _COLUMNS in value:
            columns: list[Any] = []
            for entry in value[_COLUMNS]:
                columns.extend(series(entry) if isinstance(entry, list) else [entry])
            return columns
        if _ARRAY not in value:
            return value
        kind, offset, stored, length = value[_ARRAY]
        if kind not in _TYPES or min(offset, stored, length) < 0:
            raise ValueError("unknown array")
        if (array := views.get((kind, offset, stored))) is None:
            array = views[kind, offset, stored] = np.frombuffer(frame, f"<{kind}", stored, start + offset)
        if stored != length:
            array = np.broadcast_to(array, length)
            claim(array.nbytes)
        return array

    text = frame[PREFIX.size : start]
    try:
        # Every tag starts so.
        return json.loads(text, object_hook=untagged if b"\\u0000" in text else None)
    except (TypeError, OverflowError, RecursionError) as error:
        raise ValueError("malformed frame") from error


def _strided(
    source: Any, offset: int, rows: int, stride: int, width: int, step: int, count: int, gap: int
) -> NDArray[Any]:
    """Columns that lie `gap` apart, along the first axis."""
    if not isinstance(source, np.ndarray) or min(offset, rows - 1, stride, width - 1, step, count - 1, gap - 1) < 0:
        raise ValueError("unknown column")
    if offset + (count - 1) * gap + (rows - 1) * stride + (width - 1) * step >= source.size:
        raise ValueError("a column lies outside its source")
    size = source.itemsize
    shape: tuple[int, ...] = (count, rows, width)
    strides: tuple[int, ...] = (gap * size, stride * size, step * size)
    if width == 1:
        shape, strides = shape[:2], strides[:2]
    elif rows == 1:
        shape, strides = shape[::2], strides[::2]
    return np.ndarray(shape, source.dtype, source, offset * size, strides)


def _claimed_size(frame: bytes | bytearray) -> int:
    return PREFIX.size + int(sum(PREFIX.unpack_from(frame)))


def read(pipe: BufferedIOBase) -> bytearray | None:
    """The next frame, or None if the pipe ends first. Room for a very long one is made only as its bytes arrive."""
    prefix = pipe.read(PREFIX.size)
    if len(prefix) < PREFIX.size:
        return None
    size = _claimed_size(prefix)
    frame = bytearray(min(size, _BYTES_ON_TRUST))
    frame[: PREFIX.size] = prefix
    if pipe.readinto(memoryview(frame)[PREFIX.size :]) < len(frame) - PREFIX.size:
        return None
    while len(frame) < size and (more := pipe.read(min(size - len(frame), _BYTES_ON_TRUST))):
        frame += more
    return frame if len(frame) == size else None


class FrameReader:
    """Cuts a stream of bytes into frames."""

    def __init__(self) -> None:
        self._pending = bytearray()

    def push(self, data: bytes | memoryview) -> Iterator[bytearray]:
        self._pending += data
        while len(self._pending) >= PREFIX.size and len(self._pending) >= (size := _claimed_size(self._pending)):
            # Copying the shorter part keeps both one long frame and many short ones cheap.
            if 2 * size < len(self._pending):
                frame = self._pending[:size]
                del self._pending[:size]
            else:
                frame, self._pending = self._pending, self._pending[size:]
                del frame[size:]
            yield frame
