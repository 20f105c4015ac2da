"""Questions about a layout: the engine's description of a result's tables and their columns."""

from collections.abc import Iterator

import numpy as np

from ._types import Json


def described(layout: Json, table: str, *roles: str) -> Iterator[Json]:
    return (column for column in layout["tables"][table]["columns"] if column["role"] in roles)


def count_statuses(layout: Json, chunk: Json) -> dict[str, int]:
    columns = layout["tables"]["summary"]["columns"]
    codes = chunk["summary"][-1]
    if columns[0]["role"] == "run":
        codes = codes[np.unique(chunk["summary"][0], return_index=True)[1]]
    counts = np.bincount(codes) if codes.strides[0] else np.bincount(codes[:1]) * len(codes)
    return {name: int(count) for name, count in zip(columns[-1]["categories"], counts, strict=False) if count}
