import os
import random
import re

import pytest

#: Numbers at which counts, indices and conversions go wrong.
EXTREMES = b"0 -1 0.5 1e9 4294967295 9007199254740993 1e308 1e999 1e-320 99999999999999999999999".split()


def _slip(rng, data, samples, words):
    def any_of(pattern):
        return rng.choice([match.span() for match in re.finditer(pattern, data)] or [(0, 0)])

    start = end = rng.randint(0, len(data))
    match rng.randrange(7):
        case 0:
            end, insert = start + rng.randrange(5), rng.choice(words)
        case 1:
            end, insert = start + rng.randrange(rng.choice([9, 400])), b""
        case 2:
            end, insert = start + 1, rng.randbytes(1)
        case 3:
            insert = data[start : start + rng.randrange(13)] * rng.choice([1, 2, 300, 3000])
        case 4:
            (start, end), insert = any_of(rb"(?m)^"), rng.choice(rng.choice(samples).split(b"\n")) + b"\n"
        case 5:
            (start, end), insert = any_of(rb"\d[\d.]*"), rng.choice(EXTREMES)
        case _:
            (start, end), insert = any_of(rb"[A-Za-z]\w*"), data[slice(*any_of(rb"[A-Za-z]\w*"))]
    return data[:start] + insert + data[end:]


@pytest.fixture
def mutations():
    """Samples after a few slips each. A longer run is asked for with FUZZ_RUNS, and another one with FUZZ_SEED."""

    def generate(samples, words, runs):
        rng = random.Random(int(os.environ.get("FUZZ_SEED", 11)))
        for _ in range(int(os.environ.get("FUZZ_RUNS", runs))):
            data = rng.choice(samples)
            for _ in range(rng.randint(1, 3)):
                data = _slip(rng, data, samples, words)
            yield data

    return generate
