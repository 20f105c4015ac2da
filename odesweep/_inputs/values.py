"""Python's values as the engine takes them."""

import numbers
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, overload

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._errors import ModelError
from .._types import Json
from .sheets import read_table


class NamedValues(Mapping[str, float]):
    """A read-only mapping of names to floats, in order. `np.asarray` gives its values."""

    def __init__(self, names: Sequence[str], values: Sequence[float]) -> None:
        self._values = dict(zip(names, map(float, values), strict=True))
        self._list = list(self._values.values())

    @overload
    def __getitem__(self, key: str | int) -> float: ...
    @overload
    def __getitem__(self, key: slice) -> list[float]: ...
    def __getitem__(self, key: str | int | slice) -> float | list[float]:
        """Reads by name or by position.

        Args:
            key: A name, a position, or a slice of positions.

        Returns:
            The value, or a list for a slice.

        Raises:
            KeyError: There is no such name.
            IndexError: There is no such position.
        """
        return self._values[key] if isinstance(key, str) else self._list[key]

    def __contains__(self, key: object) -> bool:
        return key in self._values

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self._list, dtype)

    def __repr__(self) -> str:
        return repr(self._values)


def _numbers(values: Any) -> NDArray[np.float64] | None:
    """A copy, so that changing the original later does not change what a result was solved with."""
    try:
        array = (
            values.to_numpy(na_value=np.nan) if isinstance(values, pd.Series) and values.hasnans else np.asarray(values)
        )
        is_numeric = array.dtype.kind in "biuf" or (
            array.dtype.kind == "O" and all(isinstance(x, numbers.Real) for x in array.flat)
        )
        return array.astype(np.float64) if is_numeric else None
    except (TypeError, ValueError):
        return None


def _table(frame: pd.DataFrame) -> Json:
    if not frame.columns.is_unique:
        raise ValueError("has two columns of one name")
    converted = {str(name): _numbers(frame[name]) for name in frame.columns}
    table: Json = {
        "columns": {name: values for name, values in converted.items() if values is not None},
        "faults": {
            name: "does not hold numbers. Convert it, or leave it out." for name in converted if converted[name] is None
        },
    }
    if not frame.index.equals(pd.RangeIndex(len(frame))):
        # Dates and labels are no times; NaN makes the engine say so if it needs them.
        index = _numbers(frame.index)
        table["index"] = np.full(len(frame), np.nan) if index is None else index
    return table


def to_data(value: Any) -> Any:
    """A number, an array or a table. Raises ValueError, with the rest of a sentence, for anything else."""
    if hasattr(value, "to_pandas") and not hasattr(value, "dims"):
        value = value.to_pandas()
    if isinstance(value, pd.Series):
        value = value.to_frame("value" if value.name in (None, "t", "time") else value.name)
    if isinstance(value, pd.DataFrame):
        return _table(value)
    array = _numbers(value)
    if array is None:
        kind = type(value).__name__
        raise ValueError("is text" if isinstance(value, str) else f"is a {kind} that does not hold only real numbers")
    if array.ndim == 2 and isinstance(value, tuple) and len(value) == 2:
        return {"columns": {"t": array[0], "value": array[1]}}
    if array.ndim > 1:
        raise ValueError(f"has {array.ndim} dimensions")
    return array if array.ndim else float(array)


def to_plain(keyword: str, value: Any) -> Any:
    """A keyword's value, with its numbers in the engine's terms and its text left as it is."""
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, Mapping):
        return {
            str(key): to_plain(
                f"{keyword}: {key}", item.to_numpy() if isinstance(item, pd.Series) and keyword == "sweep" else item
            )
            for key, item in value.items()
        }
    is_sequence = isinstance(value, list | tuple) or (
        isinstance(value, np.ndarray | pd.Index) and value.dtype.kind in "OUT"
    )
    if is_sequence and not (len(value) and all(isinstance(item, numbers.Real) for item in value)):
        return [to_plain(keyword, item.to_numpy() if isinstance(item, pd.Series) else item) for item in value]
    try:
        return to_data(value.to_numpy() if isinstance(value, pd.Series) and not keyword.startswith("inputs") else value)
    except ValueError as error:
        raise ModelError(f"{keyword}: This {error}. Give a number, or one row of numbers.") from None


def to_options(keywords: Mapping[str, Any]) -> Json:
    options = {}
    for keyword, value in keywords.items():
        if keyword == "method" and isinstance(value, Mapping):
            options[keyword] = {str(key): _as_lists(item) for key, item in value.items()}
        elif keyword == "sweep" and isinstance(value, Path):
            options[keyword] = read_table(Path(), str(value))
        elif value is not None:
            options[keyword] = to_plain(
                keyword, value.to_dict() if keyword == "values" and isinstance(value, pd.Series) else value
            )
    return options


def _as_lists(value: Any) -> Any:
    if isinstance(value, list | tuple | np.ndarray):
        return [_as_lists(item) for item in value]
    return float(value) if isinstance(value, numbers.Real) else str(value)
