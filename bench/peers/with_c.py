import ctypes
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..problems import LORENZ, Array

FLAGS = [
    "-O3",
    "-march=native",
    "-ffp-contract=fast",
    "-fschedule-insns",
    "-fsched-pressure",
    "-fopenmp",
    "-shared",
    "-fPIC",
]


def lorenz(bits: int) -> Callable[[], Array]:
    with tempfile.TemporaryDirectory() as folder:
        source = Path(__file__).with_name("lorenz.c")
        try:
            subprocess.run(["cc", *FLAGS, f"-DBYTES={bits // 8}", source, "-o", f"{folder}/lorenz.so"], check=True)
        except (FileNotFoundError, subprocess.CalledProcessError) as error:
            raise ImportError("there is no cc that builds it") from error
        library = ctypes.CDLL(f"{folder}/lorenz.so")

    def solve() -> Array:
        out = np.empty_like(LORENZ.starts)
        library.solve(ctypes.c_long(len(out)), LORENZ.parameters.ctypes, out.ctypes)
        return out

    return solve
