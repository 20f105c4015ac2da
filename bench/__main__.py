"""The benchmark. Each part runs in a process of its own, and prints rows of one Markdown table."""

import importlib
import os
import subprocess
import sys

from .timing import HEADER

PARTS = {
    "lorenz": "speed",
    "van_der_pol": "speed",
    "hodgkin_huxley": "speed",
    "heyoka": "equal_error",
    "latency": "speed",
    "wgsl": "speed",
    "pollu": "stiff",
    "cardiac": "stiff",
    "auto": "stiff",
    "biomodels": "single",
    "banded": "single",
    "measures": "features",
    "safety": "features",
    "lanes": "features",
    "slider": "features",
    "host": "host",
    "memory": "large",
    "folder": "large",
    "cluster": "large",
    "leaks": "large",
    "figures": "figures",
}


def main(names: list[str]) -> int:
    if unknown := set(names) - set(PARTS):
        print(f"There is no part {', '.join(unknown)}. Use: {', '.join(PARTS)}.", file=sys.stderr)
        return 2
    if os.environ.get("ODESWEEP_BENCH_PART"):
        getattr(importlib.import_module(f"bench.{PARTS[names[0]]}"), names[0])()
        return 0
    print(HEADER, flush=True)
    environment = os.environ | {"ODESWEEP_BENCH_PART": "1"}
    return max(subprocess.call([sys.executable, "-m", "bench", name], env=environment) for name in names or PARTS)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
