import contextlib
import io
import tracemalloc

import numpy as np
import pytest

from odesweep._transport import frames

SAMPLE = frames.encode({"id": 1, "kind": "chunk", "value": {"columns": [np.arange(3.0), np.ones(2)], "end": np.inf}})
PACKED = rb'{"id":2,"kind":"chunk","value":[{"\u0000array":["f4",0,1,40]},{"\u0000array":["i4",8,3,3]}]}'
SERIES = rb'{"\u0000columns":[[{"\u0000array":["f8",0,8,8]},%s],{"\u0000array":["u1",0,1,2]}]}'
WORDS = [*b'[ ] { } , " null "f8" {"\\u0000array":7} {"\\u0000number":[]}'.split(), b"\0" * 4, b"\xff" * 4]


def framed(text):
    return frames.PREFIX.pack(len(text), 64) + text + bytes(64)


def test_a_damaged_stream_gives_messages_or_a_value_error(mutations):
    for data in mutations([SAMPLE, SAMPLE + framed(PACKED)], WORDS, 2000):
        reader = frames.FrameReader()
        for frame in [data, *reader.push(data[:50]), *reader.push(data[50:])]:
            with contextlib.suppress(ValueError):
                frames.decode(frame)


def test_damaged_json_gives_a_message_or_a_value_error(mutations):
    for text in mutations([SAMPLE[8:-40], PACKED, SERIES % b"0,2,4,1,0,3,1"], WORDS, 4000):
        with contextlib.suppress(ValueError):
            frames.decode(framed(text))


@pytest.mark.parametrize(
    "frame",
    [
        b"\0",
        SAMPLE + b"\0",
        framed(b"[" * 1_000_000),
        framed(rb'{"\u0000array":["f8",64,1,1]}'),
        framed(rb'{"\u0000array":["f8",0,99999999999999999999999,1]}'),
        framed(rb'{"\u0000array":["f8",0,1,[2,2]]}'),
        framed(rb'{"\u0000array":["u1",0,1,2000000000]}'),
        framed(SERIES % b"0,2,4,1,0,5,1"),
        framed(SERIES % b"0,1,0,1,0,2000000000,0"),
    ],
    ids=["short", "long", "deep", "outside", "overflow", "two axes", "gigabytes", "last column outside", "no gap"],
)
def test_a_malformed_frame_is_refused(frame):
    with pytest.raises(ValueError, match="frame|array|buffer|column"):
        frames.decode(frame)


def test_a_claim_of_a_gigabyte_reserves_little():
    tracemalloc.start()
    try:
        assert frames.read(io.BytesIO(frames.PREFIX.pack(8, 1 << 30) + b"{}")) is None
        assert tracemalloc.get_traced_memory()[1] < 1e8
    finally:
        tracemalloc.stop()


def test_frames_of_any_length_are_read_whole():
    sent = [SAMPLE, frames.encode(np.arange(9e6)), *[SAMPLE] * 5]
    stream = b"".join(sent)
    pipe = io.BytesIO(stream[:-1])
    assert list(iter(lambda: frames.read(pipe), None)) == sent[:-1]
    assert list(frames.FrameReader().push(stream)) == sent
