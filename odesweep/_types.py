"""The plain data that the engine and Python exchange."""

from typing import Any

Json = dict[str, Any]
#: The first run and the number of runs.
Range = tuple[int, int]
TABLES = ("summary", "trajectories", "stats")
