"""DataFrames from columns that need no checks. pandas' constructor takes longer over them than a small solve does."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

try:
    from pandas.api.internals import create_dataframe_from_blocks  # type: ignore[import-not-found, unused-ignore]
except ImportError:  # Before pandas 3.
    create_dataframe_from_blocks = None

#: Columns of reals up to this long are copied into one block, which costs less than a block for each.
MOST_STACKED_ROWS = 2048
_REAL = np.dtype(float)


@functools.lru_cache(16)
def _labels(names: tuple[str, ...]) -> "pd.Index[Any]":
    return pd.Index(names)


def frame_of(columns: Mapping[str, Any], index: "pd.Index[Any]") -> pd.DataFrame:
    """Each column is a NumPy array or a Categorical, as long as the index."""
    arrays = list(columns.values())
    is_short = len(index) <= MOST_STACKED_ROWS
    stacked = [place for place, array in enumerate(arrays) if array.dtype is _REAL] if is_short else []
    others = [(arrays[place], place) for place in set(range(len(arrays))).difference(stacked)]
    # pandas has its own arrays for dates and durations.
    if not create_dataframe_from_blocks or any(array.dtype.kind in "mM" for array, _ in others):
        return pd.DataFrame(columns, index=index, copy=False)
    blocks = [(array[np.newaxis] if isinstance(array, np.ndarray) else array, np.array([at])) for array, at in others]
    if stacked:
        block = np.concatenate([arrays[place] for place in stacked]).reshape(len(stacked), len(index))
        blocks.append((block, np.array(stacked)))
    frame: pd.DataFrame = create_dataframe_from_blocks(blocks, index=index, columns=_labels(tuple(columns)).view())
    return frame
