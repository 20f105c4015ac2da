"""Questions about a layout: the engine's description of a result's tables and their columns."""

from collections.abc import Iterable, Iterator

import numpy as np

from ._types import Json


def described(layout: Json, table: str, *roles: str) -> Iterator[Json]:
    return (column for column in layout["tables"][table]["columns"] if column["role"] in roles)


def with_role(layout: Json, table: str, role: str) -> Json:
    """The one column that has a role, such as the status or the time."""
    return next(described(layout, table, role))


def stat(layout: Json, name: str) -> Json:
    """A column of `stats`. It has trailing underscores where the model uses its name."""
    return next(column for column in described(layout, "stats", "stat") if column["name"].rstrip("_") == name)


def same_start(layout: Json) -> Json:
    """What has a request start on the method that `auto` chose for this layout. Older ones name only the method."""
    return {"startsOn": layout.get("startsOn") or {"method": stat(layout, "method")["categories"][0]}}


def tightened_in(chunks: Iterable[Json]) -> list[Json]:
    """The ranges of runs that the audit had solved again, and how."""
    return [{key: chunk[key] for key in ("first", "count", "tightening")} for chunk in chunks if "tightening" in chunk]


def count_statuses(layout: Json, chunk: Json) -> dict[str, int]:
    """How many of a chunk's runs ended in each way. A run with several windows counts once."""
    columns = layout["tables"]["summary"]["columns"]
    # The status comes last, and any column for the run first.
    codes, statuses = chunk["summary"][-1], columns[-1]["categories"]
    if columns[0]["role"] == "run":
        codes = codes[np.unique(chunk["summary"][0], return_index=True)[1]]
    if len(codes) == 1 or not codes.strides[0]:
        # A code that is no status is left out, here as below.
        return dict.fromkeys(statuses[int(codes[0]) :][:1], len(codes))
    return {name: int(count) for name, count in zip(statuses, np.bincount(codes), strict=False) if count}
