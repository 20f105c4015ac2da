"""Frames that are put together from blocks are those that pandas' constructor makes."""

import numpy as np
import pandas as pd
import pytest

from odesweep._results import blocks


def columns_of(rows):
    return {
        "a": np.linspace(0, 1, rows),
        "run": np.arange(rows),
        "status": pd.Categorical.from_codes(np.zeros(rows, np.int8), ["ok", "stiff"]),
        "b": np.linspace(2, 3, rows),
    }


@pytest.mark.parametrize("rows", [0, 1, 5, blocks.MOST_STACKED_ROWS + 1])
@pytest.mark.parametrize("has_dates", [False, True])
def test_a_frame_is_as_pandas_would_make_it(rows, has_dates):
    columns = columns_of(rows) | ({"day": np.zeros(rows, "M8[s]")} if has_dates else {})
    index = pd.RangeIndex(3, 3 + rows, name="number")
    pd.testing.assert_frame_equal(blocks.frame_of(columns, index), pd.DataFrame(columns, index=index))


def test_long_columns_are_not_copied():
    columns = columns_of(blocks.MOST_STACKED_ROWS + 1)
    frame = blocks.frame_of(columns, pd.RangeIndex(len(columns["a"])))
    assert np.shares_memory(frame["a"].to_numpy(), columns["a"])


def test_changing_a_frame_leaves_the_next_alone():
    first = blocks.frame_of(columns_of(2), pd.RangeIndex(2))
    first.columns.name = "mine"
    first.loc[0, "a"] = 9.0
    first["c"] = 1
    pd.testing.assert_frame_equal(blocks.frame_of(columns_of(2), pd.RangeIndex(2)), pd.DataFrame(columns_of(2)))
